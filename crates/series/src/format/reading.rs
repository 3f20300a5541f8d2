//! The rows of one series, before they are in order and have lengths.

use super::zone::{Pass, Zone};
use crate::error::Fault;
use crate::series::{Point, Series, time};

/// One row of one series, in the file's order. `time` is on the file's clock until it is turned to UTC.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Reading {
    pub time: i64,
    pub zone: Zone,
    pub pass: Pass,
    /// 0 if the file does not say.
    pub seconds: u32,
    /// NaN for a gap.
    pub mw: f64,
    pub line: usize,
    /// When it was published, if the file says.
    pub updated: i64,
}

/// One file's readings, in UTC. Of several for one time, the last published wins, or else the last in the file.
pub(crate) fn into_series(mut readings: Vec<Reading>, is_energy: bool) -> Result<Series, Fault> {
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
    let lengths = lengths(
        &kept
            .iter()
            .map(|reading| (reading.time, reading.seconds))
            .collect::<Vec<_>>(),
    );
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
    Ok(Series {
        points: kept.iter().zip(lengths).filter_map(point).collect(),
        duplicates,
        ..Series::default()
    })
}

/// How long each interval lasts, from its start and any stated length. Where none is stated it is the spacing
/// around it, which may change.
pub(super) fn lengths(starts: &[(i64, u32)]) -> Vec<u32> {
    let gaps: Vec<i64> = starts
        .windows(2)
        .map(|pair| pair[1].0 - pair[0].0)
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
    let gap = |k: Option<usize>| k.and_then(|k| gaps.get(k)).copied().unwrap_or(i64::MAX / 4);
    let length = |(i, &(_, stated)): (usize, &(i64, u32))| {
        let before = gap(i.checked_sub(1));
        let next = gap(Some(i));
        let is_regular = i < gaps.len() && (2 * next < 3 * before || next == gap(Some(i + 1)));
        let guess = if is_regular { next } else { before };
        let seconds = if stated > 0 {
            i64::from(stated)
        } else {
            guess.min(longest)
        };
        seconds.min(next) as u32
    };
    starts.iter().enumerate().map(length).collect()
}
