//! The calibrated forecast: a Gaussian process a series, corrected by how it would have fared in the past.
//! docs/forecasting.md gives the method.

mod features;
mod joint;
mod lately;
mod margin;
mod series;
mod solar;
mod track;

use ndarray::{Array1, Array2};
use rayon::prelude::*;

use self::features::Source;
use self::series::{Calibration, HALF_LIFE_HOURS, calibrate, fit_process};
use crate::forecast::Window;
use crate::margin::Margin;
use crate::night::darken;
use crate::{Error, Forecast, History, Horizon};

/// Fewer days of past forecasts than these do not calibrate.
const MIN_DAYS: f64 = 28.0;
/// Older past forecasts would together weigh less than 1%.
const MAX_AGE_HOURS: f64 = 7.0 * HALF_LIFE_HOURS;
/// The other wind series whose latest values a series may use.
const NEIGHBOURS: usize = 3;

/// Forecasts the series together. If one has too little history to calibrate, the result is that of the Gaussian
/// processes alone, and has no [`margin`](Forecast::margin).
pub fn forecast_calibrated(
    histories: &[History],
    horizon: &Horizon,
    jitter_mw2: f64,
) -> Result<Forecast, Error> {
    horizon.check(histories)?;
    let origins = Origins::new(histories, horizon);
    let mut sources: Vec<Source> = histories
        .par_iter()
        .map(|history| origins.best_source(history, horizon))
        .collect();
    let days: Vec<f64> = sources.iter().map(|source| origins.days(source)).collect();
    let fewest_days = days.iter().copied().reduce(f64::min).unwrap_or(0.0);
    let mut windows = fit_processes(&sources, horizon)?;
    let calibrations = if fewest_days >= MIN_DAYS {
        calibrate_all(&sources, histories, &windows, &origins, horizon)
    } else {
        None
    };
    if calibrations.is_none() {
        sources = histories
            .iter()
            .map(|history| uncalibrated_source(history, horizon))
            .collect();
        windows = fit_processes(&sources, horizon)?;
    }
    let lag = horizon.steps_in(6.0) as isize;
    let between = joint::between(&sources, horizon.steps_in(2160.0) as isize, |s, at| {
        s.anomaly.at(at) - s.anomaly.at(at - lag)
    });
    let prior = joint::from_processes(&windows, &between)?;
    let mut forecast = match calibrations {
        Some(calibrations) => calibrated(calibrations, histories, prior, fewest_days),
        None => uncalibrated(&sources, &windows, prior, histories, horizon),
    };
    forecast
        .covariance_mw2
        .diag_mut()
        .map_inplace(|variance| *variance += jitter_mw2);
    darken(&mut forecast, histories, horizon);
    for (window, calibration_days) in windows.into_iter().zip(days) {
        forecast.fits.push(crate::FitReport {
            calibration_days,
            jitter_mw2,
            ..window.report
        });
    }
    Ok(forecast)
}

/// The past starts from which the forecast is replayed.
struct Origins {
    /// In steps before now, the oldest first.
    ages: Vec<isize>,
    days_each: f64,
}

impl Origins {
    fn new(histories: &[History], horizon: &Horizon) -> Self {
        let known = |history: &History| {
            history.mw.len() - history.mw.iter().take_while(|x| x.is_nan()).count()
        };
        let length = histories
            .iter()
            .map(known)
            .max()
            .unwrap_or(0)
            .min(horizon.steps_in(MAX_AGE_HOURS));
        // Neighbouring origins share most of their errors, so a long history needs only every third hour.
        let stride = horizon.steps_in(if length > horizon.steps_in(180.0 * 24.0) {
            3.0
        } else {
            1.0
        });
        let ages = (1..=length / stride)
            .rev()
            .map(|k| (k * stride) as isize)
            .collect();
        Self {
            ages,
            days_each: stride as f64 * horizon.step_hours / 24.0,
        }
    }

    fn days(&self, source: &Source) -> f64 {
        self.ages
            .iter()
            .filter(|&age| source.is_complete(source.now - age))
            .count() as f64
            * self.days_each
    }

    /// With the day-ahead forecast, if that reaches the horizon and has a past to learn from.
    fn best_source(&self, history: &History, horizon: &Horizon) -> Source {
        let source = Source::new(history, horizon, true);
        let is_of_use = source
            .covered(horizon.steps as isize)
            .is_some_and(|step| step > -source.back)
            && self.days(&source) >= MIN_DAYS;
        if is_of_use || !source.has_day_ahead() {
            source
        } else {
            Source::new(history, horizon, false)
        }
    }
}

/// With the day-ahead forecast, if that covers every step and the last two days.
fn uncalibrated_source(history: &History, horizon: &Horizon) -> Source {
    let source = Source::new(history, horizon, true);
    let needed = source.now - source.back - horizon.steps_in(48.0) as isize
        ..source.now + horizon.steps as isize;
    if needed.into_iter().all(|at| !source.prior_mw(at).is_nan()) {
        source
    } else {
        Source::new(history, horizon, false)
    }
}

fn fit_processes(sources: &[Source], horizon: &Horizon) -> Result<Vec<Window>, Error> {
    sources
        .par_iter()
        .enumerate()
        .map(|(j, source)| fit_process(j, source, horizon))
        .collect()
}

fn calibrate_all(
    sources: &[Source],
    histories: &[History],
    windows: &[Window],
    origins: &Origins,
    horizon: &Horizon,
) -> Option<Vec<Calibration>> {
    let alike = joint::between(sources, horizon.steps_in(8760.0) as isize, |source, at| {
        source.measured.at(at)
    });
    let is_wind = |j: usize| !sources[j].is_load && !sources[j].is_solar;
    let one = |j: usize| {
        if sources[j].is_solar {
            return solar::calibrate(&sources[j], &histories[j], &origins.ages, horizon);
        }
        let mut others: Vec<usize> = (0..sources.len())
            .filter(|&k| k != j && is_wind(k) && is_wind(j))
            .collect();
        others.sort_by(|&a, &b| alike[[j, b]].total_cmp(&alike[[j, a]]));
        let neighbours: Vec<&Source> = others
            .iter()
            .take(NEIGHBOURS)
            .map(|&k| &sources[k])
            .collect();
        calibrate(
            &sources[j],
            &neighbours,
            &windows[j].report.kernel,
            &origins.ages,
            horizon,
        )
    };
    (0..sources.len()).into_par_iter().map(one).collect()
}

fn calibrated(
    calibrations: Vec<Calibration>,
    histories: &[History],
    prior: Array2<f64>,
    days: f64,
) -> Forecast {
    let (count, size) = (calibrations.len(), prior.nrows());
    let mean_mw = Array2::from_shape_fn((count, size / count), |(j, t)| calibrations[j].mean_mw[t]);
    let std_mw = Array1::from_shape_fn(size, |i| calibrations[i % count].std_mw[i / count]);
    let margin = margin(&calibrations, histories);
    let pasts: Vec<_> = calibrations
        .into_iter()
        .map(|calibration| calibration.past)
        .collect();
    let mut covariance_mw2 = joint::from_errors(&pasts, prior, days);
    joint::scale(&mut covariance_mw2, &std_mw);
    Forecast {
        mean_mw,
        covariance_mw2,
        fits: Vec::new(),
        margin: Some(margin),
    }
}

/// Solar errors exist only by day, so they are looked at apart from the others.
fn margin(calibrations: &[Calibration], histories: &[History]) -> Margin {
    let of_kind = |is_solar: bool| {
        calibrations
            .iter()
            .zip(histories)
            .filter(move |(_, history)| history.is_solar == is_solar)
            .map(|pair| pair.0)
    };
    let others: Vec<_> = of_kind(false)
        .map(|calibration| calibration.past.clone())
        .collect();
    of_kind(true)
        .filter_map(solar::by_daylight)
        .map(|past| margin::learn(&[past]))
        .fold(margin::learn(&others), Margin::max)
}

fn uncalibrated(
    sources: &[Source],
    windows: &[Window],
    mut covariance_mw2: Array2<f64>,
    histories: &[History],
    horizon: &Horizon,
) -> Forecast {
    let mean_mw = Array2::from_shape_fn((sources.len(), horizon.steps), |(j, t)| {
        let mean = windows[j].posterior.mean[t] + sources[j].prior_mw(sources[j].now + t as isize);
        if sources[j].is_load {
            mean
        } else {
            mean.min(histories[j].capacity_mw.unwrap_or(f64::INFINITY))
                .max(0.0)
        }
    });
    joint::scale(&mut covariance_mw2, &Array1::ones(mean_mw.len()));
    Forecast {
        mean_mw,
        covariance_mw2,
        fits: Vec::new(),
        margin: None,
    }
}
