//! From duals to prices and binding limits.

use ndarray::Array2;

use crate::problem::Problem;
use crate::terms::{Form, Moments, Quantity, Side};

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

/// price = the island's energy price − PTDFᵀ·(the price of each line's high side − that of its low side).
pub(super) fn prices(problem: &Problem, duals: &Duals) -> Array2<f64> {
    let mut congestion = Array2::zeros((problem.grid.branches(), problem.setup.steps()));
    for &(position, side, price) in &duals.limits {
        let step = problem.quantities[position].step;
        if let Form::Flow(row) = problem.physics[position].form
            && side != Side::Std
        {
            let price = if side == Side::High { price } else { -price };
            match problem.grid.pair(row) {
                None => congestion[[row, step]] += price,
                Some(pair) => {
                    congestion[[pair.line, step]] += price;
                    congestion[[pair.outage, step]] += pair.factor * price;
                }
            }
        }
    }
    let network = &problem.grid.network;
    let at_bus = network.ptdf_transposed(congestion.view());
    Array2::from_shape_fn(at_bus.dim(), |(bus, t)| {
        (duals.energy[[network.islands()[bus], t]] - at_bus[[bus, t]]) / problem.setup.step_hours
    })
}

pub(super) fn binding(problem: &Problem, moments: &[Moments], duals: &Duals) -> Vec<Binding> {
    // An interior-point method leaves a trace of a price on every limit.
    let trace = 1e-5
        * duals
            .energy
            .fold(1e-3, |most: f64, price| most.max(price.abs()));
    let binds = |&&(at, side, price): &&(usize, Side, f64)| {
        price > trace && problem.limits[at].excess(side, moments[at]) > -BINDING_MW
    };
    let netted = netted(problem, &duals.limits);
    let found = netted.iter().filter(binds);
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

/// Where a range is a point, only the difference of its two sides' prices means anything.
fn netted(problem: &Problem, prices: &[(usize, Side, f64)]) -> Vec<(usize, Side, f64)> {
    let mut netted = prices.to_vec();
    for sides in netted.chunk_by_mut(|a, b| a.0 == b.0) {
        if let [(at, Side::Low, low), (_, Side::High, high), ..] = sides
            && problem.limits[*at].high - problem.limits[*at].low < BINDING_MW
        {
            let shared = low.min(*high);
            *low -= shared;
            *high -= shared;
        }
    }
    netted
}
