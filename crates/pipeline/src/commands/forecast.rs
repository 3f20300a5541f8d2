//! `gustflow forecast`.

use std::path::Path;

use crate::clock::{Time, stamp};
use crate::error::Result;
use crate::files::{FORMAT_VERSION, VERSION};
use crate::forecast::forecast;
use crate::ingest::Reader;
use crate::machine::check_memory;
use crate::output::as_run;
use crate::output::folder::Folder;
use crate::progress::Stages;
use crate::run::dated;
use crate::study::Study;

pub fn run(study: &Study, out: &Path, now: Time) -> Result<String> {
    if study.measured.is_empty() {
        return Err(study.fault(
            "wind",
            "there is nothing to forecast; add a [[wind]] or a [[load]] entry",
        ));
    }
    check_memory(study)?;
    let mut stages = Stages::default();
    let data = stages.time("ingest", || Reader::default().ingest(study))?;
    let horizon = data.horizon(study, now)?;
    let out = dated(out, study, &horizon, now);
    let folder = Folder::claim(&out, &["study.toml", "forecast.json", "summary.json"])?;
    let outlook = stages.time("forecast", || forecast(study, &data, &horizon))?;
    let warnings: Vec<&String> = data.warnings.iter().chain(&outlook.warnings).collect();
    warnings
        .iter()
        .for_each(|warning| tracing::warn!("{warning}"));

    let (mut draft, mut table) = (folder.draft()?, as_run::table(study, false));
    as_run::pin_start(&mut table, study, &horizon);
    draft.text("study.toml", &table.to_string())?;
    draft.write("forecast.json", |file| {
        Ok(serde_json::to_writer(file, &outlook.file(study, &horizon))?)
    })?;
    let summary = serde_json::json!({
        "format_version": FORMAT_VERSION,
        "warnings": warnings,
        "stage_seconds": stages.seconds(),
        "forecast_model": study.forecasting.model,
        "calibrated": outlook.is_calibrated(),
        "data_quality": outlook.quality,
        "version": VERSION,
        "inputs": data.inputs,
    });
    draft.json("summary.json", &summary)?;
    draft.publish()?;

    let (steps, start) = (horizon.steps(), stamp(horizon.start.unwrap_or(now)));
    let mut text = format!(
        "Forecast of {steps} × {} min from {start}\n",
        horizon.step_minutes
    );
    for ((j, entry), forecast) in study
        .measured
        .iter()
        .enumerate()
        .zip(outlook.forecast.iter().cycle())
    {
        let std_mw =
            |step: usize| forecast.covariance_mw2.diag()[step * study.measured.len() + j].sqrt();
        let (mean_mw, first, last) = (
            forecast.mean_mw.row(j).sum() / steps as f64,
            std_mw(0),
            std_mw(steps - 1),
        );
        text += &format!(
            "  {}: {mean_mw:.1} MW on average, σ from {first:.1} to {last:.1} MW\n",
            entry.name
        );
    }
    Ok(text + &format!("Files in {}\n", out.display()))
}
