//! Who takes an island's surplus where no policy says so.

use ndarray::{Array2, Axis, s};

use crate::math::causal_factor;
use crate::problem::Problem;

/// Device × island: the moves Δ that take a MW from each island at a step, with the least Σ Δ²/weight.
///
/// Without links, that is each device's weight over its island's. A device that is off or does not respond has none.
pub(crate) fn shares(problem: &Problem, step: usize, weight: impl Fn(usize) -> f64) -> Array2<f64> {
    let devices = problem.device_count();
    let mut shares = Array2::zeros((devices, problem.grid.balance.nrows()));
    for group in &problem.grid.groups {
        let balance = problem
            .grid
            .balance
            .slice(s![.., ..devices])
            .select(Axis(0), &group.islands);
        let mut weighted = balance.clone();
        for (i, mut column) in weighted.columns_mut().into_iter().enumerate() {
            let injector = &problem.injectors[i];
            column *= if injector.responds && injector.is_on(step) {
                weight(i)
            } else {
                0.0
            };
        }
        let Ok(lower) = causal_factor(weighted.dot(&balance.t()).view()) else {
            continue;
        };
        let inverse = lower_inverse(&lower);
        let moves = weighted.t().dot(&inverse.t().dot(&inverse));
        for (&island, column) in group.islands.iter().zip(moves.columns()) {
            shares.column_mut(island).assign(&column);
        }
    }
    shares
}

/// A zero pivot is an entry that follows from the earlier ones, and its row stays zero.
pub(super) fn lower_inverse(lower: &Array2<f64>) -> Array2<f64> {
    let mut inverse = Array2::<f64>::zeros(lower.dim());
    for i in (0..lower.nrows()).filter(|&i| lower[[i, i]] > 0.0) {
        let (earlier, mut row) = inverse.multi_slice_mut((s![..i, ..], s![i, ..]));
        row[i] = 1.0;
        for k in 0..i {
            row.slice_mut(s![..=k])
                .scaled_add(-lower[[i, k]], &earlier.slice(s![k, ..=k]));
        }
        row /= lower[[i, i]];
    }
    inverse
}
