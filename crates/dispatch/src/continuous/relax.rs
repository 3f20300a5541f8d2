//! One method's outcome: a checked plan, or the least violation and the cheapest plan within it.

use super::pass::Effort;
use super::refine::optimise;
use crate::plan::{Outcome, Plan, Status, Violation};
use crate::problem::Problem;
use crate::settings::Method;
use crate::solver::program::Budget;
use crate::terms::Side;

pub(super) fn solve_by(problem: &Problem, method: Method, budget: Budget, relax: bool) -> Outcome {
    let mut effort = Effort::new(method, budget);
    let pass = optimise(problem, &mut effort);
    let outcome = Outcome {
        iterations: effort.iterations,
        rounds: effort.rounds,
        ..Outcome::none(pass.status, method)
    };
    if pass.is_sound() {
        return Outcome {
            plan: pass.plan,
            duality_gap: Some(pass.duality_gap),
            ..outcome
        };
    }
    if pass.status == Status::Optimal {
        return Outcome {
            status: Status::NotConverged,
            ..outcome
        };
    }
    let Some(least) = pass.plan else {
        return outcome;
    };
    let outcome = Outcome {
        violations: violations(problem, &least, pass.tolerance_mw),
        ..outcome
    };
    if relax {
        relaxed(problem, outcome, least, budget)
    } else {
        outcome
    }
}

/// Each excess, with a little more so that the widened problem has an interior.
fn violations(problem: &Problem, plan: &Plan, tolerance_mw: f64) -> Vec<Violation> {
    let mut found = Vec::new();
    for ((&quantity, limit), &moments) in problem
        .quantities
        .iter()
        .zip(&problem.limits)
        .zip(&plan.moments)
    {
        for side in Side::ALL {
            let excess = limit.excess(side, moments);
            if excess > 0.01 * tolerance_mw {
                found.push(Violation {
                    quantity,
                    side,
                    missing: excess + 2.0 * tolerance_mw,
                });
            }
        }
    }
    found.sort_by(|a, b| b.missing.total_cmp(&a.missing));
    found
}

/// The cheapest plan within the limits that the `least` violation has widened, or else that plan itself.
fn relaxed(problem: &Problem, infeasible: Outcome, least: Plan, budget: Budget) -> Outcome {
    let widened = widened(problem, &infeasible.violations, &least);
    // So thin a feasible set leaves few digits, and the cost comes second here.
    let outcome = solve_by(&widened, infeasible.method, budget.loosened(1e-6), false);
    let mut plan = outcome.plan.unwrap_or(least);
    plan.max_violation_mw = plan
        .max_violation_mw
        .max(problem.worst_excess(&plan.moments));
    Outcome {
        status: Status::Relaxed,
        plan: Some(plan),
        iterations: infeasible.iterations + outcome.iterations,
        rounds: infeasible.rounds + outcome.rounds,
        duality_gap: outcome.duality_gap,
        ..infeasible
    }
}

fn widened(problem: &Problem, violations: &[Violation], least: &Plan) -> Problem {
    let mut widened = problem.clone();
    for violation in violations {
        let quantity = violation.quantity;
        let Some(at) = problem.position(quantity.kind, quantity.index, quantity.step) else {
            continue;
        };
        let (machine, before) = (problem.physics[at].machine, problem.limits[at]);
        let (low, high) = before.band(least.moments[at]);
        let limit = &mut widened.limits[at];
        limit.widen(violation.side, violation.missing);
        // A band gives way no further than to its machine's limit, where the least violation keeps that.
        if before.low > machine.low && low > machine.low - 1e-4 {
            limit.low = limit.low.max(machine.low);
        }
        if before.high < machine.high && high < machine.high + 1e-4 {
            limit.high = limit.high.min(machine.high);
        }
    }
    widened
}
