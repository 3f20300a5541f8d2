//! One series: its Gaussian process, and that process's calibration on the past.

use ndarray::{Array1, Array2};
use rayon::prelude::*;

use super::features::Source;
use super::lately::Lately;
use crate::forecast::Window;
use crate::linalg::product;
use crate::margin::quantile;
use crate::regression::FLOOR;
use crate::score::normal_quantile;
use crate::{Error, GaussianProcess, Horizon, Kernel, paper_kernel};

/// The hyperparameters are fitted on these hours.
const WINDOW_HOURS: f64 = 480.0;
/// And on at most these steps, since a window with many gaps costs their cube.
const WINDOW_STEPS: usize = 480;
/// The steps on which the process is conditioned at each past origin.
const FILTER_STEPS: usize = 72;
/// A past forecast counts half as much after this long.
pub(super) const HALF_LIFE_HOURS: f64 = 365.0 * 24.0;

/// The process of the anomaly: the paper's kernel and a rough part.
pub(super) fn fit_process(
    series: usize,
    source: &Source,
    horizon: &Horizon,
) -> Result<Window, Error> {
    let params = GaussianProcess::params(paper_kernel(24.0) + Kernel::matern(0.5, 12.0))
        .variance_bounds(1e-4, 1e2)
        .max_evaluations(40);
    let mut window = Window::fit(
        series,
        source.anomaly.values(),
        horizon.steps_in(WINDOW_HOURS).min(WINDOW_STEPS),
        horizon,
        &params,
    )?;
    // The dispatch meets the wind as it is measured, noise and all.
    let noise_mw2 = window.report.kernel.noise_variance() * window.report.scale_mw.powi(2);
    window
        .posterior
        .covariance
        .diag_mut()
        .map_inplace(|variance| *variance += noise_mw2);
    window.report.uses_day_ahead = source.has_day_ahead();
    Ok(window)
}

/// The forecasts from past origins, origin × lead. A row of weight 0 could not be scored, and is 0.
#[derive(Clone)]
pub(super) struct Past {
    /// Each error over its forecast's σ.
    pub errors: Array2<f64>,
    /// Each mean, as a share of the capacity.
    pub levels: Array2<f64>,
    pub weights: Array1<f64>,
}

pub(super) struct Calibration {
    pub mean_mw: Array1<f64>,
    pub std_mw: Array1<f64>,
    pub past: Past,
}

/// `ages` are the steps from each past origin to now, the oldest first.
pub(super) fn calibrate(
    source: &Source,
    neighbours: &[&Source],
    kernel: &Kernel,
    ages: &[isize],
    horizon: &Horizon,
) -> Option<Calibration> {
    let rows: Vec<usize> = (0..ages.len())
        .filter(|&i| source.is_complete(source.now - ages[i]))
        .collect();
    let origins: Vec<isize> = rows
        .iter()
        .map(|&i| source.now - ages[i])
        .chain([source.now])
        .collect();
    let weight = |&i: &usize| 0.5f64.powf(ages[i] as f64 * horizon.step_hours / HALF_LIFE_HOURS);
    let weights: Array1<f64> = rows.iter().map(weight).chain([0.0]).collect();
    let lately = Lately::new(
        &rows
            .iter()
            .map(|&i| ages[i] as f64 * horizon.step_hours / 24.0)
            .collect(),
    );
    let (shared, process_mw) = (
        source.shared(&origins, neighbours),
        process_means_mw(source, kernel, &origins, horizon)?,
    );

    let (table, size_mw) = (
        Array2::zeros((ages.len(), horizon.steps)),
        source.size_mw(source.now),
    );
    let mut past = Past {
        errors: table.clone(),
        levels: table,
        weights: Array1::zeros(ages.len()),
    };
    rows.iter()
        .zip(&weights)
        .for_each(|(&row, &weight)| past.weights[row] = weight);
    let (mut mean_mw, mut std_mw) = (Array1::zeros(horizon.steps), Array1::zeros(horizon.steps));
    let fit = |t: usize| {
        let lead = source.lead(&origins, t, &shared, process_mw.column(t));
        Some((lead.actual.clone(), lead.fit(weights.view())?))
    };
    let fits: Option<Vec<_>> = (0..horizon.steps).into_par_iter().map(fit).collect();
    for (t, (actual, (mean, std))) in fits?.into_iter().enumerate() {
        // Heavy tails inflate a mean square, so σ is set by the 90% interval. The margin looks after the tails.
        let mut sizes: Vec<f64> = (0..rows.len())
            .map(|i| ((actual[i] - mean[i]) / std[i]).abs())
            .collect();
        let std = std * (quantile(&mut sizes, 0.9)? / normal_quantile(0.95)).max(0.5);
        for (i, &row) in rows.iter().enumerate() {
            (past.errors[[row, t]], past.levels[[row, t]]) =
                ((actual[i] - mean[i]) / std[i], mean[i]);
        }
        let std_now =
            std[rows.len()] * lately.factor(rows.iter().map(|&row| past.errors[[row, t]]));
        (mean_mw[t], std_mw[t]) = (mean[rows.len()] * size_mw, std_now.max(FLOOR) * size_mw);
    }
    Some(Calibration {
        mean_mw,
        std_mw,
        past,
    })
    .filter(|c| c.mean_mw.iter().chain(&c.std_mw).all(|x| x.is_finite()))
}

/// Origin × lead: the posterior mean of the anomaly, around its mean over the last month.
fn process_means_mw(
    source: &Source,
    kernel: &Kernel,
    origins: &[isize],
    horizon: &Horizon,
) -> Option<Array2<f64>> {
    let seen = 1 - source.back - FILTER_STEPS as isize..1 - source.back;
    let process = GaussianProcess::new(
        kernel.clone(),
        horizon.times(seen.clone()).view(),
        Array1::zeros(FILTER_STEPS).view(),
    )
    .ok()?;
    let month = horizon.steps_in(720.0) as isize;
    let departures = Array2::from_shape_fn((origins.len(), FILTER_STEPS), |(i, k)| {
        let usual = source.anomaly.mean(origins[i] - source.back, month, 0.0);
        source
            .anomaly
            .or(origins[i] + seen.start + k as isize, usual)
            - usual
    });
    Some(product(
        departures.view(),
        process
            .weights(horizon.times(0..horizon.steps as isize).view())
            .view(),
    ))
}
