//! The second stage: the joint forecast of the wind, the loads and the sun.

mod history;

use gustflow_gpr::{Forecast, History, forecast_calibrated, forecast_paper};

pub use self::history::{CleanHistory, DataQuality};
use crate::base::clock::{Horizon, stamp};
use crate::base::error::{Error, Result};
use crate::ingest::Measurements;
use crate::study::{Model, Study};

/// In the grid's MW. Wind and load are both positive.
#[derive(Default)]
pub struct JointForecast {
    /// None if the study has no series.
    pub forecast: Option<Forecast>,
    /// One a series.
    pub pasts: Vec<CleanHistory>,
    pub warnings: Vec<String>,
}

pub fn model_horizon(horizon: &Horizon) -> gustflow_gpr::Horizon {
    let start_hours = horizon
        .start
        .map_or(0.0, |start| start.timestamp() as f64 / 3600.0);
    gustflow_gpr::Horizon::new(horizon.steps(), horizon.step_hours(), start_hours)
}

pub fn forecast(
    study: &Study,
    measurements: &Measurements,
    horizon: &Horizon,
) -> Result<JointForecast> {
    let keys = &study.forecasting;
    let Some(start) = horizon.start.filter(|_| !study.measured.is_empty()) else {
        return Ok(JointForecast::default());
    };
    let entries = study.measured.iter().zip(&measurements.measured);
    let pasts = Error::gather(
        entries.map(|(entry, measured)| CleanHistory::new(entry, measured, keys, horizon, start)),
    )?;
    let histories: Vec<History> = pasts.iter().map(|past| past.history.clone()).collect();
    let forecast = match keys.model {
        Model::Paper => forecast_paper(
            &histories,
            &model_horizon(horizon),
            keys.history_hours,
            keys.jitter_mw2,
        ),
        Model::Calibrated => {
            forecast_calibrated(&histories, &model_horizon(horizon), keys.jitter_mw2)
        }
    };
    let forecast = forecast.map_err(|error| explain(error, study, &stamp(start)))?;
    let mut warnings: Vec<String> = pasts
        .iter()
        .filter_map(|past| past.quality.warning())
        .collect();
    if keys.model == Model::Calibrated {
        warnings.extend(fallbacks(study, &histories, &forecast));
    }
    Ok(JointForecast {
        forecast: Some(forecast),
        pasts,
        warnings,
    })
}

fn explain(error: gustflow_gpr::Error, study: &Study, start: &str) -> Error {
    match error {
        gustflow_gpr::Error::TooFewValues { series, values } => {
            let entry = &study.measured[series];
            Error::Data(format!(
                "{}: `{}` has only {values} steps before {start}; give more history",
                entry.source.place,
                entry.name()
            ))
        }
        other => study.fault(
            "forecast",
            format!("the forecast failed: {other}; check the series with `gustflow inspect`"),
        ),
    }
}

fn fallbacks(study: &Study, histories: &[History], forecast: &Forecast) -> Vec<String> {
    let mut warnings = Vec::new();
    let fits = || study.measured.iter().zip(&forecast.fits);
    let shortest = fits().min_by(|a, b| a.1.calibration_days.total_cmp(&b.1.calibration_days));
    if let Some((entry, fit)) = shortest.filter(|_| forecast.margin.is_none()) {
        warnings.push(format!(
            "too little history to calibrate: `{}` gives {:.0} days of past forecasts, and 28 are needed. \
             The forecast falls back to the uncalibrated Gaussian process, so the real risk may be above ε",
            entry.name(), fit.calibration_days
        ));
    }
    for ((entry, fit), history) in fits().zip(histories) {
        let Some(ahead) = history
            .day_ahead_mw
            .as_ref()
            .map(|mw| &mw[history.mw.len()..])
        else {
            continue;
        };
        let (name, covered, steps) = (
            entry.name(),
            ahead.iter().filter(|mw| !mw.is_nan()).count(),
            ahead.len(),
        );
        if !fit.uses_day_ahead {
            warnings.push(format!(
                "`{name}` is forecast from its history alone: `day_ahead` covers too little"
            ));
        } else if covered < steps {
            warnings.push(format!(
                "`day_ahead` of `{name}` covers {covered} of the {steps} steps"
            ));
        }
    }
    warnings
}

impl JointForecast {
    /// The factor on the Gaussian λ that past errors call for.
    pub fn margin(&self, epsilon: f64) -> f64 {
        self.forecast
            .as_ref()
            .and_then(|forecast| forecast.margin.as_ref())
            .map_or(1.0, |margin| margin.at(epsilon))
    }

    pub fn one_sided_margin(&self, epsilon: f64) -> f64 {
        self.forecast
            .as_ref()
            .and_then(|f| f.margin.as_ref())
            .map_or(1.0, |margin| margin.one_sided(epsilon))
    }

    pub fn is_calibrated(&self) -> bool {
        self.forecast
            .as_ref()
            .is_some_and(|forecast| forecast.margin.is_some())
    }
}
