//! From a file's clock to UTC, across clock changes.

use chrono::{DateTime, Datelike, LocalResult, TimeZone, Timelike, Weekday};
use chrono_tz::Tz;

use crate::error::Fault;

const HOUR: i64 = 3600;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Season {
    Summer,
    /// A bare CET, which old exports write all year round.
    WinterOrBoth,
    Both,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Zone {
    Unsaid,
    /// Seconds east of UTC.
    Offset(i32),
    Region(Tz, Season),
}

impl Zone {
    /// Z, +01:00, UTC+1, (CET/CEST), Europe/Brussels and the like.
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.trim().trim_matches(['(', ')', '[', ']']).trim();
        if text == "Z" {
            return Some(Self::Offset(0));
        }
        let upper = text.to_ascii_uppercase();
        let (tz, season) = match upper.as_str() {
            "Z" | "UTC" | "GMT" => return Some(Self::Offset(0)),
            "CET/CEST" | "CET-CEST" | "MEZ/MESZ" => (Tz::Europe__Brussels, Season::Both),
            "EET/EEST" => (Tz::Europe__Helsinki, Season::Both),
            "WET/WEST" | "GMT/BST" => (Tz::Europe__London, Season::Both),
            "CET" | "MEZ" => (Tz::Europe__Brussels, Season::WinterOrBoth),
            "EET" => (Tz::Europe__Helsinki, Season::WinterOrBoth),
            "WET" => (Tz::Europe__London, Season::WinterOrBoth),
            "CEST" | "MESZ" => (Tz::Europe__Brussels, Season::Summer),
            "EEST" => (Tz::Europe__Helsinki, Season::Summer),
            "WEST" | "BST" => (Tz::Europe__London, Season::Summer),
            name if name.contains('/') => (Tz::from_str_insensitive(text).ok()?, Season::Both),
            other => {
                return offset(
                    other
                        .trim_start_matches("UTC")
                        .trim_start_matches("GMT")
                        .trim_end_matches(" UTC"),
                );
            }
        };
        Some(Self::Region(tz, season))
    }

    /// The zone that a header such as `MTU (CET/CEST)` or `utc_timestamp` names.
    pub fn in_header(header: &str) -> Self {
        let header = header
            .to_ascii_lowercase()
            .replace("cet_cest", "cet/cest")
            .replace('（', "(")
            .replace('）', ")");
        let bracketed = header
            .split(['(', '['])
            .skip(1)
            .filter_map(|part| part.split([')', ']']).next());
        let mut parts = bracketed.chain(
            header
                .split([' ', '_', '(', '['])
                .filter(|word| word.len() > 2),
        );
        parts
            .find_map(Self::parse)
            .unwrap_or(if header.ends_with("utc") {
                Self::Offset(0)
            } else {
                Self::Unsaid
            })
    }

    pub fn without_season(self) -> Self {
        if let Self::Region(tz, _) = self {
            Self::Region(tz, Season::Both)
        } else {
            self
        }
    }
}

fn offset(text: &str) -> Option<Zone> {
    let (sign, digits) = text
        .strip_prefix('+')
        .map(|rest| (1, rest))
        .or(text.strip_prefix('-').map(|rest| (-1, rest)))?;
    let (hours, minutes) = digits
        .split_once(':')
        .or(digits.split_at_checked(2).filter(|_| digits.len() == 4))
        .unwrap_or((digits, "0"));
    let (hours, minutes) = (
        hours.parse::<u8>().ok().filter(|&h| h < 15)?,
        minutes.parse::<u8>().ok().filter(|&m| m < 60)?,
    );
    Some(Zone::Offset(
        sign * (i32::from(hours) * 3600 + i32::from(minutes) * 60),
    ))
}

/// One row of one series, in the file's order. `time` is on the file's clock until [`to_utc`] has run.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Reading {
    pub time: i64,
    pub zone: Zone,
    /// 0 if the file does not say.
    pub seconds: u32,
    /// NaN for a gap.
    pub mw: f64,
    pub line: usize,
    /// When it was published, if the file says.
    pub updated: i64,
}

/// Returns remarks on what had to be assumed.
pub(crate) fn to_utc(readings: &mut Vec<Reading>, given: Option<Tz>) -> Result<Vec<String>, Fault> {
    let mut notes = Vec::new();
    let unsaid = readings
        .iter()
        .find(|r| r.zone == Zone::Unsaid)
        .filter(|_| given.is_none());
    if let Some(first) = unsaid {
        if readings.iter().any(|r| r.zone != Zone::Unsaid) {
            return Err(Fault::at(
                first.line,
                "this time has no zone, but others have one; set `timezone`",
            ));
        }
        refuse_clock_change(readings)?;
        notes.push(
            "its times name no zone, and are read as UTC; set `timezone` if they are local"
                .to_owned(),
        );
    }
    let marks_summer = readings
        .iter()
        .any(|r| matches!(r.zone, Zone::Region(_, Season::Summer)));
    let walls: Vec<i64> = readings.iter().map(|r| r.time).collect();
    let mut doubled = Vec::new();
    for (i, reading) in readings.iter_mut().enumerate() {
        let (tz, season) = match (reading.zone, given) {
            (Zone::Offset(east), _) => {
                reading.time -= i64::from(east);
                continue;
            }
            (Zone::Unsaid, None) => continue,
            (Zone::Unsaid, Some(tz)) => (tz, Season::Both),
            (Zone::Region(_, Season::WinterOrBoth), Some(tz)) if tz.name().starts_with("Etc/") => {
                (tz, Season::Both)
            }
            (Zone::Region(tz, season), _) => (tz, season),
        };
        match tz.from_local_datetime(
            &DateTime::from_timestamp(reading.time, 0)
                .unwrap_or_default()
                .naive_utc(),
        ) {
            LocalResult::Single(time) => reading.time = time.timestamp(),
            LocalResult::Ambiguous(early, _) if season == Season::Summer => {
                reading.time = early.timestamp()
            }
            LocalResult::Ambiguous(_, late) if season == Season::WinterOrBoth && marks_summer => {
                reading.time = late.timestamp()
            }
            LocalResult::Ambiguous(early, late) => {
                doubled.push((i, early.timestamp(), late.timestamp()))
            }
            LocalResult::None if reading.mw.is_nan() => reading.time = i64::MIN,
            LocalResult::None => {
                let remedy = "set `timezone` to the file's zone, such as \"UTC\", or \"Etc/GMT-1\" for CET all year";
                return Err(Fault::at(
                    reading.line,
                    format!("this time does not exist in {tz}, whose clocks skip it; {remedy}"),
                ));
            }
        }
    }
    doubled.sort_by_key(|&(i, early, _)| (early.div_euclid(24 * HOUR * 7), i));
    for night in doubled.chunk_by(|a, b| (a.1 - b.1).abs() < 2 * HOUR) {
        settle_doubled_hour(night, &walls, readings, &mut notes)?;
    }
    readings.retain(|reading| reading.time != i64::MIN);
    Ok(notes)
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
