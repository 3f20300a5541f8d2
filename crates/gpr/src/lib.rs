//! Gaussian process regression over time, and the two forecast models built on it.
//!
//! ```
//! use gustflow_gpr::{GaussianProcess, Kernel};
//! use linfa::prelude::*;
//! use ndarray::{Array1, array};
//!
//! let hours = Array1::range(0.0, 48.0, 1.0);
//! let data = Dataset::new(hours.clone().insert_axis(ndarray::Axis(1)), hours.mapv(|h: f64| (h / 5.0).sin()));
//! let model = GaussianProcess::params(Kernel::rbf(1.0, 4.0) + Kernel::noise(0.01)).fit(&data)?;
//! let next: Array1<f64> = model.predict(&array![[48.0]]);
//! assert!((next[0] - (48.0f64 / 5.0).sin()).abs() < 0.01);
//! # Ok::<(), gustflow_gpr::Error>(())
//! ```

mod calibrated;
mod error;
mod factor;
mod fit;
mod forecast;
mod kernel;
mod likelihood;
mod linalg;
mod margin;
mod night;
mod paper;
mod process;
mod regression;
pub mod score;
mod toeplitz;

pub use calibrated::forecast_calibrated;
pub use error::Error;
pub use factor::{Factor, jittered_cholesky};
pub use fit::{Params, ValidParams};
pub use forecast::{FitReport, Forecast, History, Horizon};
pub use kernel::Kernel;
pub use likelihood::{Likelihood, log_likelihood};
pub use margin::Margin;
pub use paper::{forecast_paper, paper_kernel};
pub use process::{GaussianProcess, Posterior};
