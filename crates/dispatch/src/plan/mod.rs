//! A policy with everything that is recomputed from it.

mod draws;
mod evaluate;
mod level;
mod policy;
mod prices;
mod screen;

use ndarray::Array2;

pub(crate) use self::level::{expected_sign, moments_of};

pub use self::policy::Policy;
pub use self::prices::Binding;
pub(crate) use self::prices::Duals;
use self::prices::{binding, prices};
use crate::problem::Problem;
use crate::settings::Method;
use crate::terms::{Form, Moments, Quantity, Side};

/// A dispatch, checked against every limit.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Plan {
    /// What each device does.
    pub policy: Policy,
    /// Of each of the problem's quantities, recomputed from the policy.
    pub moments: Vec<Moments>,
    /// Of all steps, recomputed from the policy.
    pub expected_cost: f64,
    /// The most by which any limit or balance is broken, or 0.
    pub max_violation_mw: f64,
    /// Bus × step: what one more MWh of certain demand would cost. NaN where there is none, as in an island without devices.
    pub prices_per_mwh: Array2<f64>,
    /// The limits that cost something, the dearest first.
    pub binding: Vec<Binding>,
}

/// A limit that the plan of least violation breaks.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Violation {
    /// Whose limit.
    pub quantity: Quantity,
    /// Which part of it.
    pub side: Side,
    /// The room to add, in the quantity's unit. With all of these added, the problem is feasible.
    pub missing: f64,
}

impl Plan {
    pub(crate) fn new(problem: &Problem, policy: Policy, duals: &Duals) -> Self {
        let moments = problem.moments(&policy);
        let prices_per_mwh = prices(problem, duals);
        Self {
            expected_cost: problem.cost(&moments),
            max_violation_mw: problem
                .worst_excess(&moments)
                .max(problem.imbalance_mw(&policy)),
            binding: binding(problem, &moments, duals),
            prices_per_mwh,
            moments,
            policy,
        }
    }

    /// The places of the branches whose band breaks an angle limit of the case.
    pub fn broken_angle_limits(&self, problem: &Problem) -> Vec<usize> {
        let mut broken = Vec::new();
        for ((physics, limit), &moments) in problem
            .physics
            .iter()
            .zip(&problem.limits)
            .zip(&self.moments)
        {
            let Form::Flow(branch) = physics.form else {
                continue;
            };
            let Some(listed) = problem.case.branches.get(branch) else {
                continue;
            };
            let allowed_mw = listed.flows_within_angles_mw(problem.case.base_mva);
            let (low, high) = limit.band(moments);
            if low < allowed_mw.start() - 0.01 || high > allowed_mw.end() + 0.01 {
                broken.push(branch);
            }
        }
        broken.dedup();
        broken
    }
}

/// How a solve ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// The plan keeps every limit at the least cost.
    Optimal,
    /// It is proved that no policy keeps every limit.
    Infeasible,
    /// Infeasible, and the plan is one of least violation.
    Relaxed,
    /// The solver stalled, and nothing is proved.
    NotConverged,
    /// The time limit passed.
    OutOfTime,
    /// It is proved that the cost has no lower bound: some limit is missing.
    Unbounded,
    /// The solver would need more than [`Settings::memory_bytes`](crate::Settings::memory_bytes).
    OutOfMemory,
}

/// The result of [`Problem::solve`].
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Outcome {
    /// How it ended.
    pub status: Status,
    /// There if the status is optimal or relaxed.
    pub plan: Option<Plan>,
    /// For an infeasible or relaxed problem, the largest first. Empty if the least violation was not found.
    pub violations: Vec<Violation>,
    /// The solver that ran last.
    pub method: Method,
    /// Interior-point iterations, over all rounds.
    pub iterations: usize,
    /// How often a solver was started.
    pub rounds: usize,
    /// The relative duality gap of the plan.
    pub duality_gap: Option<f64>,
    /// With outages, a commitment or a reservoir's picks: the problem that the plan and the violations are of. It has
    /// what was chosen, and the flows after an outage that come near their limits.
    pub settled: Option<Problem>,
    /// With a commitment: no plan of any commitment costs less.
    pub cost_bound: Option<f64>,
    /// For an infeasible problem: the places of the generators whose minimum times rule out a plan.
    pub held_too_long: Vec<usize>,
}

impl Outcome {
    /// The share of the plan's cost that another commitment might save.
    pub fn commitment_gap(&self) -> Option<f64> {
        Some(relative_gap(
            self.plan.as_ref()?.expected_cost,
            self.cost_bound?,
        ))
    }

    /// Without a plan, and before any work.
    pub(crate) fn none(status: Status, method: Method) -> Self {
        Self {
            status,
            plan: None,
            violations: Vec::new(),
            method,
            iterations: 0,
            rounds: 0,
            duality_gap: None,
            settled: None,
            cost_bound: None,
            held_too_long: Vec::new(),
        }
    }
}

pub(crate) fn relative_gap(cost: f64, bound: f64) -> f64 {
    ((cost - bound) / cost.abs().max(1.0)).max(0.0)
}
