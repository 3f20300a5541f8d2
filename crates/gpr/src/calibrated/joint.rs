//! How the errors go together, over the steps and between the series.

use ndarray::{Array1, Array2, Axis, s};

use super::features::Source;
use super::series::Past;
use crate::forecast::Window;
use crate::linalg::product;
use crate::{Error, jittered_cholesky};

/// How many independent errors a day of past forecasts is worth.
const SAMPLES_A_DAY: f64 = 4.0;

/// The correlation between series, from a function of each at this many of the newest steps.
pub(super) fn between(
    sources: &[Source],
    steps: isize,
    value: impl Fn(&Source, isize) -> f64,
) -> Array2<f64> {
    let mut table = Array2::from_shape_fn((sources.len(), steps as usize), |(j, k)| {
        value(&sources[j], sources[j].now - 1 - k as isize)
    });
    for mut row in table.rows_mut() {
        let (sum, count) = row
            .iter()
            .filter(|x| !x.is_nan())
            .fold((0.0, 0.0), |(sum, count), x| (sum + x, count + 1.0));
        row.mapv_inplace(|x| if x.is_nan() { 0.0 } else { x - sum / count });
    }
    correlation(product(table.view(), table.t()))
}

/// An entry without variance is independent of the others.
pub(super) fn correlation(mut covariance: Array2<f64>) -> Array2<f64> {
    let inverse_std = covariance.diag().mapv(|variance| {
        if variance > 1e-200 {
            1.0 / variance.sqrt()
        } else {
            0.0
        }
    });
    scale(&mut covariance, &inverse_std);
    covariance.diag_mut().fill(1.0);
    covariance
}

/// matrix ← diag(d)·matrix·diag(d), exactly symmetric.
pub(super) fn scale(matrix: &mut Array2<f64>, d: &Array1<f64>) {
    for i in 0..d.len() {
        for j in 0..=i {
            matrix[[i, j]] *= d[i] * d[j];
            matrix[[j, i]] = matrix[[i, j]];
        }
    }
}

/// The processes' posteriors, with the germs of one step correlated between series.
pub(super) fn from_processes(
    windows: &[Window],
    between: &Array2<f64>,
) -> Result<Array2<f64>, Error> {
    let factors = windows
        .iter()
        .map(|w| Ok(jittered_cholesky(w.posterior.covariance.view(), 0.0)?.lower))
        .collect::<Result<Vec<_>, Error>>()?;
    let (count, size) = (windows.len(), factors.iter().map(Array2::nrows).sum());
    let mut covariance = Array2::zeros((size, size));
    for ((i, j), &shared) in between.indexed_iter() {
        covariance
            .slice_mut(s![i..;count, j..;count])
            .assign(&(product(factors[i].view(), factors[j].t()) * shared));
    }
    Ok(covariance)
}

/// The correlation of the past errors, drawn towards the processes' own. A sample leaves some directions too small,
/// the more so the fewer days it has for its size, and the dispatch would find them.
pub(super) fn from_errors(pasts: &[Past], prior: Array2<f64>, days: f64) -> Array2<f64> {
    let count = pasts.len();
    let mut rows = Array2::zeros((pasts[0].weights.len(), prior.nrows()));
    for (j, past) in pasts.iter().enumerate() {
        rows.slice_mut(s![.., j..;count])
            .assign(&(&past.errors * &past.weights.mapv(f64::sqrt).insert_axis(Axis(1))));
    }
    let share = prior.nrows() as f64 / (prior.nrows() as f64 + SAMPLES_A_DAY * days);
    correlation(product(rows.t(), rows.view())) * (1.0 - share) + correlation(prior) * share
}
