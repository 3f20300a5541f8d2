//! The power and the price that count as 1.

use ndarray::ArrayView1;

use crate::problem::{Group, Problem};
use crate::terms::Form;

/// Prices this many times the marginal one are penalties, and say nothing of the usual ones.
const UNUSUAL: f64 = 100.0;

/// About what a device injects, whatever base the case has.
pub(super) fn base_mw(
    problem: &Problem,
    group: &Group,
    disturbances: &[usize],
    moving: usize,
) -> f64 {
    let mean_mw = problem.setup.uncertainty.mean_mw();
    let uncertain_mw: f64 = disturbances
        .iter()
        .map(|j| peak(mean_mw.row(j - problem.device_count())))
        .sum();
    let total_mw = peak_demand_mw(problem, group).max(uncertain_mw);
    if total_mw > 1e-6 {
        total_mw / moving as f64
    } else {
        100.0
    }
}

/// The median marginal cost at half output, without penalties.
pub(super) fn usual_price(problem: &Problem, group: &Group) -> f64 {
    let offers = merit_order(problem, group);
    let most = UNUSUAL * marginal_price(problem, group, &offers);
    let usual: Vec<f64> = offers
        .iter()
        .map(|offer| offer.price)
        .filter(|&price| price > 1e-9 && price <= most)
        .collect();
    usual.get(usual.len() / 2).copied().unwrap_or(1.0)
}

pub(super) struct Offer {
    pub injector: usize,
    /// At half output, without its sign.
    pub price: f64,
    pub mw: f64,
}

/// The devices that can move, the cheapest first.
pub(super) fn merit_order(problem: &Problem, group: &Group) -> Vec<Offer> {
    let mut ranges = vec![(f64::INFINITY, f64::NEG_INFINITY); problem.device_count()];
    for physics in &problem.physics {
        if let Form::Output(of) = physics.form {
            ranges[of] = (
                ranges[of].0.min(physics.machine.low),
                ranges[of].1.max(physics.machine.high),
            );
        }
    }
    let offer = |&injector: &usize| {
        let (low, high) = ranges[injector];
        let half_mw = (low.max(-1e3) + high.min(1e3)) / 2.0;
        Offer {
            injector,
            price: problem.injectors[injector].cost.slope(half_mw).abs(),
            mw: high.max(0.0),
        }
    };
    let mut offers: Vec<Offer> = group
        .devices
        .iter()
        .filter(|&&i| problem.injectors[i].range_mw > 0.0)
        .map(offer)
        .collect();
    offers.sort_by(|a, b| a.price.total_cmp(&b.price));
    offers
}

/// The first price above 0 at which the offers cover half the peak demand.
pub(super) fn marginal_price(problem: &Problem, group: &Group, offers: &[Offer]) -> f64 {
    let mut left_mw = peak_demand_mw(problem, group) / 2.0;
    for offer in offers {
        left_mw -= offer.mw;
        if left_mw <= 0.0 && offer.price > 1e-9 {
            return offer.price;
        }
    }
    offers.last().map_or(0.0, |offer| offer.price)
}

pub(super) fn peak_demand_mw(problem: &Problem, group: &Group) -> f64 {
    group
        .islands
        .iter()
        .map(|&island| peak(problem.grid.demand_mw.row(island)))
        .sum()
}

fn peak(row: ArrayView1<f64>) -> f64 {
    row.fold(0.0, |most: f64, x| most.max(x.abs()))
}
