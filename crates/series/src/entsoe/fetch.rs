//! Brings one series of one file up to date.

use std::fs::File;
use std::path::PathBuf;

use chrono::{DateTime, Utc};

use super::request::DAY;
use super::store::{Store, beside};
use super::{Client, FetchError, Request};
use crate::name::{Name, Query};
use crate::{ReadOptions, Series};

/// A hole this recent is asked for again, since late data often fills it.
const HOLES_FILL_SECONDS: i64 = 30 * DAY;

/// What to fetch, and where to keep it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Job {
    /// The series.
    pub request: Request,
    /// It may hold other series too.
    pub file: PathBuf,
    /// The series' name in the file; by default the request's.
    pub name: Option<String>,
    /// For a file that gustflow did not write.
    pub options: ReadOptions,
    /// How far back to fetch; 365 by default.
    pub history_days: u32,
}

/// What a fetch did.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Fetched {
    /// Without retries.
    pub requests: usize,
    /// Values that the replies held.
    pub received: usize,
    /// The end of the newest value in the file.
    pub newest: Option<DateTime<Utc>>,
}

impl Job {
    /// A job with the defaults.
    pub fn new(request: Request, file: PathBuf) -> Self {
        Self {
            request,
            file,
            name: None,
            options: ReadOptions::default(),
            history_days: 365,
        }
    }
}

impl Client {
    /// Fetches what is missing or may have been revised. The file is replaced after each reply, so an interrupted
    /// fetch loses nothing and goes on where it stopped.
    pub fn update(&mut self, job: &Job, now: DateTime<Utc>) -> Result<Fetched, FetchError> {
        let failed = |cause: std::io::Error| {
            FetchError::Write(format!(
                "{}: cannot be written: {cause}",
                job.file.display()
            ))
        };
        job.file
            .parent()
            .map_or(Ok(()), std::fs::create_dir_all)
            .map_err(failed)?;
        let lock = File::create(beside(&job.file, ".", ".lock")).map_err(failed)?;
        lock.try_lock().map_err(|_| {
            FetchError::Write(format!(
                "{}: another fetch is writing it; wait for that one",
                job.file.display()
            ))
        })?;

        let (request, now) = (&job.request, now.timestamp());
        let mut store = Store::open(&job.file, &job.options)?;
        let place = place(&mut store, job)?;
        let (name, final_before) = (
            store.series[place].name.clone(),
            (now - request.revised_seconds()).div_euclid(DAY) * DAY,
        );
        let wanted = (
            (now.div_euclid(DAY) - i64::from(job.history_days)) * DAY,
            (now + request.ahead_seconds() + 3599).div_euclid(3600) * 3600,
        );
        let settled = store
            .settled
            .iter()
            .filter(|span| span.0 == name)
            .map(|span| (span.1, span.2));
        let mut known: Vec<(i64, i64)> = settled
            .clone()
            .map(|(from, to)| (from, to.min(now - HOLES_FILL_SECONDS)))
            .collect();
        // Values that were fetched while they could still change are fetched once more.
        let trusted_before = settled
            .map(|span| span.1)
            .max()
            .unwrap_or(final_before)
            .min(final_before);
        known.extend(
            store.series[place]
                .points
                .iter()
                .map(|point| (point.span().0, point.span().1.min(trusted_before))),
        );

        let mut fetched = Fetched {
            requests: 0,
            received: 0,
            newest: None,
        };
        for span in chunks(&missing(wanted, known), request.chunk_seconds()) {
            let mut newer = self.get(request, span)?;
            newer
                .points
                .retain(|point| point.span().0 < span.1 && point.span().1 > span.0);
            (fetched.requests, fetched.received) =
                (fetched.requests + 1, fetched.received + newer.points.len());
            newer.fill_from(std::mem::take(&mut store.series[place]));
            store.series[place] = Series {
                name: name.clone(),
                ..newer
            };
            settle(
                &mut store.settled,
                &name,
                (span.0, span.1.min(final_before)),
            );
            if store.series.iter().any(|series| !series.points.is_empty()) {
                store.save(&job.file).map_err(failed)?;
            }
        }
        Ok(Fetched {
            newest: store.series[place].points.last().map(|point| point.end()),
            ..fetched
        })
    }
}

/// The job's series in the store, which is added if it is new.
fn place(store: &mut Store, job: &Job) -> Result<usize, FetchError> {
    let name = Name::new([job.name.clone().unwrap_or_else(|| job.request.name())]).text();
    if store.is_foreign {
        let names: Vec<Name> = store
            .series
            .iter()
            .map(|series| Name::new(series.name.split(", ")))
            .collect();
        match Query::new(job.name.as_deref()).choose(
            &names,
            |_| true,
            job.file.display().to_string(),
        ) {
            Ok(place) => store.series[place].name = name.clone(),
            Err(crate::Error::Choice { matches: 0, .. }) => {}
            Err(error) => return Err(error.into()),
        }
    }
    Ok(store
        .series
        .iter()
        .position(|series| series.name.to_lowercase() == name.to_lowercase())
        .unwrap_or_else(|| {
            store.series.push(Series {
                name,
                ..Series::default()
            });
            store.series.len() - 1
        }))
}

/// The parts of `wanted` outside every known span, in whole hours.
fn missing(wanted: (i64, i64), mut known: Vec<(i64, i64)>) -> Vec<(i64, i64)> {
    known.retain(|span| span.0 < span.1);
    known.push((wanted.1, i64::MAX));
    known.sort_unstable();
    let (mut spans, mut reached) = (Vec::new(), wanted.0);
    for (from, to) in known {
        if from > reached && reached < wanted.1 {
            spans.push((
                reached.div_euclid(3600) * 3600,
                (from + 3599).div_euclid(3600) * 3600,
            ));
        }
        reached = reached.max(to);
    }
    spans
}

/// The fewest requests of at most `longest` that cover the spans.
fn chunks(spans: &[(i64, i64)], longest: i64) -> Vec<(i64, i64)> {
    let mut chunks: Vec<(i64, i64)> = Vec::new();
    for &(mut from, to) in spans {
        if let Some(last) = chunks.last_mut().filter(|last| from < last.0 + longest) {
            last.1 = to.min(last.0 + longest);
            from = last.1;
        }
        chunks.extend(
            (from..to)
                .step_by(longest as usize)
                .map(|start| (start, to.min(start + longest))),
        );
    }
    chunks
}

fn settle(settled: &mut Vec<(String, i64, i64)>, name: &str, (from, to): (i64, i64)) {
    settled.extend((from < to).then(|| (name.to_owned(), from, to)));
    settled.sort();
    settled.dedup_by(|later, earlier| {
        let joins = later.0 == earlier.0 && later.1 <= earlier.2;
        earlier.2 = if joins {
            earlier.2.max(later.2)
        } else {
            earlier.2
        };
        joins
    });
}
