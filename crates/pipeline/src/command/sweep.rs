//! `gustflow sweep`: every combination of the swept keys, side by side.

use std::path::Path;
use std::sync::RwLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::base::cache::Cache;
use crate::base::clock::{Horizon, Time};
use crate::base::error::{Error, Result};
use crate::base::files::{VERSION, file_name, sha256};
use crate::base::machine;
use crate::base::progress::Counter;
use crate::base::share::{Shard, share};
use crate::config::{Document, Override};
use crate::forecast::{JointForecast, forecast};
use crate::ingest::{Measurements, Reader};
use crate::planning::{self, DayInputs, Initial};
use crate::report;
use crate::store::folder::Folder;
use crate::store::journal::Journal;
use crate::store::shard::{self, Work};
use crate::store::summary::Summary;
use crate::store::sweep::{Row, SweepResult};
use crate::store::{as_run, schedule};
use crate::study::sweep::Axes;
use crate::study::{Purpose, Study};

pub const FILES: &[&str] = &["results.csv", "study.toml", "report.html", shard::FILE];
/// A sweep up to this size shows the bands of all its runs. A larger one shows those of its first variants.
const DETAILED_RUNS: usize = 24;

/// Rises when the same study comes to give another result, so that no older one is reused.
const MODEL_VERSION: u32 = 2;
/// Sweeping a key of these may change which files are read.
const WITH_FILES: [&str; 7] = [
    "wind",
    "solar",
    "load",
    "demand",
    "profile",
    "generator",
    "include",
];

struct Sweep<'a> {
    document: Document,
    overrides: &'a [Override],
    axes: Axes,
    now: Time,
    reader: Reader,
    forecasts: Cache<JointForecast>,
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
    let sweep = Sweep {
        axes: Axes::read(&base, overrides)?,
        document,
        overrides,
        now,
        reader: Reader::default(),
        forecasts: Cache::default(),
        memory: RwLock::default(),
        reused: AtomicUsize::default(),
    };
    let job = sha256(format!(
        "sweep {VERSION} {MODEL_VERSION} {:?} {}",
        sweep.hashes()?,
        base.table
    ));
    let folder = Folder::claim(out, FILES)?.keeping(as_run::named_files(&base));

    let rows = sweep.rows(
        &share(shard, sweep.axes.runs()),
        &Journal::open(folder.path())?,
    )?;

    let resumed = match sweep.reused.into_inner() {
        0 => String::new(),
        runs => format!("Resumed        {runs} runs were done already\n"),
    };
    let result = SweepResult {
        title: file_name(path),
        study: as_run::absolute(&base).to_string(),
        overlaid: sweep.axes.overlaid(),
        axes: sweep.axes.0,
        rows,
    };
    Ok(resumed + &publish(result, &folder, shard.map(|shard| (shard, job)))?)
}

pub fn publish(
    mut result: SweepResult,
    folder: &Folder,
    shard: Option<(Shard, String)>,
) -> Result<String> {
    result.tidy();
    let view = serde_json::json!({
        "title": result.title,
        "axes": result.axes,
        "overlaid": result.overlaid,
        "rows": result.rows,
        "version": VERSION,
    });
    let mut draft = folder.draft()?;
    draft.text(as_run::FILE, &result.study)?;
    report::write(&mut draft, report::Page::Sweep, &view)?;
    if let Some((shard, job)) = shard {
        shard::write(&mut draft, shard, job, Work::Sweep(result.clone()))?;
    }
    draft.write("results.csv", |file| result.write_table(file))?;
    draft.publish()?;
    Ok(format!(
        "Runs           {}\n{}",
        report::counted(&result.runs_by_status()),
        folder.closing()
    ))
}

impl Sweep<'_> {
    /// Of the inputs of the first sound run. A mistake that every run has is the study's.
    fn hashes(&self) -> Result<Vec<String>> {
        let first = (0..self.axes.runs())
            .find_map(|run| self.study(run).ok())
            .map_or_else(|| self.study(0), Ok)?;
        let changes_files = self.axes.0.iter().any(|axis| {
            axis.is_variants || WITH_FILES.iter().any(|key| axis.name.starts_with(key))
        });
        match self.reader.ingest(&first) {
            Ok(measurements) => Ok(measurements
                .inputs
                .into_iter()
                .map(|input| input.sha256)
                .collect()),
            Err(_) if changes_files => Ok(Vec::new()),
            Err(error) => Err(error),
        }
    }

    fn rows(&self, runs: &[usize], journal: &Journal<Row>) -> Result<Vec<Row>> {
        let counter = Counter::new("runs", runs.len());
        Error::gather(machine::side_by_side(runs, machine::cores(), |&run| {
            let row = match self.row(run, journal) {
                Ok(row) => row,
                Err(error @ Error::System(_)) => return Err(error),
                Err(error) => {
                    let message = error.to_string().replace('\n', " ");
                    tracing::warn!("run {} failed: {message}", run + 1);
                    Row {
                        status: "failed".into(),
                        message,
                        ..Row::default()
                    }
                }
            };
            counter.count();
            Ok(Row {
                run,
                places: self.axes.places(run),
                ..row
            })
        }))
    }

    fn row(&self, run: usize, journal: &Journal<Row>) -> Result<Row> {
        let study = &self.study(run)?;
        planning::check_memory(study)?;
        let measurements = &self.reader.ingest(study)?;
        let horizon = &measurements.horizon(study, self.now)?;
        let is_detailed = self.is_detailed(run);
        let key = journal_key(study, measurements, horizon);
        if let Some(row) = journal
            .get(&key)
            .filter(|row| row.detail.is_some() || !is_detailed)
        {
            self.reused.fetch_add(1, Ordering::Relaxed);
            return Ok(Row {
                detail: row.detail.clone().filter(|_| is_detailed),
                ..row.clone()
            });
        }
        let is_large = machine::workers(planning::needed_bytes(study)) < machine::cores();
        let _alone = is_large.then(|| self.memory.write());
        let _beside_others = (!is_large).then(|| self.memory.read());
        let series: Vec<_> = study
            .measured
            .iter()
            .map(|entry| entry.identity())
            .collect();
        let shared = format!("{:?}", (series, &study.forecasting, horizon));
        let forecast = &self
            .forecasts
            .get(shared, || forecast(study, measurements, horizon))?;
        let inputs = DayInputs {
            study,
            measurements,
            horizon,
            forecast,
        };
        let initial = Initial::of(study);
        let settings = planning::settings(study, 1);
        let planned = planning::plan(inputs, &initial, &settings, &mut |_| {})?
            .with_cost_of_uncertainty(&settings);
        let summary = Summary::new(inputs, &initial, &planned);
        let view = || {
            let tracks = planned
                .solved()
                .map(|(problem, plan)| schedule::tracks(problem, plan));
            report::run_view(inputs, &summary, &planned, &tracks.unwrap_or_default())
        };
        let row = Row {
            detail: is_detailed.then(view).transpose()?,
            ..Row::of(summary)
        };
        // A time limit may be kept on a quieter day.
        if !matches!(planned.result(), Err(Error::NotConverged(_))) {
            journal.add(key, &row)?;
        }
        Ok(row)
    }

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
}

/// The study counts by its values, so a new comment or a longer sweep outdates nothing.
fn journal_key(study: &Study, measurements: &Measurements, horizon: &Horizon) -> String {
    let files = &measurements.inputs[study.document.inputs.len()..];
    let hashes: Vec<&str> = files.iter().map(|input| &*input.sha256).collect();
    sha256(format!(
        "{VERSION} {MODEL_VERSION} {horizon:?} {hashes:?} {}",
        study.document.table
    ))
}
