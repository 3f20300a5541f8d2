//! The causal factor of a covariance.

use faer::{Accum, MatMut, MatRef, Par};
use ndarray::{Array2, ArrayView2};

use super::dense::dot;
use crate::error::{Error, require};

/// A pivot below this share of its variance is rounding error: that entry follows from the earlier ones.
const SINGULAR: f64 = 1e-13;
/// The share of the largest variance by which a factor may miss its covariance: rounding in a typed matrix.
const MISMATCH: f64 = 1e-7;

/// The lower Cholesky factor of a positive semidefinite matrix. Where it is singular, the column is zero.
pub fn causal_factor(covariance: ArrayView2<f64>) -> Result<Array2<f64>, Error> {
    let size = covariance.nrows();
    require(
        covariance.is_square() && covariance.iter().all(|x| x.is_finite()),
        "the matrix must be square and finite",
    )?;
    let allowed = MISMATCH * covariance.diag().fold(0.0, |a: f64, &b| a.max(b));
    let symmetric = covariance
        .indexed_iter()
        .all(|((i, j), x)| (x - covariance[[j, i]]).abs() <= allowed);
    require(symmetric, "the matrix is not symmetric")?;
    // Rounding can push a singular matrix just past semidefinite, where the pivots are of no use.
    let mut row = 0;
    for jitter in [0.0, 1e-5 * allowed, 1e-3 * allowed, 1e-1 * allowed, allowed] {
        match cholesky(covariance, jitter, 1e-3 * allowed) {
            Ok(factor) => {
                return Array2::from_shape_vec((size, size), factor)
                    .map_err(|e| Error::Invalid(e.to_string()));
            }
            Err(failed) => row = failed,
        }
    }
    Err(Error::NotSemidefinite { row })
}

/// Left-looking, by panels of columns. An error is the row that fails.
fn cholesky(covariance: ArrayView2<f64>, jitter: f64, allowed: f64) -> Result<Vec<f64>, usize> {
    const PANEL: usize = 48;
    let n = covariance.nrows();
    let mut factor = vec![0.0; n * n];
    let mut panel = vec![0.0; n * PANEL];
    for first in (0..n).step_by(PANEL) {
        let width = PANEL.min(n - first);
        let known =
            MatRef::from_row_major_slice(&factor, n, n).submatrix(first, 0, n - first, first);
        let explained = MatMut::from_column_major_slice_mut(
            &mut panel[..(n - first) * width],
            n - first,
            width,
        );
        faer::linalg::matmul::matmul(
            explained,
            Accum::Replace,
            known,
            known.subrows(0, width).transpose(),
            1.0,
            Par::Seq,
        );
        for j in first..first + width {
            let left = |factor: &[f64], i: usize| {
                let recent = dot(
                    &factor[i * n + first..i * n + j],
                    &factor[j * n + first..j * n + j],
                );
                covariance[[i, j]] - panel[(j - first) * (n - first) + i - first] - recent
            };
            let pivot = left(&factor, j) + jitter;
            if pivot > SINGULAR * covariance[[j, j]].abs() {
                factor[j * n + j] = pivot.sqrt();
                for i in j + 1..n {
                    factor[i * n + j] = left(&factor, i) / factor[j * n + j];
                }
            } else if let Some(i) = (j..n).find(|&i| left(&factor, i).abs() > allowed) {
                return Err(i);
            }
        }
    }
    Ok(factor)
}
