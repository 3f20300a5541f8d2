//! Plays a policy: from the measurements so far to set points. docs/nightly.md gives the method.

use ndarray::{Array1, Array2, ArrayView2, ShapeBuilder, s};

use super::sharing::{lower_inverse, shares};
use crate::error::{Error, require};
use crate::math::causal_factor;
use crate::plan::{Policy, moments_of};
use crate::problem::Problem;

/// The most MW by which one MW of one measurement may move a set point.
const MAX_GAIN: f64 = 5.0;
/// The σ of a measurement's noise, as a share of the largest σ of the forecast. The first that is enough is used.
const NOISES: [f64; 10] = [0.0, 1e-4, 3e-4, 1e-3, 3e-3, 1e-2, 3e-2, 0.1, 0.3, 1.0];

/// A policy as a linear function of the measurements.
#[derive(Debug, Clone)]
pub struct Response {
    devices: usize,
    /// Injector × step.
    mean_mw: Array2<f64>,
    /// One a step: device × deviation so far.
    gains: Vec<Array2<f64>>,
    /// One a step, device × island: who takes what the germs leave unexplained.
    shares: Vec<Array2<f64>>,
    /// Island × injector.
    balance: Array2<f64>,
}

impl Response {
    /// Of a policy of this problem.
    pub fn new(problem: &Problem, policy: &Policy) -> Result<Self, Error> {
        policy.check(problem)?;
        let devices = problem.device_count();
        let steps = policy.steps();
        let count = problem.injectors.len() - devices;
        let mut factor = Array2::zeros((count * steps.len(), count * steps.len()));
        for (t, step) in steps.iter().enumerate() {
            factor
                .slice_mut(s![t * count..(t + 1) * count, ..(t + 1) * count])
                .assign(&step.slice(s![devices.., 1..]));
        }
        let covariance = factor.dot(&factor.t());
        let largest = covariance.diag().fold(0.0, |a: f64, &b| a.max(b));
        let calm = |noise: &f64| gains(steps, &factor, &covariance, noise * noise * largest);
        let none = || {
            (1..=steps.len())
                .map(|t| Array2::zeros((devices, t * count)))
                .collect()
        };
        // A device's σ says who has room. Where nothing is uncertain, its range does.
        let weight = |i: usize, t: usize| {
            moments_of(steps[t].row(i)).std + 1e-9 * problem.injectors[i].range_mw.clamp(1e-9, 1e5)
        };
        Ok(Self {
            devices,
            mean_mw: policy.means_mw(),
            gains: NOISES.iter().find_map(calm).unwrap_or_else(none),
            shares: (0..steps.len())
                .map(|t| shares(problem, t, |i| weight(i, t)))
                .collect(),
            balance: problem.grid.balance.clone(),
        })
    }

    /// Injector × step, for the steps of `measured_mw`, which is disturbance × step from the first on. Each island stays
    /// balanced, and no step depends on a later measurement.
    pub fn injections_mw(&self, measured_mw: ArrayView2<f64>) -> Result<Array2<f64>, Error> {
        let devices = self.devices;
        let (count, steps) = measured_mw.dim();
        require(
            devices + count == self.mean_mw.nrows() && steps <= self.gains.len(),
            "the measurements need a row a disturbance, and at most the plan's steps",
        )?;
        let deviations_mw = &measured_mw - &self.mean_mw.slice(s![devices.., ..steps]);
        let in_order: Array1<f64> = deviations_mw.t().iter().copied().collect();
        // By column, so that a step is summed in the same order however many follow it.
        let mut change = Array2::zeros((devices + count, steps).f());
        change.slice_mut(s![devices.., ..]).assign(&deviations_mw);
        for (t, mut column) in change.columns_mut().into_iter().enumerate() {
            let answers_mw = self.gains[t].dot(&in_order.slice(s![..(t + 1) * count]));
            column.slice_mut(s![..devices]).assign(&answers_mw);
            let surplus_mw = self.balance.dot(&column);
            column
                .slice_mut(s![..devices])
                .scaled_add(-1.0, &self.shares[t].dot(&surplus_mw));
        }
        Ok(change + self.mean_mw.slice(s![.., ..steps]))
    }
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
    let inverse = lower_inverse(&lower);
    let whitened = inverse.dot(factor);
    let mut germs = Array2::<f64>::zeros((size, size));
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
