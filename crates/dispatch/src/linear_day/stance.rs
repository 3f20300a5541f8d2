//! What the linear day makes of the uncertainty, and what a failure costs in it.

use std::collections::HashMap;

use crate::problem::Problem;
use crate::terms::{Kind, Limit};

/// The prices of what goes wrong in operation.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct FailureCosts {
    /// For each MWh that is unserved or spilled; 10,000 by default.
    pub lost_load_per_mwh: f64,
    /// For each MWh past a line's limit; 1,000 by default.
    pub overload_per_mwh: f64,
}

impl Default for FailureCosts {
    fn default() -> Self {
        Self {
            lost_load_per_mwh: 10_000.0,
            overload_per_mwh: 1_000.0,
        }
    }
}

impl FailureCosts {
    /// So far above every running cost that a limit gives way only where nothing else helps.
    pub(crate) fn above(problem: &Problem) -> Self {
        let mut prices = Vec::new();
        for (injector, outputs) in problem.injectors.iter().zip(problem.outputs()) {
            let high_mw = outputs
                .first()
                .map_or(0.0, |&at| problem.limits[at].high)
                .clamp(1.0, 1e4);
            prices.push(injector.cost.slope(high_mw).abs() + injector.cost.c0.abs() / high_mw);
        }
        let dearest = prices.into_iter().fold(1.0, f64::max).min(1e6);
        Self {
            lost_load_per_mwh: 200.0 * dearest,
            overload_per_mwh: 20.0 * dearest,
        }
    }
}

/// Today's practice: spinning reserve as shares of the load and of the wind.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub struct ReserveRule {
    /// Of the demand and the uncertain loads.
    pub load_share: f64,
    /// Of the uncertain infeed that the plan takes.
    pub wind_share: f64,
}

impl ReserveRule {
    /// As in `ReserveRule::new(0.03, 0.05)`.
    pub fn new(load_share: f64, wind_share: f64) -> Self {
        Self {
            load_share,
            wind_share,
        }
    }
}

/// What a guide keeps free beyond its own estimate, after a commitment of its choice had no plan.
#[derive(Debug, Clone, Default)]
pub(crate) struct Margins {
    /// By step: more σ for the units to take.
    pub pool_mw: HashMap<usize, f64>,
    /// By a flow's kind and index.
    pub flow_mw: HashMap<(Kind, usize), f64>,
}

#[derive(Debug, Clone)]
pub(crate) enum Stance {
    /// Asks only what every policy keeps, so that no plan costs less.
    Bound,
    /// Asks what a simple policy needs: each cut takes a share of its own farm's deviation, and the units share the rest.
    Guide(Margins),
    /// Takes the means as certain. The room of a unit is its reserve.
    Rule(ReserveRule),
}

impl Stance {
    /// How much of its room a quantity keeps from its low and its high limit.
    pub fn lambdas(&self, limit: &Limit) -> (f64, f64) {
        match self {
            Stance::Rule(_) => (0.0, 1.0),
            Stance::Bound | Stance::Guide(_) => (limit.lambda_low, limit.lambda_high),
        }
    }

    pub fn is_guide(&self) -> bool {
        matches!(self, Stance::Guide(_))
    }
}
