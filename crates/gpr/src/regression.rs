//! The mean and the spread of one lead, learnt from past forecasts.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, s};

use crate::linalg::{Cholesky, product};

/// On the variance of each feature.
const RIDGE: f64 = 1e-4;
/// The stretches of the past that are left out in turn.
const BLOCKS: usize = 8;
/// The smallest error that counts, as a share of the capacity.
pub(crate) const FLOOR: f64 = 1e-5;

struct Normal {
    /// The features times their row's weight.
    weighted: Array2<f64>,
    factor: Cholesky,
}

impl Normal {
    /// The first column of x is the constant.
    fn new(x: ArrayView2<f64>, weights: ArrayView1<f64>, ridge: f64) -> Option<Self> {
        let weighted = &x * &weights.insert_axis(Axis(1));
        Some(Self {
            factor: with_ridge(product(weighted.t(), x), ridge)?,
            weighted,
        })
    }

    fn solve(&self, y: ArrayView1<f64>) -> Array1<f64> {
        self.factor
            .solve_vector(product(y.insert_axis(Axis(0)), self.weighted.view()).row(0))
    }
}

fn with_ridge(mut gram: Array2<f64>, ridge: f64) -> Option<Cholesky> {
    for j in 1..gram.nrows() {
        let variance = gram[[j, j]] - gram[[0, j]] * gram[[0, j]] / gram[[0, 0]];
        // The other terms keep a constant or empty feature from making it singular.
        gram[[j, j]] += ridge * variance + 1e-9 * gram[[j, j]] + 1e-12 * gram[[0, 0]];
    }
    Cholesky::new(gram).ok()
}

/// Each block of past rows as the other blocks predict it, and the last row as they all do. The errors of a fit on
/// its own rows are too small, the more so the shorter the history and the more the fleet changes.
fn cross_validated(
    x: ArrayView2<f64>,
    y: ArrayView1<f64>,
    weights: ArrayView1<f64>,
) -> Option<Array1<f64>> {
    let (past, weighted) = (y.len() - 1, &x * &weights.insert_axis(Axis(1)));
    let blocks: Vec<_> = (0..BLOCKS)
        .map(|k| k * past / BLOCKS..(k + 1) * past / BLOCKS)
        .chain(std::iter::once(past..past + 1))
        .collect();
    let sums = |rows: &std::ops::Range<usize>| {
        let weighted = weighted.slice(s![rows.clone(), ..]);
        let moments = product(y.slice(s![rows.clone()]).insert_axis(Axis(0)), weighted);
        (
            product(weighted.t(), x.slice(s![rows.clone(), ..])),
            moments,
        )
    };
    let parts: Vec<_> = blocks.iter().map(sums).collect();
    let mut predicted = Array1::zeros(y.len());
    for (k, rows) in blocks.into_iter().enumerate() {
        let others = parts
            .iter()
            .enumerate()
            .filter(|(other, _)| *other != k)
            .map(|(_, part)| part.clone());
        let (gram, moments) = others.reduce(|a, b| (a.0 + b.0, a.1 + b.1))?;
        let coefficients = with_ridge(gram, RIDGE)?.solve_vector(moments.row(0));
        predicted
            .slice_mut(s![rows.clone()])
            .assign(&x.slice(s![rows, ..]).dot(&coefficients));
    }
    Some(predicted)
}

pub(crate) fn least_squares(
    x: ArrayView2<f64>,
    y: ArrayView1<f64>,
    weights: ArrayView1<f64>,
    ridge: f64,
) -> Option<Array1<f64>> {
    Some(Normal::new(x, weights, ridge)?.solve(y))
}

/// One row an origin. The forecast to be made is the last, with weight 0.
pub(crate) struct Lead {
    pub for_mean: Array2<f64>,
    /// Columns 1 and 2 are left for the level of the mean.
    pub for_spread: Array2<f64>,
    pub actual: Array1<f64>,
    /// The range of the mean, or None for a load.
    pub ceiling: Option<Array1<f64>>,
}

impl Lead {
    /// The mean and σ of every row. The second pass weighs each row down by its spread, and outliers more.
    pub fn fit(mut self, weights: ArrayView1<f64>) -> Option<(Array1<f64>, Array1<f64>)> {
        let first = self.bounded(cross_validated(
            self.for_mean.view(),
            self.actual.view(),
            weights,
        )?);
        let (errors, std) = self.errors_and_spread(&first, weights)?;
        let robust = &weights
            / &ndarray::Zip::from(&std)
                .and(&errors)
                .map_collect(|s, e| s.max(*e));
        let mean = self.bounded(cross_validated(
            self.for_mean.view(),
            self.actual.view(),
            robust.view(),
        )?);
        let std = self.errors_and_spread(&mean, weights)?.1;
        Some((mean, std))
    }

    fn bounded(&self, mut mean: Array1<f64>) -> Array1<f64> {
        self.ceiling.iter().for_each(|ceiling| {
            mean.zip_mut_with(ceiling, |mean, &top| *mean = mean.min(top).max(0.0))
        });
        mean
    }

    fn errors_and_spread(
        &mut self,
        mean: &Array1<f64>,
        weights: ArrayView1<f64>,
    ) -> Option<(Array1<f64>, Array1<f64>)> {
        if self.ceiling.is_some() {
            self.for_spread
                .column_mut(1)
                .assign(&mean.mapv(|m| (m + 0.02).ln()));
            self.for_spread
                .column_mut(2)
                .assign(&mean.mapv(|m| (1.02 - m.min(1.0)).ln()));
        }
        let errors = (&self.actual - mean).mapv_into(|e| e.abs().max(FLOOR));
        self.spread(&errors, weights).map(|std| (errors, std))
    }

    /// A gamma regression of the absolute errors with a log link, scaled so that error/σ has a mean square of 1.
    fn spread(&self, errors: &Array1<f64>, weights: ArrayView1<f64>) -> Option<Array1<f64>> {
        let (normal, total) = (
            Normal::new(self.for_spread.view(), weights, 10.0 * RIDGE)?,
            weights.sum(),
        );
        let typical = errors.dot(&weights) / total;
        let mut log_size = self
            .for_spread
            .dot(&normal.solve(errors.mapv(|e| (e + 0.1 * typical).ln()).view()));
        for _ in 0..2 {
            let surprise = ndarray::Zip::from(errors)
                .and(&log_size)
                .map_collect(|e, l| (e * (-l).exp()).min(12.0) - 1.0);
            log_size += &self.for_spread.dot(&normal.solve(surprise.view()));
        }
        // A feature outside the range of the past must not make the forecast surer than it ever was.
        let seen = log_size
            .iter()
            .zip(&weights)
            .filter(|(_, w)| **w > 0.0)
            .map(|(l, _)| *l);
        let (low, high) = seen.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), l| {
            (low.min(l), high.max(l))
        });
        let size = log_size.mapv_into(|l| l.max(low).min(high + 1.0).exp());
        let mean_square = (errors / &size).mapv_into(|z| z * z).dot(&weights) / total;
        Some(size * mean_square.sqrt())
    }
}
