//! One day's forecast, beside what was measured.

use chrono::NaiveDate;
use gustflow_gpr::Forecast;
use gustflow_gpr::score::{Baseline, normal_quantile};
use gustflow_series::Regular;
use ndarray::Array2;
use serde::{Deserialize, Serialize};

use super::dispatch::DayResult;
use super::operated::OperatedDay;
use super::risk::Count;
use crate::base::clock::{Horizon, Time};
use crate::base::error::{Error, Result};
use crate::forecast::{CleanHistory, JointForecast, forecast, model_horizon};
use crate::ingest::{MeasuredSeries, Measurements};
use crate::planning::DayInputs;
use crate::study::{Forecasting, Resource, Study};

pub const FORECASTS: [&str; 4] = ["gustflow", "persistence", "lag_regression", "day_ahead"];
const BASELINES: [Baseline; 3] = [
    Baseline::Persistence,
    Baseline::LagRegression,
    Baseline::DayAhead,
];
/// The combinations of the errors whose 90% intervals are checked.
pub const SHAPES: [&str; 5] = [
    "level",
    "first_step",
    "ramps",
    "running_energy",
    "sum_over_farms",
];

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Day {
    pub date: NaiveDate,
    pub origin: Option<Time>,
    /// Why it has no forecast.
    pub skipped: Option<String>,
    pub is_calibrated: bool,
    pub margin: Option<f64>,
    pub series: Vec<SeriesDay>,
    /// Intervals that held, for each of [`SHAPES`].
    pub covered: [Count; SHAPES.len()],
    pub dispatch: Option<DayResult>,
    /// By gustflow, by each reserve rule, and by perfect foresight. Empty unless all of them had a whole day.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub operated: Vec<OperatedDay>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct SeriesDay {
    pub actual_mw: Vec<Option<f64>>,
    /// The mean and σ of each step, for each of [`FORECASTS`].
    pub forecasts: Vec<Vec<Option<(f64, f64)>>>,
    /// Where the sun is down, so that there is nothing to score.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub night_steps: Vec<usize>,
}

impl Day {
    pub fn skipped(date: NaiveDate, cause: String) -> Self {
        Self {
            date,
            skipped: Some(cause),
            ..Self::default()
        }
    }
}

pub struct ForecastDay<'a> {
    pub date: NaiveDate,
    study: &'a Study,
    measurements: &'a Measurements,
    horizon: Horizon,
    joint: JointForecast,
    /// Series × step, scaled as the forecast but neither cleaned nor smoothed. NaN for a gap.
    pub actual_mw: Array2<f64>,
}

impl<'a> ForecastDay<'a> {
    pub fn new(study: &'a Study, measurements: &'a Measurements, date: NaiveDate) -> Result<Self> {
        let horizon = Horizon::of_day(
            date,
            study.timing.timezone,
            study.timing.steps,
            study.timing.step_minutes,
        );
        let (start, steps) = (horizon.start.unwrap_or_default(), horizon.steps());
        let resampled = |MeasuredSeries { series, .. }: &MeasuredSeries| {
            Regular::resample(series.points(), start, 60 * horizon.step_minutes, steps).mw
        };
        let measured: Vec<Vec<f64>> = measurements.measured.iter().map(resampled).collect();
        if measured.iter().flatten().all(|mw| mw.is_nan()) {
            return Err(Error::Data(format!(
                "nothing was measured on {date}; choose days that the files cover"
            )));
        }
        let joint = forecast(study, measurements, &horizon)?;
        let actual_mw = Array2::from_shape_fn((measured.len(), steps), |(j, t)| {
            measured[j][t] * joint.pasts[j].scale
        });
        Ok(Self {
            date,
            study,
            measurements,
            horizon,
            joint,
            actual_mw,
        })
    }

    pub fn inputs(&self) -> DayInputs<'_> {
        DayInputs {
            study: self.study,
            measurements: self.measurements,
            horizon: &self.horizon,
            forecast: &self.joint,
        }
    }

    pub fn scored(&self, dispatch: Option<DayResult>) -> Day {
        let mut day = Day {
            date: self.date,
            origin: self.horizon.start,
            dispatch,
            ..Day::default()
        };
        if let Some(forecast) = &self.joint.forecast {
            day.is_calibrated = self.joint.is_calibrated();
            day.margin = Some(self.joint.margin(self.study.risk.epsilon));
            day.series = (0..self.actual_mw.nrows())
                .map(|j| self.series(j, forecast))
                .collect();
            day.covered = self.covered(forecast);
        }
        day
    }

    fn series(&self, j: usize, forecast: &Forecast) -> SeriesDay {
        let (count, steps) = self.actual_mw.dim();
        let own = (0..steps).map(|t| {
            Some((
                forecast.mean_mw[[j, t]],
                forecast.covariance_mw2.diag()[t * count + j].sqrt(),
            ))
        });
        // The baselines see a year without smoothing, whatever the model is given.
        let keys = Forecasting {
            smoothing_hours: 0.0,
            history_hours: 366.0 * 24.0,
            ..self.study.forecasting.clone()
        };
        let start = self.horizon.start.unwrap_or_default();
        let past = CleanHistory::new(
            &self.study.measured[j],
            &self.measurements.measured[j],
            &keys,
            &self.horizon,
            start,
        )
        .ok();
        let baseline = |baseline: Baseline| {
            let steps = past
                .iter()
                .flat_map(|past| baseline.forecast(&past.history, &model_horizon(&self.horizon)));
            steps
                .map(|(mean, std)| (mean + std).is_finite().then_some((mean, std)))
                .collect()
        };
        SeriesDay {
            night_steps: (0..steps)
                .filter(|&t| self.is_night(forecast, j, t))
                .collect(),
            actual_mw: self
                .actual_mw
                .row(j)
                .iter()
                .map(|&mw| mw.is_finite().then_some(mw))
                .collect(),
            forecasts: std::iter::once(own.collect())
                .chain(BASELINES.map(baseline))
                .collect(),
        }
    }

    fn is_night(&self, forecast: &Forecast, j: usize, step: usize) -> bool {
        let at = step * self.actual_mw.nrows() + j;
        self.study.measured[j].resource == Resource::Solar
            && forecast.covariance_mw2[[at, at]] == 0.0
    }

    fn covered(&self, forecast: &Forecast) -> [Count; SHAPES.len()] {
        let (errors, (count, steps)) = (&self.actual_mw - &forecast.mean_mw, self.actual_mw.dim());
        let (mut covered, reach) = ([Count::default(); SHAPES.len()], normal_quantile(0.95));
        // A term is a weight, a series and a step.
        let mut check = |shape: usize, terms: Vec<(f64, usize, usize)>| {
            let error: f64 = terms.iter().map(|&(w, j, t)| w * errors[[j, t]]).sum();
            let pair = |a: &(f64, usize, usize), b: &(f64, usize, usize)| {
                a.0 * b.0 * forecast.covariance_mw2[[a.2 * count + a.1, b.2 * count + b.1]]
            };
            let variance: f64 = terms
                .iter()
                .flat_map(|a| terms.iter().map(move |b| pair(a, b)))
                .sum();
            let is_night = terms.iter().all(|&(_, j, t)| self.is_night(forecast, j, t));
            if !error.is_nan() && !is_night {
                covered[shape].add(error.abs() <= reach * variance.sqrt());
            }
        };
        for (j, t) in (0..count).flat_map(|j| (0..steps).map(move |t| (j, t))) {
            check(0, vec![(1.0, j, t)]);
            match t.checked_sub(1) {
                None => check(1, vec![(1.0, j, t)]),
                Some(before) => check(2, vec![(1.0, j, t), (-1.0, j, before)]),
            }
            check(3, (0..=t).map(|k| (1.0, j, k)).collect());
        }
        (0..steps).for_each(|t| {
            check(
                4,
                self.study
                    .measured
                    .iter()
                    .zip(0..)
                    .map(|(entry, j)| (entry.sign(), j, t))
                    .collect(),
            )
        });
        covered
    }
}
