use faer::{Accum, MatMut, MatRef, Par};
use gustflow_grid::BusId;
use ndarray::{Array2, ArrayView2, s};

use crate::error::{Error, require};
use crate::field::dot;

/// Uncertain injections: a mean, and one joint causal factor over independent standard normal germs.
#[derive(Debug, Clone, PartialEq)]
pub struct Uncertainty {
    buses: Vec<BusId>,
    mean_mw: Array2<f64>,
    factor_mw: Array2<f64>,
}

impl Uncertainty {
    /// `mean_mw` is disturbance × step. The rows and columns of the square `factor_mw` are ordered by step, then by
    /// disturbance, and no row may depend on a later step's germs.
    pub fn new(
        buses: Vec<BusId>,
        mean_mw: Array2<f64>,
        factor_mw: Array2<f64>,
    ) -> Result<Self, Error> {
        let (count, size) = (buses.len(), mean_mw.len());
        require(
            mean_mw.nrows() == count && factor_mw.dim() == (size, size),
            "the uncertainty's sizes do not agree",
        )?;
        require(
            mean_mw.iter().chain(&factor_mw).all(|x| x.is_finite()),
            "the uncertainty must be finite",
        )?;
        let causal = (0..size).all(|i| {
            factor_mw
                .slice(s![i, (i / count + 1) * count..])
                .iter()
                .all(|&x| x == 0.0)
        });
        require(causal, "the factor depends on germs of later steps")?;
        Ok(Self {
            buses,
            mean_mw,
            factor_mw,
        })
    }

    /// No disturbance at all.
    pub fn none(steps: usize) -> Self {
        Self {
            buses: Vec::new(),
            mean_mw: Array2::zeros((0, steps)),
            factor_mw: Array2::zeros((0, 0)),
        }
    }

    /// Where each disturbance injects.
    pub fn buses(&self) -> &[BusId] {
        &self.buses
    }

    /// Disturbance × step.
    pub fn mean_mw(&self) -> ArrayView2<'_, f64> {
        self.mean_mw.view()
    }

    /// Square, ordered by step, then by disturbance.
    pub fn factor_mw(&self) -> ArrayView2<'_, f64> {
        self.factor_mw.view()
    }

    /// The coefficients of every disturbance at a step, on the germs up to that step.
    pub(crate) fn factor_at(&self, step: usize) -> ArrayView2<'_, f64> {
        let count = self.buses.len();
        self.factor_mw
            .slice(s![step * count..(step + 1) * count, ..(step + 1) * count])
    }

    pub(crate) fn certain(&self) -> Self {
        Self {
            buses: self.buses.clone(),
            mean_mw: self.mean_mw.clone(),
            factor_mw: Array2::zeros(self.factor_mw.dim()),
        }
    }
}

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
