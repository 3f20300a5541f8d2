//! A series at its file's own resolution.

use chrono::{DateTime, Utc};

use crate::error::Fault;
use crate::zone::Reading;

/// The mean power over an interval.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Point {
    /// When the interval begins.
    pub start: DateTime<Utc>,
    /// How long it lasts.
    pub seconds: u32,
    /// Finite.
    pub mw: f64,
}

impl Point {
    /// When the interval ends.
    pub fn end(&self) -> DateTime<Utc> {
        time(self.span().1)
    }

    pub(crate) fn span(&self) -> (i64, i64) {
        (
            self.start.timestamp(),
            self.start.timestamp() + i64::from(self.seconds),
        )
    }
}

pub(crate) fn time(seconds: i64) -> DateTime<Utc> {
    DateTime::from_timestamp(seconds, 0).unwrap_or_default()
}

/// Points in order of time that do not overlap. Gaps are left out.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Series {
    pub(crate) name: String,
    pub(crate) points: Vec<Point>,
    pub(crate) duplicates: usize,
    pub(crate) notes: Vec<String>,
}

impl Series {
    /// All that labels it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its values.
    pub fn points(&self) -> &[Point] {
        &self.points
    }

    /// How many values gave way to a newer one for the same time.
    pub fn duplicates(&self) -> usize {
        self.duplicates
    }

    /// What had to be assumed or skipped to read it.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// The points that have ended by this time.
    pub fn until(&self, end: DateTime<Utc>) -> &[Point] {
        &self.points[..self
            .points
            .partition_point(|point| point.span().1 <= end.timestamp())]
    }

    /// Each gap between two points: its start and its end.
    pub fn gaps(&self) -> impl Iterator<Item = (DateTime<Utc>, DateTime<Utc>)> {
        self.points
            .windows(2)
            .map(|pair| (pair[0].end(), pair[1].start))
            .filter(|(end, start)| end < start)
    }

    /// One file's readings, in UTC. Of several for one time, the last published wins, or else the last in the file.
    pub(crate) fn from_readings(
        mut readings: Vec<Reading>,
        is_energy: bool,
    ) -> Result<Self, Fault> {
        readings.sort_by_key(|r| (r.time, !r.mw.is_nan(), r.updated));
        let (mut kept, mut duplicates, mut conflicts) =
            (Vec::with_capacity(readings.len()), 0, Vec::new());
        for group in readings.chunk_by(|a, b| a.time == b.time) {
            let winner = group[group.len() - 1];
            duplicates += group
                .iter()
                .filter(|r| !r.mw.is_nan())
                .count()
                .saturating_sub(1);
            if group
                .iter()
                .any(|r| !r.mw.is_nan() && r.mw != winner.mw && r.updated == winner.updated)
            {
                conflicts.push(winner.line);
            }
            kept.push(winner);
        }
        if let Some(&line) = conflicts
            .first()
            .filter(|_| 2 * conflicts.len() > kept.len())
        {
            let remedy = "give each row its time of day, or each series a name in a column of text";
            return Err(Fault::at(
                line,
                format!("most times have several different values; {remedy}"),
            ));
        }
        let lengths = lengths(&kept);
        let point = |(reading, seconds): (&Reading, u32)| {
            let mw = if is_energy {
                reading.mw * 3600.0 / f64::from(seconds)
            } else {
                reading.mw
            };
            mw.is_finite().then(|| Point {
                start: time(reading.time),
                seconds,
                mw,
            })
        };
        Ok(Self {
            points: kept.iter().zip(lengths).filter_map(point).collect(),
            duplicates,
            ..Self::default()
        })
    }

    /// Adds what an older series has where this one has nothing.
    pub(crate) fn fill_from(&mut self, older: Self) {
        let is_free = |point: &Point| {
            let next = self
                .points
                .partition_point(|own| own.span().1 <= point.span().0);
            self.points
                .get(next)
                .is_none_or(|own| own.span().0 >= point.span().1)
        };
        let added: Vec<Point> = older.points.iter().copied().filter(is_free).collect();
        self.duplicates += older.duplicates + older.points.len() - added.len();
        self.points.extend(added);
        self.points.sort_by_key(|point| point.start);
        self.notes.extend(older.notes);
    }
}

/// How long each reading lasts. Where the file does not say, it is the spacing around it, which may change.
fn lengths(readings: &[Reading]) -> Vec<u32> {
    let gaps: Vec<i64> = readings
        .windows(2)
        .map(|pair| pair[1].time - pair[0].time)
        .collect();
    let mut sorted = gaps.clone();
    sorted.sort_unstable();
    let median = sorted
        .get(sorted.len().saturating_sub(1) / 2)
        .copied()
        .unwrap_or(3600);
    let steady = gaps
        .chunk_by(|a, b| a == b)
        .filter(|run| run.len() >= 3 && run[0] <= 3600)
        .map(|run| run[0]);
    let longest = steady.fold(median, i64::max).min(31 * 86_400);
    let length = |(i, reading): (usize, &Reading)| {
        let gap = |k: Option<usize>| k.and_then(|k| gaps.get(k)).copied().unwrap_or(i64::MAX / 4);
        let (before, next) = (gap(i.checked_sub(1)), gap(Some(i)));
        let guess = if i < gaps.len() && (2 * next < 3 * before || next == gap(Some(i + 1))) {
            next
        } else {
            before
        };
        (if reading.seconds > 0 {
            i64::from(reading.seconds)
        } else {
            guess.min(longest)
        })
        .min(next) as u32
    };
    readings.iter().enumerate().map(length).collect()
}
