//! The forecast of Bauer et al.: one process a series, and the series independent.

use crate::night::darken;
use ndarray::{Array2, s};
use rayon::prelude::*;

use crate::forecast::Window;
use crate::{Error, Forecast, GaussianProcess, History, Horizon, Kernel, jittered_cholesky};

/// Cosine + RBF + constant + noise, at the values from which a fit starts.
pub fn paper_kernel(period_hours: f64) -> Kernel {
    Kernel::cosine(0.1, period_hours)
        + Kernel::rbf(1.0, 4.0)
        + Kernel::constant(0.1)
        + Kernel::noise(0.01)
}

/// Fits each history, which the caller has smoothed and scaled, over its last `window_hours`.
pub fn forecast_paper(
    histories: &[History],
    horizon: &Horizon,
    window_hours: f64,
    jitter_mw2: f64,
) -> Result<Forecast, Error> {
    horizon.check(histories)?;
    // The likelihood has many local maxima in the period.
    let params = [12.0, 60.0, 150.0]
        .into_iter()
        .fold(GaussianProcess::params(paper_kernel(24.0)), |p, hours| {
            p.also_from(paper_kernel(hours))
        });
    let fit = |(j, history): (usize, &History)| {
        Window::fit(
            j,
            &history.mw,
            horizon.steps_in(window_hours),
            horizon,
            &params,
        )
    };
    let windows = histories
        .par_iter()
        .enumerate()
        .map(fit)
        .collect::<Result<Vec<_>, _>>()?;
    let (count, steps) = (histories.len(), horizon.steps);
    let (mean_mw, covariance_mw2) = (
        Array2::zeros((count, steps)),
        Array2::zeros((count * steps, count * steps)),
    );
    let mut forecast = Forecast {
        mean_mw,
        covariance_mw2,
        fits: Vec::new(),
        margin: None,
    };
    for (
        j,
        Window {
            mut report,
            posterior,
        },
    ) in windows.into_iter().enumerate()
    {
        report.jitter_mw2 = jittered_cholesky(posterior.covariance.view(), jitter_mw2)?.jitter;
        forecast.mean_mw.row_mut(j).assign(&posterior.mean);
        let covariance = posterior.covariance + Array2::<f64>::eye(steps) * report.jitter_mw2;
        forecast
            .covariance_mw2
            .slice_mut(s![j..;count, j..;count])
            .assign(&covariance);
        forecast.fits.push(report);
    }
    darken(&mut forecast, histories, horizon);
    Ok(forecast)
}
