//! From a file's clock to UTC, across clock changes.

use std::collections::HashMap;

use chrono::{DateTime, Datelike, LocalResult, Offset, TimeZone, Timelike, Weekday};
use chrono_tz::{OffsetComponents, Tz};

use super::reading::Reading;
use super::zone::{Pass, Season, Zone};
use crate::error::Fault;
use crate::series::time;

pub(super) const HOUR: i64 = 3600;
pub(super) const DAY: i64 = 24 * HOUR;

/// The instants at which the region's clocks show this time.
pub(super) fn instants(tz: Tz, wall: i64) -> LocalResult<i64> {
    tz.from_local_datetime(&time(wall).naive_utc())
        .map(|time| time.timestamp())
}

pub(super) fn seconds_east(tz: Tz, instant: i64) -> i64 {
    tz.offset_from_utc_datetime(&time(instant).naive_utc())
        .fix()
        .local_minus_utc()
        .into()
}

/// Returns remarks on what had to be assumed.
pub(super) fn to_utc(readings: &mut Vec<Reading>, given: Option<Tz>) -> Result<Vec<String>, Fault> {
    let mut notes = Vec::new();
    match given {
        Some(tz) => refuse_other_zone(readings, tz)?,
        None => notes.extend(assume_utc(readings)?),
    }
    let hints = Hints::new(readings, given);
    let walls: Vec<i64> = readings.iter().map(|r| r.time).collect();
    let mut doubled = Vec::new();
    let mut skipped = Vec::new();
    for (i, reading) in readings.iter_mut().enumerate() {
        let Some(tz) = reading.zone.region(given) else {
            if let Zone::Offset(east) | Zone::Abbreviated { east, .. } = reading.zone {
                reading.time -= i64::from(east);
            }
            continue;
        };
        match instants(tz, reading.time) {
            LocalResult::Single(instant) => reading.time = instant,
            LocalResult::Ambiguous(early, late) => match hints.is_second_pass(reading) {
                Some(is_second) => reading.time = if is_second { late } else { early },
                None => doubled.push((i, early, late)),
            },
            LocalResult::None => skipped.push((i, tz)),
        }
    }
    drop_skipped_hour(&skipped, &walls, readings, given.is_some(), &mut notes)?;
    doubled.sort_by_key(|&(i, early, _)| (early.div_euclid(7 * DAY), i));
    for night in doubled.chunk_by(|a, b| (a.1 - b.1).abs() < 2 * HOUR) {
        settle_doubled_hour(night, &walls, readings, &mut notes)?;
    }
    readings.retain(|reading| reading.time != i64::MIN);
    Ok(notes)
}

fn assume_utc(readings: &[Reading]) -> Result<Option<String>, Fault> {
    let Some(first) = readings.iter().find(|r| !r.zone.is_named()) else {
        return Ok(None);
    };
    if first.zone == Zone::Local {
        return Err(Fault::at(
            first.line,
            "the file says that its times are local, but not in a way that tells where; set `timezone`, such as \"Europe/Brussels\"",
        ));
    }
    if readings.iter().any(|r| r.zone.is_named()) {
        return Err(Fault::at(
            first.line,
            "this time has no zone, but others have one; set `timezone`",
        ));
    }
    refuse_clock_change(readings)?;
    Ok(Some(
        "its times name no zone, and are read as UTC; set `timezone` if they are local".to_owned(),
    ))
}

/// `timezone` refines an abbreviation, but must not contradict it.
fn refuse_other_zone(readings: &[Reading], given: Tz) -> Result<(), Fault> {
    for reading in readings {
        let Zone::Abbreviated { east, .. } = reading.zone else {
            continue;
        };
        let (east, own) = (i64::from(east), seconds_east(given, reading.time));
        let is_china = (east, own) == (-6 * HOUR, 8 * HOUR);
        if (east - own).abs() > HOUR && !is_china {
            return Err(Fault::at(
                reading.line,
                format!(
                    "the file names another zone than {given}; correct `timezone`, or leave it out"
                ),
            ));
        }
    }
    Ok(())
}

/// How the file as a whole marks the two passes of a doubled hour.
struct Hints {
    names_summer: bool,
    names_winter: bool,
    /// None if no row shows what the flag means.
    flags_second_pass: Option<bool>,
}

impl Hints {
    fn new(readings: &[Reading], given: Option<Tz>) -> Self {
        let flag_in_summer = |reading: &Reading| {
            let Pass::Flag(is_raised) = reading.pass else {
                return None;
            };
            let local = reading
                .zone
                .region(given)?
                .from_local_datetime(&time(reading.time).naive_utc())
                .single()?;
            (!local.offset().dst_offset().is_zero()).then_some(is_raised)
        };
        let names = |is_summer| {
            readings
                .iter()
                .any(|reading| names_summer(reading.zone) == Some(is_summer))
        };
        Self {
            names_summer: names(true),
            names_winter: names(false),
            flags_second_pass: readings
                .iter()
                .find_map(flag_in_summer)
                .map(|is_raised| !is_raised),
        }
    }

    fn is_second_pass(&self, reading: &Reading) -> Option<bool> {
        let is_exact =
            self.names_summer && (self.names_winter || matches!(reading.zone, Zone::Region(..)));
        match reading.pass {
            Pass::First => Some(false),
            Pass::Second => Some(true),
            Pass::Flag(is_raised) => self.flags_second_pass.map(|second| second == is_raised),
            Pass::Unsaid => names_summer(reading.zone)
                .filter(|_| is_exact)
                .map(|is_summer| !is_summer),
        }
    }
}

fn names_summer(zone: Zone) -> Option<bool> {
    match zone {
        Zone::Region(_, Season::Summer) => Some(true),
        Zone::Region(_, Season::WinterOrBoth) => Some(false),
        Zone::Abbreviated { is_summer, .. } => Some(is_summer),
        _ => None,
    }
}

/// Some files keep rows for the hour that spring's clock change skips: empty, or copies of the hour beside it.
fn drop_skipped_hour(
    skipped: &[(usize, Tz)],
    walls: &[i64],
    readings: &mut [Reading],
    is_zone_given: bool,
    notes: &mut Vec<String>,
) -> Result<(), Fault> {
    if skipped.is_empty() {
        return Ok(());
    }
    let mw_at: HashMap<i64, f64> = walls
        .iter()
        .zip(&*readings)
        .map(|(&wall, reading)| (wall, reading.mw))
        .collect();
    let mut first_copy = None;
    for &(i, tz) in skipped {
        let Reading { mw, line, .. } = readings[i];
        // Zeros at night prove nothing: the file may keep winter time all year.
        let is_copy = [-HOUR, HOUR]
            .iter()
            .any(|shift| mw_at.get(&(walls[i] + shift)) == Some(&mw))
            && (mw != 0.0 || is_zone_given);
        if !mw.is_nan() && !is_copy {
            let remedy = "set `timezone` to the file's zone, such as \"UTC\", or \"Etc/GMT-1\" for CET all year";
            return Err(Fault::at(
                line,
                format!("this time does not exist in {tz}, whose clocks skip it; {remedy}"),
            ));
        }
        first_copy = first_copy.or(is_copy.then_some(line));
        readings[i].time = i64::MIN;
    }
    notes.extend(first_copy.map(|line| format!("line {line}: the clocks skip this hour, and its rows repeat the hour beside it, so they are left out")));
    Ok(())
}

/// The hour that autumn's clock change repeats. Only the order of the rows tells its two passes apart.
fn settle_doubled_hour(
    night: &[(usize, i64, i64)],
    walls: &[i64],
    readings: &mut [Reading],
    notes: &mut Vec<String>,
) -> Result<(), Fault> {
    let (first, last) = (night[0].0, night[night.len() - 1].0);
    let side = |i: Option<usize>| {
        Some(walls.get(i?)? - walls[first])
            .filter(|d| d.abs() <= 2 * HOUR)
            .map(i64::signum)
    };
    let (before, after) = (side(first.checked_sub(1)), side(Some(last + 1)));
    let is_alone = first == 0 && last + 1 == walls.len();
    let is_ordered = last - first + 1 == night.len() && (before != after || is_alone);
    let is_falling = before == Some(1) || after == Some(-1);
    for &(i, early, late) in night {
        let twins: Vec<usize> = night
            .iter()
            .map(|other| other.0)
            .filter(|&j| walls[j] == walls[i])
            .take(3)
            .collect();
        let are_equal = twins
            .iter()
            .all(|&j| readings[j].mw.total_cmp(&readings[i].mw).is_eq());
        if twins.len() > 1 && !are_equal && !(is_ordered && twins.len() == 2) {
            let cause = "this time comes twice when the clocks go back, and the rows are not in order, so the two cannot be told apart";
            return Err(Fault::at(
                readings[i].line,
                format!("{cause}; export the file again in order, or in UTC"),
            ));
        }
        if twins.len() == 1 && i == first && last + 1 < walls.len() {
            notes.push(format!(
                "line {}: the hour that the clock change doubles is there once, and is read as the first",
                readings[i].line
            ));
        }
        readings[i].time = if twins.len() > 1 && (i == twins[0]) == is_falling {
            late
        } else {
            early
        };
    }
    Ok(())
}

/// Local times read as UTC would be off by hours. A doubled or missing hour on the night of a change gives them away.
fn refuse_clock_change(readings: &[Reading]) -> Result<(), Fault> {
    let mut times: Vec<(i64, usize)> = readings
        .iter()
        .filter(|r| !r.mw.is_nan())
        .map(|r| (r.time, r.line))
        .collect();
    times.sort_unstable();
    let step = times
        .windows(2)
        .map(|pair| pair[1].0 - pair[0].0)
        .filter(|&gap| gap > 0)
        .min()
        .unwrap_or(HOUR);
    for pair in times
        .windows(2)
        .filter(|pair| pair[1].0 - pair[0].0 != step)
    {
        let (gap, time) = (
            pair[1].0 - pair[0].0,
            DateTime::from_timestamp(pair[1].0, 0).unwrap_or_default(),
        );
        let is_that_night = match (time.month(), time.day()) {
            (3, 8..=14 | 25..) => gap == HOUR + step && time.minute() == 0,
            (10, 25..) | (11, ..=7) => gap == 0,
            _ => false,
        };
        if is_that_night && time.weekday() == Weekday::Sun && (1..=4).contains(&time.hour()) {
            let cause = "an hour is missing or doubled on the night of a clock change, so these times look local, but they name no zone";
            return Err(Fault::at(
                pair[1].1,
                format!("{cause}; set `timezone`, such as \"Europe/Brussels\", or \"UTC\""),
            ));
        }
    }
    Ok(())
}
