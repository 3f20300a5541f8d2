//! The second stage: the joint forecast of the wind farms and loads.

use gustflow_gpr::{Forecast, History, forecast_calibrated, forecast_paper};
use serde_json::{Map, Value, json};

use crate::clock::{Horizon, stamp};
use crate::error::{Error, Result};
use crate::files::FORMAT_VERSION;
use crate::history::{DataQuality, Past};
use crate::ingest::Data;
use crate::study::{Model, Study};

/// In the grid's MW. Wind and load are both positive.
#[derive(Default)]
pub struct Outlook {
    /// None if the study has no series.
    pub forecast: Option<Forecast>,
    pub histories: Vec<History>,
    pub scales: Vec<f64>,
    pub quality: Vec<DataQuality>,
    pub warnings: Vec<String>,
}

pub fn model_horizon(horizon: &Horizon) -> gustflow_gpr::Horizon {
    let start_hours = horizon
        .start
        .map_or(0.0, |start| start.timestamp() as f64 / 3600.0);
    gustflow_gpr::Horizon::new(horizon.steps(), horizon.step_hours(), start_hours)
}

pub fn forecast(study: &Study, data: &Data, horizon: &Horizon) -> Result<Outlook> {
    let (mut outlook, keys) = (Outlook::default(), &study.forecasting);
    let Some(start) = horizon.start.filter(|_| !study.measured.is_empty()) else {
        return Ok(outlook);
    };
    let entries = study.measured.iter().zip(&data.measured);
    let pasts = entries.map(|(entry, (series, ahead))| {
        Past::new(entry, (series, ahead.as_deref()), keys, horizon, start)
    });
    for past in Error::gather(pasts)? {
        outlook.warnings.extend(past.quality.warning());
        outlook.histories.push(past.history);
        outlook.scales.push(past.scale);
        outlook.quality.push(past.quality);
    }
    let forecast = match keys.model {
        Model::Paper => forecast_paper(
            &outlook.histories,
            &model_horizon(horizon),
            keys.history_hours,
            keys.jitter_mw2,
        ),
        Model::Calibrated => {
            forecast_calibrated(&outlook.histories, &model_horizon(horizon), keys.jitter_mw2)
        }
    };
    let forecast = forecast.map_err(|error| match error {
        gustflow_gpr::Error::TooFewValues { series, values } => {
            let (place, name) = (
                &study.measured[series].source.place,
                &study.measured[series].name,
            );
            Error::Data(format!(
                "{place}: `{name}` has only {values} steps before {}; give more history",
                stamp(start)
            ))
        }
        other => study.fault(
            "forecast",
            format!("the forecast failed: {other}; check the series with `gustflow inspect`"),
        ),
    })?;
    if keys.model == Model::Calibrated {
        outlook
            .warnings
            .extend(fallbacks(study, &outlook.histories, &forecast));
    }
    Ok(Outlook {
        forecast: Some(forecast),
        ..outlook
    })
}

fn fallbacks(study: &Study, histories: &[History], forecast: &Forecast) -> Vec<String> {
    let mut warnings = Vec::new();
    let fits = || study.measured.iter().zip(&forecast.fits);
    let shortest = fits().min_by(|a, b| a.1.calibration_days.total_cmp(&b.1.calibration_days));
    if let Some((entry, fit)) = shortest.filter(|_| forecast.margin.is_none()) {
        warnings.push(format!(
            "too little history to calibrate: `{}` gives {:.0} days of past forecasts, and 28 are needed. \
             The forecast falls back to the uncalibrated Gaussian process, so the real risk may be above ε",
            entry.name, fit.calibration_days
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
            &entry.name,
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

impl Outlook {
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

    /// The content of forecast.json.
    pub fn file(&self, study: &Study, horizon: &Horizon) -> ForecastFile<'_> {
        let fits = self
            .forecast
            .iter()
            .flat_map(|forecast| &forecast.fits)
            .zip(&study.measured)
            .zip(&self.scales);
        let fit =
            |((fit, entry), scale): ((&gustflow_gpr::FitReport, &crate::study::Measured), &f64)| {
                let parameters = fit
                    .kernel
                    .parameters()
                    .into_iter()
                    .map(|(name, value)| (name.to_string(), json!(value)));
                json!({
                    "name": entry.name,
                    "series_scale": scale,
                    "parameters": parameters.collect::<Map<_, _>>(),
                    "log_likelihood": fit.log_likelihood,
                    "offset_mw": fit.offset_mw,
                    "scale_mw": fit.scale_mw,
                    "jitter_mw2": fit.jitter_mw2,
                    "calibration_days": fit.calibration_days,
                    "uses_day_ahead": fit.uses_day_ahead,
                })
            };
        ForecastFile {
            format_version: FORMAT_VERSION,
            start: horizon.start.map(stamp),
            step_minutes: horizon.step_minutes,
            names: study
                .measured
                .iter()
                .map(|entry| entry.name.clone())
                .collect(),
            model: study.forecasting.model,
            calibrated: self.is_calibrated(),
            lambda_margin: self.margin(study.risk.epsilon),
            warnings: &self.warnings,
            fits: fits.map(fit).collect(),
            mean_mw: self
                .forecast
                .iter()
                .flat_map(|f| f.mean_mw.rows())
                .map(|row| row.to_vec())
                .collect(),
            covariance_mw2: self
                .forecast
                .iter()
                .flat_map(|f| f.covariance_mw2.rows())
                .map(|row| row.to_vec())
                .collect(),
        }
    }
}

#[derive(serde::Serialize)]
pub struct ForecastFile<'a> {
    format_version: u64,
    start: Option<String>,
    step_minutes: u32,
    names: Vec<String>,
    model: Model,
    calibrated: bool,
    lambda_margin: f64,
    warnings: &'a [String],
    fits: Vec<Value>,
    mean_mw: Vec<Vec<f64>>,
    covariance_mw2: Vec<Vec<f64>>,
}
