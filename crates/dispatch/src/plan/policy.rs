//! A policy: every injection as an affine function of the germs.

use ndarray::{Array2, ArrayView2, s};

use crate::error::{Error, require};
use crate::problem::Problem;

/// Every injection as an affine function of the germs so far, in MW.
#[derive(Debug, Clone, PartialEq)]
pub struct Policy {
    pub(crate) steps: Vec<Array2<f64>>,
}

impl Policy {
    /// A policy of this problem, from matrices as [`steps`](Self::steps) gives them.
    pub fn new(problem: &Problem, steps: Vec<Array2<f64>>) -> Result<Self, Error> {
        let policy = Self { steps };
        policy.check(problem)?;
        Ok(policy)
    }

    /// One matrix a step. The rows are those of [`Problem::injectors`]: the generators, the storage units, the curtailed
    /// sites, the DC lines, and last the disturbances. Column 0 is the mean, and column 1 + k·disturbances + m is germ m
    /// of step k.
    pub fn steps(&self) -> &[Array2<f64>] {
        &self.steps
    }

    pub(crate) fn check(&self, problem: &Problem) -> Result<(), Error> {
        let disturbances = problem.setup.uncertainty.buses().len();
        let fits = |(step, seen): (&Array2<f64>, usize)| {
            step.dim() == (problem.injectors.len(), 1 + seen * disturbances)
                && step.iter().all(|x| x.is_finite())
        };
        require(
            self.steps.len() == problem.setup.steps() && self.steps.iter().zip(1..).all(fits),
            "a policy needs a finite matrix a step, with a row an injector and a column a germ so far",
        )
    }

    /// Devices at rest, and the problem's disturbances.
    pub(crate) fn idle(problem: &Problem) -> Self {
        let devices = problem.device_count();
        let uncertainty = &problem.setup.uncertainty;
        let step = |t| {
            let factor = uncertainty.factor_at(t);
            let mut matrix = Array2::zeros((devices + factor.nrows(), 1 + factor.ncols()));
            matrix
                .slice_mut(s![devices.., 0])
                .assign(&uncertainty.mean_mw().column(t));
            matrix.slice_mut(s![devices.., 1..]).assign(&factor);
            matrix
        };
        Self {
            steps: (0..problem.setup.steps()).map(step).collect(),
        }
    }

    /// Injections that are known, injector × step, without any germ.
    pub(crate) fn certain(injections_mw: ArrayView2<f64>) -> Self {
        let step = |t| injections_mw.slice(s![.., t..=t]).to_owned();
        Self {
            steps: (0..injections_mw.ncols()).map(step).collect(),
        }
    }

    /// Injector × step.
    pub fn means_mw(&self) -> Array2<f64> {
        let injectors = self.steps.first().map_or(0, Array2::nrows);
        Array2::from_shape_fn((injectors, self.steps.len()), |(i, t)| {
            self.steps[t][[i, 0]]
        })
    }
}
