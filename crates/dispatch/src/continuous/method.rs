//! The choice of solver.

use super::relax::solve_by;
use crate::plan::{Outcome, Status};
use crate::problem::Problem;
use crate::settings::{Method, Settings};
use crate::solver::program::Budget;

pub(super) fn solve_stated(problem: &Problem, settings: &Settings, budget: Budget) -> Outcome {
    if settings.method != Method::Auto {
        return solve_by(problem, settings.method, budget, settings.relax);
    }
    let first = solve_by(problem, Method::Structured, budget, settings.relax);
    let fits = problem.size().memory_bytes(Method::Clarabel) <= budget.memory_bytes;
    let is_unexplained = first.status == Status::Infeasible && first.violations.is_empty();
    if !(fits && (first.status == Status::NotConverged || is_unexplained)) {
        return first;
    }
    let second = solve_by(problem, Method::Clarabel, budget, settings.relax);
    if is_unexplained && second.violations.is_empty() {
        return first;
    }
    Outcome {
        iterations: first.iterations + second.iterations,
        rounds: first.rounds + second.rounds,
        ..second
    }
}
