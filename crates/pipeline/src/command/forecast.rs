//! `gustflow forecast`: ingest, forecast, publish.

use std::path::Path;

use gustflow_gpr::Forecast;

use super::out::dated;
use crate::base::clock::{Horizon, Time, stamp};
use crate::base::error::Result;
use crate::base::files::{FORMAT_VERSION, VERSION};
use crate::base::progress::Stages;
use crate::forecast::forecast;
use crate::ingest::Reader;
use crate::planning::check_memory;
use crate::store::folder::Folder;
use crate::store::{self, as_run, summary};
use crate::study::Study;

pub fn run(study: &Study, out: &Path, now: Time) -> Result<String> {
    if study.measured.is_empty() {
        return Err(study.fault(
            "wind",
            "there is nothing to forecast; add a [[wind]], a [[solar]] or a [[load]] entry",
        ));
    }
    check_memory(study)?;
    let mut stages = Stages::default();
    let measurements = stages.time("ingest", || Reader::default().ingest(study))?;
    let horizon = measurements.horizon(study, now)?;
    let out = dated(out, study, &horizon, now);
    let folder = Folder::claim(&out, &[as_run::FILE, store::forecast::FILE, summary::FILE])?
        .keeping(as_run::named_files(&study.document));
    let joint = stages.time("forecast", || forecast(study, &measurements, &horizon))?;

    let warnings: Vec<&String> = measurements
        .warnings
        .iter()
        .chain(&joint.warnings)
        .collect();
    for warning in &warnings {
        tracing::warn!("{warning}");
    }
    let summary = serde_json::json!({
        "format_version": FORMAT_VERSION,
        "warnings": warnings,
        "stage_seconds": stages.seconds(),
        "forecast_model": study.forecasting.model,
        "calibrated": joint.is_calibrated(),
        "data_quality": joint.pasts.iter().map(|past| &past.quality).collect::<Vec<_>>(),
        "version": VERSION,
        "inputs": measurements.inputs,
    });
    let mut table = as_run::table(study, false);
    as_run::pin_start(&mut table, study, &horizon);
    let mut draft = folder.draft()?;
    draft.text(as_run::FILE, &table.to_string())?;
    store::forecast::write(&mut draft, study, &horizon, &joint)?;
    draft.json(summary::FILE, &summary)?;
    draft.publish()?;
    let text = joint
        .forecast
        .map(|forecast| describe(study, &horizon, &forecast));
    Ok(format!(
        "{}Files in {}\n",
        text.unwrap_or_default(),
        out.display()
    ))
}

fn describe(study: &Study, horizon: &Horizon, forecast: &Forecast) -> String {
    let steps = horizon.steps();
    let mut text = format!(
        "Forecast of {steps} × {} min from {}\n",
        horizon.step_minutes,
        stamp(horizon.start.unwrap_or_default())
    );
    for (j, entry) in study.measured.iter().enumerate() {
        let std_mw =
            |step: usize| forecast.covariance_mw2.diag()[step * study.measured.len() + j].sqrt();
        let mean_mw = forecast.mean_mw.row(j).sum() / steps as f64;
        text += &format!(
            "  {}: {mean_mw:.1} MW on average, σ from {:.1} to {:.1} MW\n",
            entry.name(),
            std_mw(0),
            std_mw(steps - 1)
        );
    }
    text
}
