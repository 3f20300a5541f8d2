//! The inverse of a symmetric Toeplitz matrix in O(n²), by Durbin's recursion and the Gohberg-Semencul formula:
//! K⁻¹ = (A·Aᵀ − B·Bᵀ)/e, where A and B are lower triangular Toeplitz with first columns a and b.

use ndarray::{Array2, ArrayView1};

pub(crate) struct Inverse {
    /// The filter that predicts a value from all earlier ones, beginning with 1.
    a: Vec<f64>,
    /// 0, then the rest of a backwards.
    b: Vec<f64>,
    /// The variance of that prediction's error.
    e: f64,
    pub log_determinant: f64,
}

/// Over the shorter of the two.
fn dot(a: &[f64], b: &[f64]) -> f64 {
    let length = a.len().min(b.len());
    ArrayView1::from(&a[..length]).dot(&ArrayView1::from(&b[..length]))
}

/// Σ_j x[j]·y[j + k] for each k.
pub(crate) fn correlate(x: &[f64], y: &[f64]) -> Vec<f64> {
    (0..y.len()).map(|k| dot(x, &y[k..])).collect()
}

impl Inverse {
    /// None if the matrix with this first column is not positive definite.
    pub fn new(column: &[f64]) -> Option<Self> {
        let n = column.len();
        // `backwards` holds a reversed, at its end.
        let (mut a, mut backwards, mut e) = (vec![0.0; n], vec![0.0; n], *column.first()?);
        (a[0], backwards[n - 1]) = (1.0, 1.0);
        let mut log_determinant = e.ln();
        for k in 1..n {
            let reflection = -dot(&backwards[n - k..], &column[1..]) / e;
            // Far lags of a short memory would otherwise sink into subnormal numbers.
            let reflection = if reflection.abs() < 1e-30 {
                0.0
            } else {
                reflection
            };
            for (a, b) in a.iter_mut().zip(&mut backwards[n - 1 - k..]) {
                (*a, *b) = (*a + reflection * *b, *b + reflection * *a);
            }
            e *= 1.0 - reflection * reflection;
            log_determinant += e.ln();
        }
        let b = std::iter::once(0.0)
            .chain(backwards[..n - 1].iter().copied())
            .collect();
        log_determinant.is_finite().then_some(Self {
            a,
            b,
            e,
            log_determinant,
        })
    }

    /// K⁻¹·y
    pub fn apply(&self, y: &[f64]) -> Vec<f64> {
        let gram = |filter: &[f64]| {
            let mut inner = correlate(filter, y);
            inner.reverse();
            correlate(filter, &inner)
        };
        gram(&self.a)
            .iter()
            .zip(gram(&self.b))
            .rev()
            .map(|(a, b)| (a - b) / self.e)
            .collect()
    }

    /// These rows of K⁻¹, which must rise. Each row is the one before, shifted, plus a term of rank two.
    pub fn rows(&self, wanted: &[usize]) -> Array2<f64> {
        let n = self.a.len();
        let (mut rows, mut window, mut next) =
            (Array2::zeros((wanted.len(), n)), vec![0.0; 2 * n], 0);
        for (&wanted, mut row) in wanted.iter().zip(rows.rows_mut()) {
            for j in next..=wanted {
                let (a_j, b_j) = (self.a[j] / self.e, self.b[j] / self.e);
                for (entry, (a, b)) in window[n - j..].iter_mut().zip(self.a.iter().zip(&self.b)) {
                    *entry += a * a_j - b * b_j;
                }
            }
            row.assign(&ArrayView1::from(&window[n - wanted..][..n]));
            next = wanted + 1;
        }
        rows
    }

    /// The sum of each diagonal of K⁻¹, from the main one down.
    pub fn diagonal_sums(&self) -> Vec<f64> {
        let sums = |filter: &[f64]| {
            let weighted: Vec<f64> = filter
                .iter()
                .enumerate()
                .map(|(i, x)| (filter.len() - i) as f64 * x)
                .collect();
            correlate(filter, &weighted)
        };
        sums(&self.a)
            .iter()
            .zip(sums(&self.b))
            .map(|(a, b)| (a - b) / self.e)
            .collect()
    }
}
