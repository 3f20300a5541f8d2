//! From a problem to a checked plan, or to the limits that rule one out.

use std::time::Instant;

use crate::commitment::{self, Progress};
use crate::plan::Outcome;
use crate::problem::Problem;
use crate::reservoirs;
use crate::settings::Settings;
use crate::solver::program::Budget;

/// However loose the gap may be, a plan must pass its check.
const FEASIBILITY: f64 = 1e-8;

impl Problem {
    /// Finds the cheapest policy, and checks it against every limit.
    pub fn solve(&self, settings: &Settings) -> Outcome {
        self.solve_watched(settings, &mut |_| {})
    }

    /// The same, and tells `watch` how the search for a commitment gets on.
    pub fn solve_watched(&self, settings: &Settings, watch: &mut dyn FnMut(Progress)) -> Outcome {
        match self.has_commitment() {
            true => commitment::search(self, settings, budget(settings), watch),
            false => reservoirs::solve(self, settings, budget(settings)),
        }
    }
}

pub(crate) fn budget(settings: &Settings) -> Budget {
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
        is_cautious: false,
    }
}
