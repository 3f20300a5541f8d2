//! The first stage: the study's series, as their files have them.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use chrono::DateTime;
use gustflow_series::{Series, read};

use crate::clock::{Horizon, Time};
use crate::error::{Error, Result};
use crate::files::Input;
use crate::study::{Source, Start, Study};

/// A full cache starts afresh, so that a long sweep does not fill the memory.
const MOST_KEPT: usize = 256;

/// Results that several runs share.
pub struct Cache<T>(Mutex<HashMap<String, Arc<Slot<T>>>>);

type Slot<T> = OnceLock<Result<Arc<T>>>;

impl<T> Default for Cache<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T> Cache<T> {
    pub fn get(&self, key: String, make: impl FnOnce() -> Result<T>) -> Result<Arc<T>> {
        let mut slots = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if slots.len() >= MOST_KEPT && !slots.contains_key(&key) {
            slots.clear();
        }
        let cell = slots.entry(key).or_default().clone();
        drop(slots);
        cell.get_or_init(|| make().map(Arc::new)).clone()
    }
}

#[derive(Default)]
pub struct Reader {
    series: Cache<Series>,
    hashes: Cache<Input>,
}

pub struct Data {
    /// One a wind farm or load: its measurements and its day-ahead forecast.
    pub measured: Vec<(Arc<Series>, Option<Arc<Series>>)>,
    pub demand: Option<Arc<Series>>,
    /// The study and its case among them.
    pub inputs: Vec<Input>,
    pub warnings: Vec<String>,
}

impl Reader {
    pub fn ingest(&self, study: &Study) -> Result<Data> {
        let mut warnings = Vec::new();
        let measured = Error::gather(study.measured.iter().map(|entry| {
            let day_ahead = match entry
                .day_ahead
                .as_ref()
                .map(|source| self.series(source, &entry.name))
            {
                Some(Err(Error::Data(cause))) => {
                    warnings.push(format!(
                        "{cause}; `{}` is forecast from its history alone",
                        entry.name
                    ));
                    None
                }
                other => other.transpose()?,
            };
            let series = self.series(&entry.source, &entry.name)?;
            if day_ahead
                .as_ref()
                .is_some_and(|ahead| Arc::ptr_eq(ahead, &series))
            {
                let (place, name) = (&entry.source.place, &entry.name);
                return Err(Error::Input(format!(
                    "{place}: `{name}` is its own `day_ahead`; give that another `series`"
                )));
            }
            Ok((series, day_ahead))
        }))?;
        let demand_source = study
            .demand
            .source
            .as_ref()
            .filter(|_| study.grid.is_some());
        let demand = demand_source
            .map(|source| self.series(source, "demand"))
            .transpose()?;
        let all = measured
            .iter()
            .flat_map(|(series, ahead)| ahead.iter().chain([series]))
            .chain(&demand);
        for note in all.flat_map(|series| series.notes()) {
            if !warnings.contains(note) {
                warnings.push(note.clone());
            }
        }
        let sources = study
            .measured
            .iter()
            .flat_map(|entry| entry.day_ahead.iter().chain([&entry.source]));
        let mut files: Vec<&PathBuf> = sources
            .chain(demand_source)
            .flat_map(|source| &source.files)
            .collect();
        files.sort();
        files.dedup();
        let mut inputs = study.document.inputs.clone();
        inputs.extend(study.grid.iter().map(|grid| grid.input.clone()));
        for file in files.into_iter().filter(|file| file.is_file()) {
            inputs.push(
                (*self
                    .hashes
                    .get(file.display().to_string(), || Input::hash(file))?)
                .clone(),
            );
        }
        Ok(Data {
            measured,
            demand,
            inputs,
            warnings,
        })
    }

    fn series(&self, source: &Source, name: &str) -> Result<Arc<Series>> {
        let in_study = |error: Error| match error {
            Error::Data(cause) => Error::Data(format!("{}: `{name}`: {cause}", source.place)),
            other => Error::Input(format!("{}: `{name}`: {other}", source.place)),
        };
        self.series
            .get(source.identity(), || read_source(source))
            .map_err(in_study)
    }
}

fn read_source(source: &Source) -> Result<Series> {
    let Some((request, file)) = &source.fetched else {
        return Ok(read(
            &source.files,
            source.words.as_deref(),
            &source.options,
        )?);
    };
    let name = source.words.clone().unwrap_or_else(|| request.name());
    let not_yet = || {
        Error::Data(format!(
            "{} holds no `{name}` yet; run `gustflow fetch`",
            file.display()
        ))
    };
    if source.files.is_empty() {
        return Err(not_yet());
    }
    let is_forecast = |text: &str| text.to_lowercase().replace('-', " ").contains("day ahead");
    match read(&source.files, Some(&name), &source.options) {
        Err(gustflow_series::Error::Choice { matches: 0, .. }) => Err(not_yet()),
        // Until the measurements are fetched, their words also match their forecast.
        Ok(series) if is_forecast(series.name()) && !is_forecast(&request.name()) => Err(not_yet()),
        other => Ok(other?),
    }
}

impl Data {
    pub fn horizon(&self, study: &Study, now: Time) -> Result<Horizon> {
        let timing = &study.timing;
        let start = match timing.start {
            Start::At(time) => Some(time),
            Start::Tomorrow => {
                let today = now.with_timezone(&timing.timezone).date_naive();
                let day = today.succ_opt().unwrap_or(today);
                return Ok(Horizon::of_day(
                    day,
                    timing.timezone,
                    timing.steps,
                    timing.step_minutes,
                ));
            }
            Start::Latest => {
                let ends = self
                    .measured
                    .iter()
                    .filter_map(|(series, _)| series.points().last())
                    .map(|last| last.end());
                let step = 60 * i64::from(timing.step_minutes);
                ends.max().and_then(|end| {
                    DateTime::from_timestamp(
                        (end.timestamp() + step - 1).div_euclid(step) * step,
                        0,
                    )
                })
            }
        };
        if start.is_none() && (self.demand.is_some() || study.state_file.is_some()) {
            let remedy = "set `horizon.start` to \"tomorrow\" or a time";
            return Err(study.fault(
                "horizon.start",
                format!("a demand series or a state needs a start; {remedy}"),
            ));
        }
        Ok(Horizon::new(start, timing.steps, timing.step_minutes))
    }
}
