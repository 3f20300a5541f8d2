//! One method's day as it was operated: what it cost, and where it leaves the devices.

use gustflow_dispatch::{Aim, FailureCosts, Kind, Moments, Operation, Problem};
use ndarray::{Array2, s};
use serde::{Deserialize, Serialize};

use super::came::Came;
use crate::base::error::Result;
use crate::planning::{Course, DayInputs, Initial, Running, hours_after};

/// Of one day or of several.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Bill {
    /// The four below it together.
    pub cost: f64,
    pub running_cost: f64,
    pub start_stop_cost: f64,
    /// Of what was unserved or spilled.
    pub lost_load_cost: f64,
    pub overload_cost: f64,
    pub unserved_mwh: f64,
    pub spilled_mwh: f64,
    pub curtailed_mwh: f64,
    pub overload_mwh: f64,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct OperatedDay {
    pub bill: Bill,
    pub courses: Vec<Course>,
}

impl std::iter::Sum for Bill {
    fn sum<I: Iterator<Item = Self>>(bills: I) -> Self {
        bills.fold(Self::default(), |a, b| Self {
            cost: a.cost + b.cost,
            running_cost: a.running_cost + b.running_cost,
            start_stop_cost: a.start_stop_cost + b.start_stop_cost,
            lost_load_cost: a.lost_load_cost + b.lost_load_cost,
            overload_cost: a.overload_cost + b.overload_cost,
            unserved_mwh: a.unserved_mwh + b.unserved_mwh,
            spilled_mwh: a.spilled_mwh + b.spilled_mwh,
            curtailed_mwh: a.curtailed_mwh + b.curtailed_mwh,
            overload_mwh: a.overload_mwh + b.overload_mwh,
        })
    }
}

/// Carries out `asked_mw`, which is injector × step, and moves `initial` on to the next day. None for a day with gaps.
pub(super) fn operate_day(
    inputs: DayInputs,
    problem: &Problem,
    came: &Came,
    mut asked_mw: Array2<f64>,
    aim: Aim,
    initial: &mut Initial,
) -> Result<Option<OperatedDay>> {
    let explain = |error| inputs.explain(error);
    asked_mw
        .slice_mut(s![problem.device_count().., ..])
        .assign(&came.mw);
    let operation = problem
        .operate(asked_mw.slice(s![.., ..came.own_steps]), aim)
        .map_err(explain)?;
    asked_mw
        .slice_mut(s![.., ..came.own_steps])
        .assign(&operation.injections_mw);
    let values = problem.realise(asked_mw.view()).map_err(explain)?;
    hand_over(problem, &values, came, initial);
    let mut courses = Course::of_operation(problem, &inputs.study.grid()?.case, &operation);
    courses.extend(switched(problem, came.own_steps));
    let bill = bill(
        problem,
        &operation,
        &values,
        inputs.study.operating.failures,
    );
    Ok(came.is_whole().then_some(OperatedDay { bill, courses }))
}

/// Of the steps before one, if each quantity has this value.
pub(super) fn realised_cost(problem: &Problem, values: &[f64], steps: usize) -> f64 {
    let moments: Vec<Moments> = values.iter().copied().map(Moments::certain).collect();
    problem.cost_before(&moments, steps)
}

fn bill(problem: &Problem, operation: &Operation, values: &[f64], failures: FailureCosts) -> Bill {
    let (steps, step_hours) = (operation.injections_mw.ncols(), problem.setup().step_hours);
    let [unserved_mwh, spilled_mwh, overload_mwh] = [
        &operation.unserved_mw,
        &operation.spilled_mw,
        &operation.overload_mw,
    ]
    .map(|mw| step_hours * mw.sum());
    let devices = problem.injectors().zip(operation.injections_mw.rows());
    let cuts = devices.filter(|(label, _)| label.kind == Kind::Curtailment.name());
    let of_devices = realised_cost(problem, values, steps);
    let start_stop_cost = problem.switching_cost_before(steps);
    let lost_load_cost = failures.lost_load_per_mwh * (unserved_mwh + spilled_mwh);
    let overload_cost = failures.overload_per_mwh * overload_mwh;
    Bill {
        cost: of_devices + lost_load_cost + overload_cost,
        running_cost: of_devices - start_stop_cost,
        start_stop_cost,
        lost_load_cost,
        overload_cost,
        unserved_mwh,
        spilled_mwh,
        curtailed_mwh: cuts.fold(0.0, |sum, (_, mw)| sum + step_hours * mw.sum()),
        overload_mwh,
    }
}

/// 1 or 0 for each unit that can be off.
fn switched(problem: &Problem, steps: usize) -> impl Iterator<Item = Course> {
    let units = problem.setup().generators.iter().zip(problem.injectors());
    units.filter_map(move |(unit, label)| {
        let on = unit.on.as_ref()?.iter().take(steps);
        Some(Course {
            kind: "on".into(),
            id: label.id.to_string(),
            mw: on.map(|&on| Some(f64::from(on))).collect(),
        })
    })
}

/// The next day starts where this one ended.
fn hand_over(problem: &Problem, values: &[f64], came: &Came, initial: &mut Initial) {
    let setup = problem.setup();
    let last = came.own_steps - 1;
    let ended = |kind: Kind, i: usize| problem.position(kind, i, last).map(|at| values[at]);
    for (i, level) in initial.levels_mwh.iter_mut().enumerate() {
        *level = Moments::certain(ended(Kind::StorageEnergy, i).unwrap_or(level.mean));
    }
    for (i, generator) in setup
        .generators
        .iter()
        .enumerate()
        .filter(|_| came.reaches_next_day)
    {
        let on: Vec<bool> = (0..=last).map(|step| generator.is_on(step)).collect();
        initial.generators[i] = Running {
            mw: ended(Kind::Generation, i),
            hours: hours_after(&on, setup.step_hours, generator.previous_hours),
        };
    }
}
