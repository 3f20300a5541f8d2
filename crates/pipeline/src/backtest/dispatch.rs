//! One day's plan, played against what was measured, and its baselines.

use gustflow_dispatch::{Kind, Moments, Plan, Problem, Response, Side};
use ndarray::{Array2, ArrayView2};
use serde::{Deserialize, Serialize};

use super::risk::Count;
use crate::base::clock::midnight;
use crate::base::error::{Error, Result};
use crate::planning::{DayInputs, Initial, Running, hours_after, plan, settings, status_name};

/// A limit binds if its quantity has more σ than this, and its band is this near.
const BINDING_STD_MW: f64 = 0.1;
const BINDING_MW: f64 = 0.01;

/// Steps past the next midnight are planned, but belong to the next day. A realised cost is None on a day with gaps.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct DayResult {
    pub status: String,
    /// Of all units, before the day and as handed to the next.
    pub storage_mwh: (f64, f64),
    pub expected_cost: Option<f64>,
    pub realised_cost: Option<f64>,
    pub perfect_foresight_cost: Option<f64>,
    pub fixed_shares_cost: Option<f64>,
    /// Whether fixed shares can keep every limit at ε.
    pub fixed_shares_feasible: bool,
    /// Binding limits that broke, for each of [`Kind::ALL`].
    pub broken: Vec<Count>,
    pub largest_excess_mw: f64,
}

/// A day that was planned, with what its baselines need.
pub struct DispatchedDay {
    pub result: DayResult,
    pub warnings: Vec<String>,
    problem: Option<Problem>,
}

/// `actual_mw` is series × step, with NaN for a gap. Moves `initial` on to the next day.
pub fn dispatch_day(
    inputs: DayInputs,
    actual_mw: ArrayView2<f64>,
    initial: &mut Initial,
) -> Result<DispatchedDay> {
    let result = DayResult {
        status: "no_demand".into(),
        storage_mwh: (initial.stored_mwh(), initial.stored_mwh()),
        broken: vec![Count::default(); Kind::ALL.len()],
        ..DayResult::default()
    };
    let mut day = DispatchedDay {
        result,
        warnings: Vec::new(),
        problem: None,
    };
    let planned = plan(inputs, initial, &settings(inputs.study, 1));
    initial.generators.fill(Running::default());
    let planned = match planned {
        Err(Error::Data(_)) => return Ok(day),
        other => other?,
    };
    day.result.status = status_name(planned.status).into();
    let Some((problem, plan)) = planned.solved() else {
        return Ok(day);
    };
    let came = Came::new(inputs, problem, actual_mw);
    let values = play(problem, plan, &came).map_err(|error| inputs.explain(error))?;
    count_broken(
        problem,
        plan,
        &values,
        came.known_steps.min(came.own_steps),
        &mut day.result,
    );
    day.result.expected_cost = Some(problem.cost_before(&plan.moments, came.own_steps));
    day.result.realised_cost = (came.known_steps >= came.own_steps)
        .then(|| realised_cost(problem, &values, came.own_steps));
    hand_over(problem, &values, &came, initial);
    day.result.storage_mwh.1 = initial.stored_mwh();
    day.warnings = planned
        .warnings
        .iter()
        .filter(|&warning| Some(warning) != planned.message.as_ref())
        .cloned()
        .collect();
    day.problem = planned.dispatch.map(|dispatch| dispatch.problem);
    Ok(day)
}

impl DispatchedDay {
    /// With what two other dispatches would have cost from the same start.
    pub fn with_baselines(
        &self,
        inputs: DayInputs,
        actual_mw: ArrayView2<f64>,
    ) -> Result<DayResult> {
        let mut result = self.result.clone();
        let Some(problem) = self
            .problem
            .as_ref()
            .filter(|_| result.realised_cost.is_some())
        else {
            return Ok(result);
        };
        let came = Came::new(inputs, problem, actual_mw);
        let settings = settings(inputs.study, 1);
        let explain = |error| inputs.explain(error);
        let foresight = problem
            .perfect_foresight(came.mw.view(), &settings)
            .map_err(explain)?;
        result.perfect_foresight_cost = foresight
            .plan
            .map(|plan| problem.cost_before(&plan.moments, came.own_steps));
        if let Some(fixed) = problem
            .fixed_shares(came.mw.view(), &settings)
            .map_err(explain)?
        {
            let values = problem
                .realise(fixed.injections_mw.view())
                .map_err(explain)?;
            result.fixed_shares_cost = Some(realised_cost(problem, &values, came.own_steps));
            result.fixed_shares_feasible = fixed.is_feasible;
        }
        Ok(result)
    }
}

struct Came {
    /// Disturbance × step, with the mean in each gap.
    mw: Array2<f64>,
    /// Before the first gap.
    known_steps: usize,
    /// Before the next midnight.
    own_steps: usize,
    reaches_next_day: bool,
}

impl Came {
    fn new(inputs: DayInputs, problem: &Problem, actual_mw: ArrayView2<f64>) -> Self {
        let (study, horizon) = (inputs.study, inputs.horizon);
        let mut mw = problem.setup().uncertainty.mean_mw().to_owned();
        let mut known_steps = horizon.steps();
        for ((j, t), &actual) in actual_mw.indexed_iter() {
            if actual.is_nan() {
                known_steps = known_steps.min(t);
            } else {
                mw[[study.given.len() + j, t]] = study.measured[j].sign() * actual;
            }
        }
        let zone = study.timing.timezone;
        let next_day = horizon
            .start
            .and_then(|start| start.with_timezone(&zone).date_naive().succ_opt());
        let next_start = next_day.map(|day| midnight(day, zone));
        let own_steps = (1..horizon.steps())
            .find(|&t| horizon.time(t) >= next_start)
            .unwrap_or(horizon.steps());
        Self {
            mw,
            known_steps,
            own_steps,
            reaches_next_day: horizon.time(own_steps) >= next_start,
        }
    }
}

/// The value of every quantity.
fn play(problem: &Problem, plan: &Plan, came: &Came) -> Result<Vec<f64>, gustflow_dispatch::Error> {
    let injections_mw = Response::new(problem, &plan.policy)?.injections_mw(came.mw.view())?;
    problem.realise(injections_mw.view())
}

fn realised_cost(problem: &Problem, values: &[f64], steps: usize) -> f64 {
    problem.cost_before(
        &values
            .iter()
            .copied()
            .map(Moments::certain)
            .collect::<Vec<_>>(),
        steps,
    )
}

fn count_broken(
    problem: &Problem,
    plan: &Plan,
    values: &[f64],
    steps: usize,
    result: &mut DayResult,
) {
    for (at, quantity) in problem
        .quantities()
        .iter()
        .enumerate()
        .filter(|(_, quantity)| quantity.step < steps)
    {
        let (limit, moments) = (problem.limits()[at], plan.moments[at]);
        let count = &mut result.broken[Kind::ALL.partition_point(|&kind| kind < quantity.kind)];
        for side in [Side::Low, Side::High] {
            let excess = limit.excess(side, Moments::certain(values[at]));
            result.largest_excess_mw = result.largest_excess_mw.max(excess);
            if moments.std > BINDING_STD_MW && limit.excess(side, moments).abs() <= BINDING_MW {
                count.add(excess > 0.0);
            }
        }
    }
}

/// The next day starts where this one ended, as far as the machines can have gone.
fn hand_over(problem: &Problem, values: &[f64], came: &Came, initial: &mut Initial) {
    let setup = problem.setup();
    let last = came.own_steps - 1;
    for (i, (level, unit)) in initial
        .levels_mwh
        .iter_mut()
        .zip(&setup.storage)
        .enumerate()
    {
        let reached_mwh = problem
            .position(Kind::StorageEnergy, i, last)
            .map_or(level.mean, |at| values[at]);
        *level = Moments::certain(reached_mwh.max(unit.min_mwh).min(unit.energy_mwh));
    }
    for (i, generator) in setup
        .generators
        .iter()
        .enumerate()
        .filter(|_| came.reaches_next_day)
    {
        let within_limits = |at: usize| {
            values[at]
                .max(problem.limits()[at].low)
                .min(problem.limits()[at].high)
        };
        let on: Vec<bool> = (0..=last).map(|step| generator.is_on(step)).collect();
        initial.generators[i] = Running {
            mw: problem
                .position(Kind::Generation, i, last)
                .map(within_limits),
            hours: hours_after(&on, setup.step_hours, generator.previous_hours),
        };
    }
}
