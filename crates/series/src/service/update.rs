//! Brings one series of one file up to date.

use std::fs::{File, TryLockError};
use std::path::Path;

use chrono::{DateTime, Utc};

use super::error::FetchError;

use super::store::{Store, beside};
use crate::format::name::{Name, Query};
use crate::{ReadOptions, Series};

pub(super) const DAY: i64 = 86_400;
/// A hole this recent is asked for again, since late data often fills it.
const HOLES_FILL_SECONDS: i64 = 30 * DAY;
/// An older span that comes back empty is asked for on each fetch for this long, since the service has bad days.
const EMPTY_DOUBTED_SECONDS: i64 = 7 * DAY;

/// How a service publishes one series, in seconds.
#[derive(Debug, Clone, Copy)]
pub(super) struct Pace {
    /// The longest span of one request.
    pub chunk: i64,
    /// How long a value may still appear or change.
    pub revised: i64,
    /// How long after its time a value is usually there.
    pub late: i64,
    /// How far past the clock there may be values.
    pub ahead: i64,
}

/// A job of any service.
pub(super) struct Errand<'a> {
    pub pace: Pace,
    pub file: &'a Path,
    /// The name that was asked for, and the one to use without it.
    pub name: Option<&'a str>,
    pub usual_name: String,
    pub options: &'a ReadOptions,
    pub history_days: u32,
    pub again: bool,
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

impl Errand<'_> {
    /// Asks `get` for each span that is missing or may have been revised, and replaces the file after each reply.
    pub fn run(
        &self,
        now: DateTime<Utc>,
        mut get: impl FnMut((i64, i64)) -> Result<Series, FetchError>,
    ) -> Result<Fetched, FetchError> {
        let _lock = lock(self)?;
        let now = now.timestamp();
        let mut store = Store::open(self.file, self.options)?;
        let place = place(&mut store, self)?;
        let name = store.series[place].name.clone();
        let final_before = (now - self.pace.revised).div_euclid(DAY) * DAY;
        let wanted = (
            (now.div_euclid(DAY) - i64::from(self.history_days)) * DAY,
            whole_hours_up(now + self.pace.ahead),
        );
        let known = if self.again {
            Vec::new()
        } else {
            known(&store, place, now, final_before)
        };
        let doubted_since = store.unanswered.remove(&name).unwrap_or(now);
        let believes_empty = now - doubted_since >= EMPTY_DOUBTED_SECONDS;
        let mut fetched = Fetched {
            requests: 0,
            received: 0,
            newest: None,
        };
        let mut spans = chunks(&missing(wanted, known), self.pace.chunk);
        spans.reverse();
        while let Some(span) = spans.pop() {
            let mut newer = get(span)?;
            newer
                .points
                .retain(|point| point.span().0 < span.1 && point.span().1 > span.0);
            fetched.requests += 1;
            fetched.received += newer.points.len();
            let answered = newer
                .points
                .first()
                .zip(newer.points.last())
                .map_or((span.0, span.0), |(first, last)| {
                    (first.span().0, last.span().1)
                });
            // The service has cut replies short without a word.
            let rest = (answered.1.div_euclid(3600) * 3600, span.1);
            let is_cut =
                rest.0 > span.0 && answered.1 < span.1.min(final_before.max(now - self.pace.late));
            spans.extend(is_cut.then_some(rest));
            let is_partial = answered.0 > span.0 || answered.1 < span.1.min(final_before);
            if is_partial && !believes_empty && span.0 < now - HOLES_FILL_SECONDS {
                store.unanswered.insert(name.clone(), doubted_since);
            }
            let settled = if believes_empty && !is_cut {
                span
            } else {
                answered
            };
            settle(
                &mut store.settled,
                &name,
                (
                    settled.0.max(span.0),
                    settled.1.min(span.1).min(final_before),
                ),
            );
            newer.fill_from(std::mem::take(&mut store.series[place]));
            store.series[place] = Series {
                name: name.clone(),
                ..newer
            };
            if store.series.iter().any(|series| !series.points.is_empty()) {
                store
                    .save(self.file)
                    .map_err(|cause| unwritten(self, cause))?;
            }
        }
        fetched.newest = store.series[place].points.last().map(|point| point.end());
        Ok(fetched)
    }
}

fn unwritten(job: &Errand, cause: std::io::Error) -> FetchError {
    FetchError::Write(format!(
        "{}: cannot be written: {cause}",
        job.file.display()
    ))
}

fn lock(job: &Errand) -> Result<File, FetchError> {
    if let Some(folder) = job.file.parent() {
        std::fs::create_dir_all(folder).map_err(|cause| unwritten(job, cause))?;
    }
    let lock =
        File::create(beside(job.file, ".", ".lock")).map_err(|cause| unwritten(job, cause))?;
    match lock.try_lock() {
        Err(TryLockError::WouldBlock) => Err(FetchError::Write(format!(
            "{}: another fetch is writing it; wait for that one",
            job.file.display()
        ))),
        // Some shared disks have no locks.
        Ok(()) | Err(TryLockError::Error(_)) => Ok(lock),
    }
}

fn whole_hours_up(seconds: i64) -> i64 {
    (seconds + 3599).div_euclid(3600) * 3600
}

/// The spans that need not be asked for again.
fn known(store: &Store, place: usize, now: i64, final_before: i64) -> Vec<(i64, i64)> {
    let series = &store.series[place];
    let settled = || {
        store
            .settled
            .iter()
            .filter(|span| span.0 == series.name)
            .map(|span| (span.1, span.2))
    };
    // Values that were fetched while they could still change are fetched once more.
    let trusted_before = settled()
        .map(|span| span.1)
        .max()
        .unwrap_or(final_before)
        .min(final_before);
    let values = series
        .points
        .iter()
        .map(|point| (point.span().0, point.span().1.min(trusted_before)));
    settled()
        .map(|(from, to)| (from, to.min(now - HOLES_FILL_SECONDS)))
        .chain(values)
        .collect()
}

/// The job's series in the store, which is added if it is new.
fn place(store: &mut Store, job: &Errand) -> Result<usize, FetchError> {
    let name = Name::new([job.name.unwrap_or(&job.usual_name)]).text();
    if store.is_foreign {
        let names: Vec<Name> = store
            .series
            .iter()
            .map(|series| Name::new(series.name.split(", ")))
            .collect();
        match Query::new(job.name).choose(&names, |_| true, job.file.display().to_string()) {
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
            spans.push((reached.div_euclid(3600) * 3600, whole_hours_up(from)));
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
