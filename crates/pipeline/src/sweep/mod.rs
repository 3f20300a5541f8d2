//! `gustflow sweep`: every combination of the swept keys, side by side.

mod axes;
mod journal;
mod results;

use std::path::Path;
use std::sync::RwLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use self::axes::Axes;
use self::journal::Journal;
pub use self::results::Results;
use self::results::Row;
use crate::clock::Time;
use crate::error::{Error, Result};
use crate::files::{VERSION, file_name, sha256};
use crate::forecast::{Outlook, forecast};
use crate::ingest::{Cache, Reader};
use crate::output::as_run;
use crate::output::folder::Folder;
use crate::problem::{Initial, Statement};
use crate::progress::Counter;
use crate::shard::{self, Shard};
use crate::study::{Document, Override, Purpose, Study};
use crate::{machine, report};

pub const FILES: &[&str] = &["results.csv", "study.toml", "report.html", shard::FILE];
/// A sweep up to this size shows the bands of all its runs. A larger one shows those of its first variants.
const DETAILED_RUNS: usize = 24;

struct Sweep<'a> {
    document: Document,
    overrides: &'a [Override],
    axes: Axes,
    now: Time,
    reader: Reader,
    forecasts: Cache<Outlook>,
    /// A run that needs more than its share of the memory holds this alone.
    memory: RwLock<()>,
    reused: AtomicUsize,
}

pub fn run(
    path: &Path,
    overrides: &[Override],
    shard: Option<Shard>,
    out: &Path,
    now: Time,
) -> Result<String> {
    let document = Document::read(path)?;
    let base = document.resolved(overrides)?;
    let axes = Axes::read(&base, overrides)?;
    let (reader, forecasts, memory, reused) = Default::default();
    let sweep = Sweep {
        document,
        overrides,
        axes,
        now,
        reader,
        forecasts,
        memory,
        reused,
    };
    // A mistake that every run has is the study's.
    let first = (0..sweep.axes.runs())
        .find_map(|run| sweep.study(run).ok())
        .map_or_else(|| sweep.study(0), Ok)?;
    let inputs = sweep.reader.ingest(&first).map(|data| data.inputs);
    if sweep.axes.0.iter().all(|axis| {
        !axis.is_variants
            && !["wind", "load", "demand", "include"]
                .iter()
                .any(|key| axis.name.starts_with(key))
    }) {
        inputs.clone()?;
    }
    let hashes: Vec<String> = inputs
        .into_iter()
        .flatten()
        .map(|input| input.sha256)
        .collect();
    let job = sha256(format!("sweep {VERSION} {hashes:?} {}", base.table));

    let folder = Folder::claim(out, FILES)?;
    let (journal, runs) = (
        Journal::open(folder.path())?,
        shard::share(shard, sweep.axes.runs()),
    );
    let counter = Counter::new("runs", runs.len());
    let rows = Error::gather(machine::side_by_side(&runs, machine::cores(), |&run| {
        let row = match sweep.row(run, &journal) {
            Err(error @ Error::System(_)) => return Err(error),
            Err(error) => Row {
                status: "failed".into(),
                message: error.to_string().replace('\n', " "),
                ..Row::default()
            },
            Ok(row) => row,
        };
        if row.status == "failed" {
            tracing::warn!("run {} failed: {}", run + 1, row.message);
        }
        counter.count();
        Ok(Row {
            run,
            places: sweep.axes.places(run),
            ..row
        })
    }))?;
    drop(counter);
    let (overlaid, study) = (sweep.axes.overlaid(), as_run::absolute(&base).to_string());
    let results = Results {
        title: file_name(path),
        study,
        axes: sweep.axes.0,
        overlaid,
        rows,
    };
    let reused = Some(sweep.reused.into_inner()).filter(|&runs| runs > 0);
    let reused = reused
        .map(|runs| format!("Resumed        {runs} runs were done already\n"))
        .unwrap_or_default();
    Ok(reused + &results.publish(&folder, shard.map(|shard| (shard, job)))?)
}

impl Sweep<'_> {
    fn study(&self, run: usize) -> Result<Study> {
        let mut document = self
            .document
            .resolved(&[self.overrides, &self.axes.overrides(run)].concat())?;
        document.table.remove("sweep");
        Study::new(document, Purpose::Dispatch)
    }

    fn is_detailed(&self, run: usize) -> bool {
        let mut places = self.axes.places(run).into_iter().enumerate();
        self.axes.runs() <= DETAILED_RUNS
            || places.all(|(k, place)| place == 0 || (k == self.axes.overlaid() && place < 8))
    }

    fn row(&self, run: usize, journal: &Journal) -> Result<Row> {
        let study = &self.study(run)?;
        machine::check_memory(study)?;
        let data = &self.reader.ingest(study)?;
        let horizon = &data.horizon(study, self.now)?;
        // The study counts by its values, so a new comment or a longer sweep outdates nothing.
        let hashes: Vec<&str> = data.inputs[study.document.inputs.len()..]
            .iter()
            .map(|input| &*input.sha256)
            .collect();
        let key = sha256(format!(
            "{VERSION} {horizon:?} {hashes:?} {}",
            study.document.table
        ));
        let is_enough = |row: &&Row| row.detail.is_some() || !self.is_detailed(run);
        if let Some(row) = journal.get(&key).filter(is_enough) {
            self.reused.fetch_add(1, Ordering::Relaxed);
            return Ok(Row {
                detail: row.detail.clone().filter(|_| self.is_detailed(run)),
                ..row.clone()
            });
        }

        let is_large = machine::workers(machine::needed_bytes(study)) < machine::cores();
        let _held = if is_large {
            (Some(self.memory.write()), None)
        } else {
            (None, Some(self.memory.read()))
        };
        let series: Vec<_> = study
            .measured
            .iter()
            .map(|entry| entry.identity())
            .collect();
        let shared = format!("{:?}", (series, &study.forecasting, horizon));
        let outlook = &self
            .forecasts
            .get(shared, || forecast(study, data, horizon))?;
        let statement = Statement {
            study,
            data,
            horizon,
            outlook,
        };
        let (summary, dispatch) = crate::run::dispatch(
            statement,
            &Initial::of(study),
            &crate::run::settings(study, 1),
        )?;
        let detail = self
            .is_detailed(run)
            .then(|| report::run_view(statement, &summary, dispatch.as_ref()))
            .transpose()?;
        let row = Row {
            status: summary.status.to_owned(),
            expected_cost: summary.expected_cost,
            seconds: Some(summary.solver.seconds),
            cost_of_uncertainty: summary.cost_of_uncertainty,
            storage_share: summary.uncertainty_shares.map(|shares| shares.storage),
            max_violation_mw: summary.max_violation_mw,
            method: summary.solver.method.to_owned(),
            iterations: Some(summary.solver.iterations),
            message: summary
                .message
                .unwrap_or_default()
                .lines()
                .take(2)
                .map(str::trim)
                .collect::<Vec<_>>()
                .join(" "),
            warnings: summary.warnings,
            detail,
            ..Row::default()
        };
        // A time limit may be kept on a quieter day.
        if row.status != "not_converged" {
            journal.add(key, &row)?;
        }
        Ok(row)
    }
}
