//! What both forecast models take and give.

use linfa::Dataset;
use linfa::traits::Fit;
use ndarray::{Array1, Array2, Axis};

use crate::error::{Error, require};
use crate::{GaussianProcess, Kernel, Margin, Params, Posterior};

/// A fit takes at most this many of the newest steps.
const MAX_WINDOW: usize = 2000;
const MIN_VALUES: usize = 6;

/// The steps to forecast.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Horizon {
    /// How many.
    pub steps: usize,
    /// The length of each, and of each step of the history.
    pub step_hours: f64,
    /// When the first begins, in hours since 1970. It gives the time of day and the season.
    pub start_hours: f64,
}

impl Horizon {
    /// From its fields.
    pub fn new(steps: usize, step_hours: f64, start_hours: f64) -> Self {
        Self {
            steps,
            step_hours,
            start_hours,
        }
    }

    /// At least one.
    pub(crate) fn steps_in(&self, hours: f64) -> usize {
        ((hours / self.step_hours).round() as usize).max(1)
    }

    /// Of these steps from the start, in hours from the start.
    pub(crate) fn times(&self, steps: std::ops::Range<isize>) -> Array1<f64> {
        steps.map(|t| t as f64 * self.step_hours).collect()
    }

    pub(crate) fn check(&self, histories: &[History]) -> Result<(), Error> {
        let is_sound = self.steps > 0
            && self.step_hours > 1e-4
            && (self.step_hours + self.start_hours).is_finite();
        require(is_sound, "a horizon needs steps of a positive length")?;
        let fits = |h: &History| {
            h.day_ahead_mw
                .as_ref()
                .is_none_or(|d| d.len() == h.mw.len() + self.steps)
        };
        require(
            histories.iter().all(fits),
            "a day-ahead forecast needs a value for each step of the history and the horizon",
        )?;
        let mut values = histories
            .iter()
            .flat_map(|h| h.mw.iter().chain(h.day_ahead_mw.iter().flatten()));
        require(
            values.all(|x| !x.is_infinite())
                && histories
                    .iter()
                    .all(|h| h.capacity_mw.is_none_or(|c| c > 0.0)),
            "a history must be finite",
        )
    }
}

/// The past of one wind farm or load.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct History {
    /// One value a step up to the start, NaN for a gap. It may end in a gap.
    pub mw: Vec<f64>,
    /// Someone else's forecast for those steps and the horizon's, NaN where there is none.
    pub day_ahead_mw: Option<Vec<f64>>,
    /// The most that it can give.
    pub capacity_mw: Option<f64>,
    /// A load follows the week, and may pass its old peak or fall below 0.
    pub is_load: bool,
    /// Solar power follows the sun, and is 0 at night with no uncertainty.
    pub is_solar: bool,
}

impl History {
    /// A wind farm of unknown capacity.
    pub fn new(mw: Vec<f64>) -> Self {
        Self {
            mw,
            day_ahead_mw: None,
            capacity_mw: None,
            is_load: false,
            is_solar: false,
        }
    }
}

/// The joint distribution of several series over a horizon.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Forecast {
    /// Series × step.
    pub mean_mw: Array2<f64>,
    /// Ordered by step, then by series.
    pub covariance_mw2: Array2<f64>,
    /// One a series.
    pub fits: Vec<FitReport>,
    /// None if it was not calibrated on past errors.
    pub margin: Option<Margin>,
}

/// The Gaussian process of one series.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct FitReport {
    /// For the standardised values, over hours.
    pub kernel: Kernel,
    /// Of the standardised values.
    pub log_likelihood: f64,
    /// What was taken off to standardise them.
    pub offset_mw: f64,
    /// What they were then divided by.
    pub scale_mw: f64,
    /// What was added to each variance.
    pub jitter_mw2: f64,
    /// The days of past forecasts that it was calibrated on.
    pub calibration_days: f64,
    /// Whether the day-ahead forecast was used.
    pub uses_day_ahead: bool,
}

/// A process fitted to the newest values of a series, standardised.
pub(crate) struct Window {
    pub report: FitReport,
    /// Over the horizon, in MW, without the noise.
    pub posterior: Posterior,
}

impl Window {
    /// The window ends at the last value, wherever that is.
    pub fn fit(
        series: usize,
        mw: &[f64],
        steps: usize,
        horizon: &Horizon,
        params: &Params,
    ) -> Result<Self, Error> {
        let end = mw
            .iter()
            .rposition(|x| !x.is_nan())
            .map_or(0, |last| last + 1);
        let known = (end.saturating_sub(steps.min(MAX_WINDOW))..end).filter(|&i| !mw[i].is_nan());
        let (times, values): (Vec<f64>, Vec<f64>) = known
            .map(|i| ((i as f64 - mw.len() as f64) * horizon.step_hours, mw[i]))
            .unzip();
        if values.len() < MIN_VALUES {
            return Err(Error::TooFewValues {
                series,
                values: values.len(),
            });
        }
        let values = Array1::from(values);
        let offset_mw = values.mean().unwrap_or(0.0);
        let scale_mw = values.std(0.0).max(1e-6 * offset_mw.abs()).max(1e-9);
        let data = Dataset::new(
            Array1::from(times).insert_axis(Axis(1)),
            (values - offset_mw) / scale_mw,
        );
        let process: GaussianProcess = Fit::<_, _, Error>::fit(params, &data)?;
        let Posterior { mean, covariance } =
            process.posterior(horizon.times(0..horizon.steps as isize).view());
        let (kernel, log_likelihood) = (process.kernel().clone(), process.log_likelihood());
        Ok(Self {
            report: FitReport {
                kernel,
                log_likelihood,
                offset_mw,
                scale_mw,
                jitter_mw2: 0.0,
                calibration_days: 0.0,
                uses_day_ahead: false,
            },
            posterior: Posterior {
                mean: mean * scale_mw + offset_mw,
                covariance: covariance * (scale_mw * scale_mw),
            },
        })
    }
}
