//! Times that mark the end of their interval.

use chrono::LocalResult;
use chrono_tz::Tz;

use super::local::{instants, to_utc};
use super::reading::{Reading, lengths};
use crate::error::Fault;

/// Turns each time into the start of its interval, in UTC. Returns remarks on what had to be assumed.
///
/// At a clock change, some files give the start's clock plus the length, and others the clock at the end.
pub(super) fn to_utc_starts(
    readings: &mut Vec<Reading>,
    given: Option<Tz>,
) -> Result<Vec<String>, Fault> {
    let mut on_the_clock = readings.clone();
    move_to_starts(&mut on_the_clock);
    let has_fixed_offset = readings
        .iter()
        .any(|reading| reading.zone.is_named() && reading.zone.region(given).is_none());
    if !has_fixed_offset && misfits(&on_the_clock, given) <= misfits(readings, given) {
        *readings = on_the_clock;
        return to_utc(readings, given);
    }
    let notes = to_utc(readings, given)?;
    move_to_starts(readings);
    Ok(notes)
}

fn move_to_starts(readings: &mut [Reading]) {
    // With time running backwards, ends are starts.
    let mut mirrored: Vec<(i64, u32)> = readings
        .iter()
        .map(|reading| (-reading.time, reading.seconds))
        .collect();
    mirrored.sort_unstable();
    mirrored.dedup_by_key(|end| end.0);
    let lengths = lengths(&mirrored);
    for reading in readings {
        reading.seconds = lengths[mirrored.partition_point(|end| end.0 < -reading.time)];
        reading.time -= i64::from(reading.seconds);
    }
}

/// The times that the clocks skip, and those that come twice though the clocks show them once.
fn misfits(readings: &[Reading], given: Option<Tz>) -> usize {
    let mut walls: Vec<(i64, Tz)> = readings
        .iter()
        .filter(|reading| !reading.mw.is_nan())
        .filter_map(|reading| Some((reading.time, reading.zone.region(given)?)))
        .collect();
    walls.sort_by_key(|wall| wall.0);
    let is_misfit = |same: &&[(i64, Tz)]| match instants(same[0].1, same[0].0) {
        LocalResult::None => true,
        LocalResult::Single(_) => same.len() > 1,
        LocalResult::Ambiguous(..) => false,
    };
    walls.chunk_by(|a, b| a.0 == b.0).filter(is_misfit).count()
}
