//! Plays a policy: from the measurements so far to set points. docs/nightly.md gives the method.

use gustflow_dispatch::causal_factor;
use ndarray::{Array1, Array2, ArrayView2, s};

/// The most MW by which one MW of one measurement may move a set point.
const MAX_GAIN: f64 = 5.0;
/// The σ of a measurement's noise, as a share of the largest σ of the forecast. The first that is enough is used.
const NOISES: [f64; 10] = [0.0, 1e-4, 3e-4, 1e-3, 3e-3, 1e-2, 3e-2, 0.1, 0.3, 1.0];

/// A policy as a linear function of the measurements.
pub struct Response {
    /// Injector × step.
    mean_mw: Array2<f64>,
    /// One a step: device × deviation so far.
    gains: Vec<Array2<f64>>,
    /// Device × step: who in an island takes what the germs leave unexplained.
    shares: Array2<f64>,
    islands: Vec<usize>,
}

impl Response {
    /// `policy` is as in [`gustflow_dispatch::Policy`]. There is an island for each injector and a range for each device.
    pub fn new(policy: &[Array2<f64>], islands: Vec<usize>, range_mw: &[f64]) -> Self {
        let (devices, steps) = (range_mw.len(), policy.len());
        let count = islands.len() - devices;
        let mut factor = Array2::zeros((count * steps, count * steps));
        let mut shares = Array2::zeros((devices, steps));
        for (t, step) in policy.iter().enumerate() {
            factor
                .slice_mut(s![t * count..(t + 1) * count, ..(t + 1) * count])
                .assign(&step.slice(s![devices.., 1..]));
            shares
                .column_mut(t)
                .assign(&shares_of(step.view(), &islands, range_mw));
        }
        let covariance = factor.dot(&factor.t());
        let largest = covariance.diag().fold(0.0, |a: f64, &b| a.max(b));
        let calm = |noise: &f64| gains(policy, &factor, &covariance, noise * noise * largest);
        let none = || {
            (1..=steps)
                .map(|t| Array2::zeros((devices, t * count)))
                .collect()
        };
        let mean_mw = Array2::from_shape_fn((islands.len(), steps), |(i, t)| policy[t][[i, 0]]);
        Self {
            mean_mw,
            gains: NOISES.iter().find_map(calm).unwrap_or_else(none),
            shares,
            islands,
        }
    }

    /// Injector × step, for the steps of `measured_mw`, which is disturbance × step. Each island stays balanced.
    pub fn injections_mw(&self, measured_mw: ArrayView2<f64>) -> Array2<f64> {
        let (devices, (count, steps)) = (self.shares.nrows(), measured_mw.dim());
        let mut change = Array2::zeros((devices + count, steps));
        change
            .slice_mut(s![devices.., ..])
            .assign(&(&measured_mw - &self.mean_mw.slice(s![devices.., ..steps])));
        let deviations: Array1<f64> = change
            .slice(s![devices.., ..])
            .t()
            .iter()
            .copied()
            .collect();
        for (t, mut column) in change.columns_mut().into_iter().enumerate() {
            column
                .slice_mut(s![..devices])
                .assign(&self.gains[t].dot(&deviations.slice(s![..(t + 1) * count])));
            let surplus = by_island(&self.islands, column.iter().copied());
            (0..devices).for_each(|i| column[i] -= self.shares[[i, t]] * surplus[self.islands[i]]);
        }
        change + self.mean_mw.slice(s![.., ..steps])
    }
}

fn by_island(islands: &[usize], values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut sums = vec![0.0; islands.iter().max().map_or(0, |last| last + 1)];
    islands
        .iter()
        .zip(values)
        .for_each(|(&island, value)| sums[island] += value);
    sums
}

/// By each device's σ, which says who has room. Where nothing is uncertain, by its range.
fn shares_of(step: ArrayView2<f64>, islands: &[usize], range_mw: &[f64]) -> Array1<f64> {
    let weight = |(i, range): (usize, &f64)| {
        let germs = step.slice(s![i, 1..]);
        germs.dot(&germs).sqrt() + 1e-9 * range.clamp(1e-9, 1e5)
    };
    let weights: Vec<f64> = range_mw.iter().enumerate().map(weight).collect();
    let sums = by_island(islands, weights.iter().copied());
    weights
        .iter()
        .zip(islands)
        .map(|(weight, &island)| weight / sums[island])
        .collect()
}

/// E[ξ | y so far] = (L⁻¹D)ᵀ·L⁻¹·y, with L·Lᵀ = D·Dᵀ + τ²I. None if a gain is too large.
fn gains(
    policy: &[Array2<f64>],
    factor: &Array2<f64>,
    covariance: &Array2<f64>,
    noise_mw2: f64,
) -> Option<Vec<Array2<f64>>> {
    let (size, count) = (factor.nrows(), factor.nrows() / policy.len());
    let lower = causal_factor((covariance + Array2::<f64>::eye(size) * noise_mw2).view()).ok()?;
    // A zero pivot is a measurement that follows from the earlier ones, and its row stays zero.
    let mut inverse = Array2::<f64>::zeros((size, size));
    for i in (0..size).filter(|&i| lower[[i, i]] > 0.0) {
        let (earlier, mut row) = inverse.multi_slice_mut((s![..i, ..], s![i, ..]));
        row[i] = 1.0;
        (0..i).for_each(|k| {
            row.slice_mut(s![..=k])
                .scaled_add(-lower[[i, k]], &earlier.slice(s![k, ..=k]))
        });
        row /= lower[[i, i]];
    }
    let (whitened, mut germs) = (inverse.dot(factor), Array2::<f64>::zeros((size, size)));
    let step_gain = |(t, step): (usize, &Array2<f64>)| {
        let (first, seen) = (t * count, (t + 1) * count);
        let mut germs = germs.slice_mut(s![..seen, ..seen]);
        germs += &whitened
            .slice(s![first..seen, ..seen])
            .t()
            .dot(&inverse.slice(s![first..seen, ..seen]));
        let gain = step.slice(s![..step.nrows() - count, 1..]).dot(&germs);
        gain.iter().all(|x| x.abs() <= MAX_GAIN).then_some(gain)
    };
    policy.iter().enumerate().map(step_gain).collect()
}
