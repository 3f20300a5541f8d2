use ndarray::{Array2, ArrayView2};

use crate::error::{Error, require};
use crate::linalg::Cholesky;

/// The jitter may grow to this share of the largest variance.
const MAX_JITTER: f64 = 1e-2;

/// The lower Cholesky factor of covariance + jitter·I.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Factor {
    /// Row t depends on the germs up to t only.
    pub lower: Array2<f64>,
    /// What was added in the end.
    pub jitter: f64,
}

/// Where the factorisation fails, the jitter grows tenfold, up to 1% of the largest variance.
pub fn jittered_cholesky(covariance: ArrayView2<f64>, mut jitter: f64) -> Result<Factor, Error> {
    require(
        covariance.is_square() && covariance.iter().all(|x| x.is_finite()),
        "a covariance must be square and finite",
    )?;
    require(
        jitter.is_finite() && jitter >= 0.0,
        "the jitter must not be negative",
    )?;
    let largest = covariance.diag().fold(1e-200, |a: f64, &b| a.max(b));
    loop {
        let mut matrix = covariance.to_owned();
        matrix.diag_mut().map_inplace(|x| *x += jitter);
        match Cholesky::new(matrix) {
            Ok(Cholesky(lower)) => return Ok(Factor { lower, jitter }),
            Err(error) if 10.0 * jitter > MAX_JITTER * largest => return Err(error),
            Err(_) => jitter = (10.0 * jitter).max(1e-15 * largest),
        }
    }
}
