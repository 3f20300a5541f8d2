//! `gustflow backtest`: ingest, replay the days, publish.

use std::ops::RangeInclusive;
use std::path::Path;

use chrono::NaiveDate;
use serde_json::json;

use crate::backtest::{BacktestResult, Day, DayResult, Diary, Done, replay};
use crate::base::error::{Error, Result};
use crate::base::files::{VERSION, file_name, sha256};
use crate::base::share::{Shard, share, weeks};
use crate::ingest::Reader;
use crate::planning::check_memory;
use crate::report;
use crate::store::folder::Folder;
use crate::store::journal::Journal;
use crate::store::shard::{self, Work};
use crate::store::{as_run, operation};
use crate::study::Study;

pub const FILES: &[&str] = &[
    "backtest.json",
    "days.csv",
    "forecasts.csv",
    "study.toml",
    "report.html",
    operation::FILE,
    shard::FILE,
];

pub fn run(
    study: &Study,
    dates: RangeInclusive<NaiveDate>,
    shard: Option<Shard>,
    out: &Path,
) -> Result<String> {
    let (from, to) = dates.into_inner();
    if from > to {
        return Err(Error::Input(format!(
            "--from {from} lies after --to {to}; swap them"
        )));
    }
    if study.measured.is_empty() {
        return Err(study.fault("wind", "there are no measurements to test against; add a [[wind]], a [[solar]] or a [[load]] entry"));
    }
    study.require_initial_levels("a backtest")?;
    check_memory(study)?;
    let measurements = Reader::default().ingest(study)?;
    let folder = Folder::claim(out, FILES)?.keeping(as_run::named_files(&study.document));

    let all: Vec<NaiveDate> = from.iter_days().take_while(|&date| date <= to).collect();
    let operated_shard = shard.filter(|_| study.grid.is_some());
    let places =
        operated_shard.map_or_else(|| share(shard, all.len()), |shard| weeks(shard, all.len()));
    let dates: Vec<NaiveDate> = places.into_iter().map(|at| all[at]).collect();
    let mut warnings = measurements.warnings.clone();
    if let Some(first) = dates
        .first()
        .filter(|&&first| operated_shard.is_some() && first > from)
    {
        warnings.push(format!("on {first} a shard begins, so storage and units start from the study's values and not from the day before"));
    }
    if !study.given.is_empty() && study.grid.is_some() {
        warnings.push("[[disturbance]] entries have no measurements and stay at their means, so the real risk is higher".into());
    }
    let journal = study
        .grid
        .as_ref()
        .map(|_| Journal::<Done>::open(folder.path()))
        .transpose()?;
    let diary = journal.as_ref().map(|journal| journal as &dyn Diary);
    let days = replay(study, &measurements, &dates, diary, &mut warnings)?;

    let hashes: Vec<&str> = measurements
        .inputs
        .iter()
        .map(|input| &*input.sha256)
        .collect();
    let job = sha256(format!(
        "backtest {VERSION} {from} {to} {hashes:?} {}",
        study.document.table
    ));
    let result = BacktestResult {
        title: file_name(&study.document.path),
        study: as_run::table(study, false).to_string(),
        from,
        to,
        model: study.forecasting.model,
        epsilon: study.risk.epsilon,
        step_minutes: study.timing.step_minutes,
        forecast_only: study.grid.is_none(),
        reserve_rules: study
            .operating
            .reserve_rules
            .iter()
            .map(|rule| (rule.load_share, rule.wind_share))
            .collect(),
        names: study
            .measured
            .iter()
            .map(|entry| entry.name().to_owned())
            .collect(),
        warnings,
        inputs: json!(measurements.inputs),
        days,
    };
    publish(result, &folder, shard.map(|shard| (shard, job)))
}

pub fn publish(
    mut result: BacktestResult,
    folder: &Folder,
    shard: Option<(Shard, String)>,
) -> Result<String> {
    result.days.sort_by_key(|day| day.date);
    if shard.is_none() && result.days.iter().all(|day| day.skipped.is_some()) {
        return Err(Error::Data(
            result
                .days
                .last()
                .and_then(|day| day.skipped.clone())
                .unwrap_or_default(),
        ));
    }
    for warning in result.all_warnings() {
        tracing::warn!("{warning}");
    }
    let summary = result.summary();
    let daily = |day: &Day| json!({ "date": day.date, "costs": day.dispatch.as_ref().map(DayResult::costs), "broken": day.broken() });
    let view = json!({ "title": result.title, "summary": summary, "days": result.days.iter().map(daily).collect::<Vec<_>>() });
    let mut draft = folder.draft()?;
    draft.text(as_run::FILE, &result.study)?;
    result.write_tables(&mut draft)?;
    report::write(&mut draft, report::Page::Backtest, &view)?;
    if let Some((shard, job)) = shard {
        shard::write(&mut draft, shard, job, Work::Backtest(result.clone()))?;
    }
    draft.json("backtest.json", &summary)?;
    draft.publish()?;
    Ok(report::backtest_text(&result) + &folder.closing())
}
