//! A series at its file's own resolution.

use chrono::{DateTime, Utc};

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
