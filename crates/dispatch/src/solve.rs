//! From a problem to a checked plan, or to the limits that rule one out.

use std::time::Instant;

use crate::continuous::solve_by;
use crate::plan::{Outcome, Status};
use crate::problem::Problem;
use crate::settings::{Method, Settings};
use crate::solver::program::Budget;

/// However loose the gap may be, a plan must pass its check.
const FEASIBILITY: f64 = 1e-8;

impl Problem {
    /// Finds the cheapest policy, and checks it against every limit.
    pub fn solve(&self, settings: &Settings) -> Outcome {
        let budget = budget(settings);
        if settings.method != Method::Auto {
            return solve_by(self, settings.method, budget, settings.relax);
        }
        let first = solve_by(self, Method::Structured, budget, settings.relax);
        let fits = settings
            .memory_bytes
            .is_none_or(|free| self.size().memory_bytes(Method::Clarabel) <= free);
        let is_unexplained = first.status == Status::Infeasible && first.violations.is_empty();
        if !(fits && (first.status == Status::NotConverged || is_unexplained)) {
            return first;
        }
        let second = solve_by(self, Method::Clarabel, budget, settings.relax);
        if is_unexplained && second.violations.is_empty() {
            return first;
        }
        Outcome {
            iterations: first.iterations + second.iterations,
            rounds: first.rounds + second.rounds,
            ..second
        }
    }
}

fn budget(settings: &Settings) -> Budget {
    let tolerance = if settings.tolerance > 0.0 {
        settings.tolerance
    } else {
        Settings::default().tolerance
    };
    Budget {
        tolerance,
        feasibility: tolerance.min(FEASIBILITY),
        deadline: settings
            .time_limit
            .and_then(|limit| Instant::now().checked_add(limit)),
        threads: settings.threads.max(1),
        memory_bytes: settings.memory_bytes.unwrap_or(u64::MAX),
    }
}
