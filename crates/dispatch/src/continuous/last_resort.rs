//! Units with a huge price, such as load shedding. A solver's last digits on them would outweigh every other cost, so
//! they are first held at their lowest output, and freed only if the prices of that plan call for them.

use super::units::{marginal_price, merit_order};
use crate::plan::Plan;
use crate::problem::Problem;

/// Times the marginal price.
pub(super) const HUGE: f64 = 1e4;

pub(super) struct LastResort {
    pub injectors: Vec<usize>,
    lowest_price: f64,
}

impl LastResort {
    pub fn of(problem: &Problem) -> Self {
        let outputs = problem.outputs();
        let mut found = Self {
            injectors: Vec::new(),
            lowest_price: f64::INFINITY,
        };
        for group in &problem.grid.groups {
            let offers = merit_order(problem, group);
            let huge = HUGE * marginal_price(problem, group, &offers).max(1e-3);
            for offer in offers.iter().filter(|offer| offer.price > huge) {
                let cost = &problem.injectors[offer.injector].cost;
                let lows_mw = outputs[offer.injector]
                    .iter()
                    .map(|&at| problem.limits[at].low);
                let price = lows_mw
                    .map(|mw| if mw.is_finite() { cost.slope(mw) } else { 0.0 })
                    .fold(f64::INFINITY, f64::min);
                if price > huge {
                    found.injectors.push(offer.injector);
                    found.lowest_price = found.lowest_price.min(price);
                }
            }
        }
        found
    }

    /// Whether no price of a plan that holds them comes near theirs, so that it is optimal with them free too.
    pub fn is_idle_in(&self, plan: &Plan, step_hours: f64) -> bool {
        let of_limits = plan
            .binding
            .iter()
            .map(|binding| binding.shadow_price / step_hours);
        let mut prices = plan.prices_per_mwh.iter().copied().chain(of_limits);
        !prices.any(|price| price.abs() > self.lowest_price / 10.0)
    }
}
