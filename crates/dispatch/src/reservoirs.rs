//! What a reservoir spills, and where a cyclic one starts. The cheapest certain day decides both, before the policy.

use crate::continuous;
use crate::linear_day::{DayModel, FailureCosts, ReserveRule, Stance};
use crate::plan::{Outcome, Status};
use crate::problem::Problem;
use crate::settings::Settings;
use crate::solver::program::Budget;

/// The cheapest plan of a problem whose commitment is decided.
pub(crate) fn solve(problem: &Problem, settings: &Settings, budget: Budget) -> Outcome {
    if !problem.has_open_reservoirs() {
        return continuous::solve(problem, settings, budget);
    }
    let Some(settled) = settle(problem, budget) else {
        return Outcome::none(Status::NotConverged, settings.method);
    };
    let mut outcome = continuous::solve(&settled, settings, budget);
    // Where only the uncertainty rules these picks out, others may have a plan.
    if outcome.status == Status::Infeasible
        && continuous::solve(&settled.without_uncertainty(), settings, budget)
            .plan
            .is_some()
    {
        outcome.status = Status::NotConverged;
    }
    outcome.settled.get_or_insert(settled);
    outcome
}

fn settle(problem: &Problem, budget: Budget) -> Option<Problem> {
    let certain = problem.without_uncertainty();
    let failures = FailureCosts::above(&certain);
    let mut day = DayModel::new(
        &certain,
        Stance::Rule(ReserveRule::default()),
        Some(failures),
    );
    let (choice, _) = day.choose(0.0, f64::INFINITY, budget.deadline);
    problem.with_picks(&choice?.picks).ok()
}
