//! One day by one method: planned, and played against what was measured.

use gustflow_dispatch::{
    Aim, Error as DispatchError, Kind, Moments, Plan, Problem, ReserveRule, Response, Settings,
    Side,
};
use ndarray::{Array2, ArrayView2};
use serde::{Deserialize, Serialize};

use super::came::Came;
use super::operated::{OperatedDay, operate_day, realised_cost};
use super::risk::Count;

use crate::base::error::{Error, Result};
use crate::planning::{DayInputs, Initial, Running, plan, settings, status_name};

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

/// What one method made of one day.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct MethodDay {
    /// For gustflow alone.
    pub result: Option<DayResult>,
    pub operated: Option<OperatedDay>,
    pub warnings: Vec<String>,
}

impl MethodDay {
    fn planless(result: DayResult) -> Self {
        Self {
            result: Some(result),
            ..Self::default()
        }
    }
}

/// gustflow's own day. `actual_mw` is series × step, with NaN for a gap. Moves `initial` on to the next day.
pub(super) fn dispatch_day(
    inputs: DayInputs,
    actual_mw: ArrayView2<f64>,
    initial: &mut Initial,
) -> Result<MethodDay> {
    let mut result = DayResult {
        status: "no_demand".into(),
        storage_mwh: (initial.stored_mwh(), initial.stored_mwh()),
        broken: vec![Count::default(); Kind::ALL.len()],
        ..DayResult::default()
    };
    let mut settings = settings(inputs.study, 1);
    settings.proves_gap = false;
    let planned = plan(inputs, initial, &settings, &mut |_| {});
    initial.generators.fill(Running::default());
    let planned = match planned {
        Err(Error::Data(_)) => return Ok(MethodDay::planless(result)),
        other => other?,
    };
    result.status = status_name(planned.status).into();
    let Some((problem, plan)) = planned.solved() else {
        return Ok(MethodDay::planless(result));
    };
    let came = Came::new(inputs, problem, actual_mw);
    let asked_mw = result
        .play(problem, plan, &came)
        .map_err(|error| inputs.explain(error))?;
    if came.is_whole() {
        result
            .add_baselines(problem, &came, &settings)
            .map_err(|error| inputs.explain(error))?;
    }
    let operated = operate_day(
        inputs,
        problem,
        &came,
        asked_mw,
        inputs.study.operating.aim,
        initial,
    )?;
    result.storage_mwh.1 = initial.stored_mwh();
    let warnings = planned
        .warnings
        .iter()
        .filter(|&warning| Some(warning) != planned.message.as_ref());
    Ok(MethodDay {
        result: Some(result),
        operated,
        warnings: warnings.cloned().collect(),
    })
}

/// A rival's day: by a reserve rule, or without one by perfect foresight.
pub(super) fn rival_day(
    rule: Option<ReserveRule>,
    inputs: DayInputs,
    actual_mw: ArrayView2<f64>,
    initial: &mut Initial,
) -> Result<MethodDay> {
    let problem = inputs.problem(initial);
    initial.generators.fill(Running::default());
    let problem = match problem {
        Err(Error::Data(_) | Error::Infeasible(_)) => return Ok(MethodDay::default()),
        other => other?,
    };
    let came = Came::new(inputs, &problem, actual_mw);
    let (failures, settings) = (inputs.study.operating.failures, settings(inputs.study, 1));
    let (schedule, aim) = match rule {
        Some(rule) => (
            problem.by_reserve_rule(rule, failures, &settings),
            Aim::LeastCost(failures),
        ),
        None => (
            problem.with_hindsight(came.mw.view(), failures, &settings),
            Aim::AsAsked,
        ),
    };
    let schedule = match schedule {
        Ok(Some(schedule)) => schedule,
        Ok(None) | Err(DispatchError::Stranded { .. }) => return Ok(MethodDay::default()),
        Err(error) => return Err(inputs.explain(error)),
    };
    let operated = operate_day(
        inputs,
        &schedule.problem,
        &came,
        schedule.means_mw,
        aim,
        initial,
    )?;
    Ok(MethodDay {
        operated,
        ..MethodDay::default()
    })
}

impl DayResult {
    /// Plays the policy as it is, whatever it breaks. Gives its injections.
    fn play(
        &mut self,
        problem: &Problem,
        plan: &Plan,
        came: &Came,
    ) -> Result<Array2<f64>, DispatchError> {
        let injections_mw = Response::new(problem, &plan.policy)?.injections_mw(came.mw.view())?;
        let values = problem.realise(injections_mw.view())?;
        count_broken(
            problem,
            plan,
            &values,
            came.known_steps.min(came.own_steps),
            self,
        );
        self.expected_cost = Some(problem.cost_before(&plan.moments, came.own_steps));
        self.realised_cost = came
            .is_whole()
            .then(|| realised_cost(problem, &values, came.own_steps));
        Ok(injections_mw)
    }

    /// What two other dispatches would have cost from the same start, and with the same commitment.
    fn add_baselines(
        &mut self,
        problem: &Problem,
        came: &Came,
        settings: &Settings,
    ) -> Result<(), DispatchError> {
        let foresight = problem.perfect_foresight(came.mw.view(), settings)?;
        self.perfect_foresight_cost = foresight
            .plan
            .map(|plan| problem.cost_before(&plan.moments, came.own_steps));
        if let Some(fixed) = problem.fixed_shares(came.mw.view(), settings)? {
            let values = problem.realise(fixed.injections_mw.view())?;
            self.fixed_shares_cost = Some(realised_cost(problem, &values, came.own_steps));
            self.fixed_shares_feasible = fixed.is_feasible;
        }
        Ok(())
    }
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
