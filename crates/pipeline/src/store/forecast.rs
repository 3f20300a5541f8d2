//! forecast.json.

use gustflow_gpr::{FitReport, Forecast};
use ndarray::Array2;
use serde_json::{Map, Value, json};

use super::folder::Draft;
use crate::base::clock::{Horizon, stamp};
use crate::base::error::Result;
use crate::base::files::FORMAT_VERSION;
use crate::forecast::JointForecast;
use crate::study::{Model, Study};

pub const FILE: &str = "forecast.json";

#[derive(serde::Serialize)]
struct ForecastFile<'a> {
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

pub fn write(
    draft: &mut Draft,
    study: &Study,
    horizon: &Horizon,
    joint: &JointForecast,
) -> Result<()> {
    let names: Vec<String> = study
        .measured
        .iter()
        .map(|entry| entry.name().to_owned())
        .collect();
    let fits = joint.forecast.iter().flat_map(|forecast| &forecast.fits);
    let rows = |matrix: fn(&Forecast) -> &Array2<f64>| {
        joint
            .forecast
            .iter()
            .flat_map(|forecast| matrix(forecast).rows())
            .map(|row| row.to_vec())
            .collect()
    };
    let content = ForecastFile {
        format_version: FORMAT_VERSION,
        start: horizon.start.map(stamp),
        step_minutes: horizon.step_minutes,
        model: study.forecasting.model,
        calibrated: joint.is_calibrated(),
        lambda_margin: joint.margin(study.risk.epsilon),
        warnings: &joint.warnings,
        fits: fits
            .zip(&names)
            .zip(&joint.pasts)
            .map(|((report, name), past)| fit(report, name, past.scale))
            .collect(),
        mean_mw: rows(|forecast| &forecast.mean_mw),
        covariance_mw2: rows(|forecast| &forecast.covariance_mw2),
        names,
    };
    draft.write(FILE, |file| Ok(serde_json::to_writer(file, &content)?))
}

fn fit(report: &FitReport, name: &str, scale: f64) -> Value {
    let parameters = report
        .kernel
        .parameters()
        .into_iter()
        .map(|(name, value)| (name.to_string(), json!(value)));
    json!({
        "name": name,
        "series_scale": scale,
        "parameters": parameters.collect::<Map<_, _>>(),
        "log_likelihood": report.log_likelihood,
        "offset_mw": report.offset_mw,
        "scale_mw": report.scale_mw,
        "jitter_mw2": report.jitter_mw2,
        "calibration_days": report.calibration_days,
        "uses_day_ahead": report.uses_day_ahead,
    })
}
