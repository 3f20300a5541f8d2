//! `gustflow backtest`: each day is forecast from its past alone, dispatched, and played against what was measured.

mod day;
mod output;
mod play;
mod risk;
mod skill;

use std::ops::RangeInclusive;
use std::path::Path;

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

use self::day::{Day, Prepared};
use crate::error::{Error, Result};
use crate::files::{VERSION, file_name, sha256};
use crate::ingest::{Data, Reader};
use crate::machine::{self, side_by_side};
use crate::output::as_run;
use crate::output::folder::Folder;
use crate::problem::Initial;
use crate::progress::Counter;
use crate::shard::{self, Shard};
use crate::study::{Model, Study};

pub const FILES: &[&str] = &[
    "backtest.json",
    "days.csv",
    "forecasts.csv",
    "study.toml",
    "report.html",
    shard::FILE,
];
/// Days whose forecasts and plans are in memory together, for each worker.
const BATCH_DAYS: usize = 8;

/// All that a backtest's outputs are made from.
#[derive(Clone, Serialize, Deserialize)]
pub struct Replay {
    title: String,
    study: String,
    from: NaiveDate,
    to: NaiveDate,
    model: Model,
    epsilon: f64,
    step_minutes: u32,
    forecast_only: bool,
    names: Vec<String>,
    warnings: Vec<String>,
    inputs: serde_json::Value,
    pub days: Vec<Day>,
}

/// A study without a grid is only forecast.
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
        return Err(study.fault(
            "wind",
            "there are no measurements to test against; add a [[wind]] or a [[load]] entry",
        ));
    }
    machine::check_memory(study)?;
    let data = Reader::default().ingest(study)?;
    let folder = Folder::claim(out, FILES)?;
    let all: Vec<NaiveDate> = from.iter_days().take_while(|&date| date <= to).collect();
    let dates: Vec<NaiveDate> = shard::share(shard, all.len())
        .into_iter()
        .map(|at| all[at])
        .collect();
    let mut warnings = data.warnings.clone();
    if !study.given.is_empty() && study.grid.is_some() {
        warnings.push(
            "[[disturbance]] entries have no measurements and stay at their means, so the real risk is higher".into(),
        );
    }
    let hashes: Vec<&str> = data.inputs.iter().map(|input| &*input.sha256).collect();
    let job = sha256(format!(
        "backtest {VERSION} {from} {to} {hashes:?} {}",
        study.document.table
    ));
    let replay = Replay {
        title: file_name(&study.document.path),
        study: as_run::table(study, false).to_string(),
        from,
        to,
        model: study.forecasting.model,
        epsilon: study.risk.epsilon,
        step_minutes: study.timing.step_minutes,
        forecast_only: study.grid.is_none(),
        names: study
            .measured
            .iter()
            .map(|entry| entry.name.clone())
            .collect(),
        warnings,
        inputs: serde_json::json!(data.inputs),
        days: replay(study, &data, &dates)?,
    };
    replay.publish(&folder, shard.map(|shard| (shard, job)))
}

fn replay(study: &Study, data: &Data, dates: &[NaiveDate]) -> Result<Vec<Day>> {
    let workers = machine::workers(machine::needed_bytes(study) * 2);
    let batch = if machine::workers(machine::needed_bytes(study) * BATCH_DAYS as u64) < workers {
        1
    } else {
        BATCH_DAYS
    };
    let (counter, mut initial, mut days) = (
        Counter::new("days", dates.len()),
        Initial::of(study),
        Vec::new(),
    );
    for dates in dates.chunks(batch * workers) {
        let mut batch = Vec::new();
        for (&date, prepared) in dates.iter().zip(side_by_side(dates, workers, |&date| {
            Prepared::new(study, data, date)
        })) {
            match prepared {
                Ok(prepared) => batch.push(prepared),
                Err(Error::Data(cause)) => {
                    days.push(Day::skipped(date, cause));
                    counter.count();
                }
                Err(other) => return Err(other),
            }
        }
        // The storage level links the days' own dispatches. Everything else is independent.
        let mut played = Vec::new();
        for prepared in &batch {
            let start = initial.clone();
            let own = study
                .grid
                .as_ref()
                .map(|_| play::own(prepared, &mut initial))
                .transpose()?;
            played.push((prepared, start, own));
        }
        days.extend(Error::gather(side_by_side(
            &played,
            workers,
            |(prepared, start, own)| {
                let dispatch = own
                    .clone()
                    .map(|own| play::with_peers(own, prepared, start))
                    .transpose()?;
                counter.count();
                Ok(prepared.scored(dispatch))
            },
        ))?);
    }
    Ok(days)
}
