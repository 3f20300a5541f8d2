//! A policy with everything that is recomputed from it.

use ndarray::Array2;

use crate::{Moments, Policy, Problem, Quantity, Side};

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

/// A limit that holds with equality.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Binding {
    /// Whose limit.
    pub quantity: Quantity,
    /// Which part of it.
    pub side: Side,
    /// The cost saved by one more MW or MWh of room.
    pub shadow_price: f64,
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

/// The multipliers of a solution, in currency per MW of one step.
#[derive(Debug, Clone)]
pub(crate) struct Duals {
    /// Island × step.
    pub energy: Array2<f64>,
    /// By a quantity's position.
    pub limits: Vec<(usize, Side, f64)>,
}

/// A limit counts as binding within this distance.
const BINDING_MW: f64 = 0.01;

impl Plan {
    pub(crate) fn new(problem: &Problem, policy: Policy, duals: &Duals) -> Self {
        let moments = problem.moments(&policy);
        let excess = problem
            .limits
            .iter()
            .zip(&moments)
            .map(|(limit, &m)| limit.worst_excess(m));
        let prices_per_mwh = prices(problem, duals);
        Self {
            expected_cost: problem.cost(&moments),
            max_violation_mw: excess.fold(problem.imbalance_mw(&policy), f64::max),
            binding: binding(problem, &moments, duals),
            prices_per_mwh,
            moments,
            policy,
        }
    }
}

/// price = the island's energy price − PTDFᵀ·(the price of each line's high side − that of its low side).
fn prices(problem: &Problem, duals: &Duals) -> Array2<f64> {
    let mut congestion = Array2::zeros(problem.grid.fixed_flow_mw.dim());
    for &(position, side, price) in &duals.limits {
        let quantity = problem.quantities[position];
        if quantity.kind == crate::Kind::Line && side != Side::Std {
            congestion[[quantity.index, quantity.step]] +=
                if side == Side::High { price } else { -price };
        }
    }
    let network = &problem.grid.network;
    let at_bus = network.ptdf_transposed(congestion.view());
    Array2::from_shape_fn(at_bus.dim(), |(bus, t)| {
        (duals.energy[[network.islands()[bus], t]] - at_bus[[bus, t]]) / problem.setup.step_hours
    })
}

fn binding(problem: &Problem, moments: &[Moments], duals: &Duals) -> Vec<Binding> {
    // An interior-point method leaves a trace of a price on every limit.
    let trace = 1e-5
        * duals
            .energy
            .fold(1e-3, |most: f64, price| most.max(price.abs()));
    let binds = |&&(at, side, price): &&(usize, Side, f64)| {
        price > trace && problem.limits[at].excess(side, moments[at]) > -BINDING_MW
    };
    let found = duals.limits.iter().filter(binds);
    let mut found: Vec<_> = found
        .map(|&(at, side, shadow_price)| Binding {
            quantity: problem.quantities[at],
            side,
            shadow_price,
        })
        .collect();
    found.sort_by(|a, b| b.shadow_price.total_cmp(&a.shadow_price));
    found
}
