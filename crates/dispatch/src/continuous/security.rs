//! Outages. The pairs of a line and an outage that come near their limit are stated, until no other breaks.

use super::method::solve_stated;
use crate::math::on_threads;
use crate::plan::{Outcome, Status};
use crate::problem::Problem;
use crate::settings::Settings;
use crate::solver::program::Budget;

/// A pair is stated if its band is within this share of its limit. The rounds take it in only once it breaks.
const STATED: f64 = 0.15;
/// And it is reported within this one.
const REPORTED: f64 = 0.02;
/// Most outages that load one line do so alike, so a screen takes the worst few for each line and step.
const PAIRS_A_LINE: usize = 4;
const BROKEN_MW: f64 = 1e-5;

/// The cheapest plan of a problem whose commitment is decided.
pub(crate) fn solve(problem: &Problem, settings: &Settings, budget: Budget) -> Outcome {
    let threads = if problem.size().is_worth_threads() {
        budget.threads
    } else {
        1
    };
    on_threads(threads, || solve_secure(problem, settings, budget))
}

fn solve_secure(problem: &Problem, settings: &Settings, budget: Budget) -> Outcome {
    if problem.setup.outages.is_empty() {
        return solve_stated(problem, settings, budget);
    }
    // The means alone find most pairs, at a small part of the work.
    let quick = Settings {
        relax: true,
        ..settings.clone()
    };
    let (guessed, of_means) =
        until_secure(problem.without_uncertainty(), &quick, budget.loosened(1e-6));
    let guessed = problem.with_pairs(guessed.grid.pairs.clone());
    // Every policy's means keep the limits, so none exists if no means do.
    if of_means.status == Status::Relaxed && !settings.relax {
        return Outcome {
            status: Status::Infeasible,
            plan: None,
            duality_gap: None,
            settled: Some(guessed),
            ..of_means
        };
    }
    let (stated, mut outcome) = until_secure(guessed, settings, budget);
    let Some(plan) = &mut outcome.plan else {
        return Outcome {
            settled: Some(stated),
            ..outcome
        };
    };
    let near = stated.near_pairs(&plan.policy, REPORTED, usize::MAX);
    let settled = stated.with_pairs(near.iter().map(|one| one.pair).collect());
    plan.moments = settled.moments(&plan.policy);
    plan.max_violation_mw = plan
        .max_violation_mw
        .max(settled.worst_excess(&plan.moments));
    Outcome {
        settled: Some(settled),
        ..outcome
    }
}

fn until_secure(mut problem: Problem, settings: &Settings, budget: Budget) -> (Problem, Outcome) {
    let (mut iterations, mut rounds) = (0, 0);
    let mut most = PAIRS_A_LINE;
    loop {
        let outcome = solve_stated(&problem, settings, budget);
        iterations += outcome.iterations;
        rounds += outcome.rounds;
        let more = outcome.plan.as_ref().and_then(|plan| {
            let with = |share, most| {
                problem.with_broken_pairs(&problem.near_pairs(&plan.policy, share, most), BROKEN_MW)
            };
            // In a relaxed plan, the worst few may be known and hide others.
            with(STATED, most).or_else(|| with(0.0, usize::MAX))
        });
        match more {
            Some(more) => problem = more,
            None => {
                return (
                    problem,
                    Outcome {
                        iterations,
                        rounds,
                        ..outcome
                    },
                );
            }
        }
        most *= 2;
    }
}
