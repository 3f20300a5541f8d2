//! A process that has seen data.

use linfa::traits::PredictInplace;
use ndarray::{Array1, Array2, ArrayBase, ArrayView1, Data, Ix2};

use crate::linalg::{Cholesky, product};
use crate::{Error, Kernel, likelihood};

/// A zero-mean Gaussian process, conditioned on observations.
#[derive(Debug, Clone)]
pub struct GaussianProcess {
    kernel: Kernel,
    times: Array1<f64>,
    factor: Cholesky,
    /// K⁻¹y
    alpha: Array1<f64>,
    log_likelihood: f64,
    pub(crate) evaluations: usize,
}

/// The process at some times, without observation noise.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Posterior {
    /// K*ᵀ·K⁻¹·y
    pub mean: Array1<f64>,
    /// K** − K*ᵀ·K⁻¹·K*
    pub covariance: Array2<f64>,
}

impl GaussianProcess {
    /// Conditions on the data, with the kernel as it is.
    pub fn new(kernel: Kernel, times: ArrayView1<f64>, y: ArrayView1<f64>) -> Result<Self, Error> {
        likelihood::check(&kernel, times, y)?;
        let factor = Cholesky::new(likelihood::covariance(&kernel, times))?;
        let alpha = factor.solve_vector(y);
        let log_likelihood = likelihood::value(y.dot(&alpha), factor.log_determinant(), y.len());
        Ok(Self {
            kernel,
            times: times.to_owned(),
            factor,
            alpha,
            log_likelihood,
            evaluations: 0,
        })
    }

    /// With its fitted parameters.
    pub fn kernel(&self) -> &Kernel {
        &self.kernel
    }

    /// Of the data that it has seen.
    pub fn log_likelihood(&self) -> f64 {
        self.log_likelihood
    }

    /// How often the fit computed the likelihood, over all starts.
    pub fn evaluations(&self) -> usize {
        self.evaluations
    }

    /// K*: observation × time.
    fn cross(&self, times: ArrayView1<f64>) -> Array2<f64> {
        Array2::from_shape_fn((self.times.len(), times.len()), |(i, j)| {
            self.kernel.at(self.times[i] - times[j])
        })
    }

    /// K⁻¹·K*: the weight of each observation in the mean at each time.
    pub(crate) fn weights(&self, times: ArrayView1<f64>) -> Array2<f64> {
        self.factor.solve(self.cross(times))
    }

    /// The joint distribution at these times.
    pub fn posterior(&self, times: ArrayView1<f64>) -> Posterior {
        let cross = self.cross(times);
        let (mean, explained) = (cross.t().dot(&self.alpha), self.factor.whiten(cross));
        let prior = Array2::from_shape_fn((times.len(), times.len()), |(i, j)| {
            self.kernel.at(times[i] - times[j])
        });
        Posterior {
            mean,
            covariance: prior - product(explained.t(), explained.view()),
        }
    }
}

/// The posterior mean. The records are one column of times; any other shape gives NaN.
impl<D: Data<Elem = f64>> PredictInplace<ArrayBase<D, Ix2>, Array1<f64>> for GaussianProcess {
    fn predict_inplace(&self, times: &ArrayBase<D, Ix2>, y: &mut Array1<f64>) {
        *y = if times.ncols() == 1 {
            self.cross(times.column(0)).t().dot(&self.alpha)
        } else {
            self.default_target(times)
        };
    }

    fn default_target(&self, times: &ArrayBase<D, Ix2>) -> Array1<f64> {
        Array1::from_elem(times.nrows(), f64::NAN)
    }
}
