//! Times given as a date and the number of a period within it.

use std::collections::BTreeMap;

use chrono::{Datelike, LocalResult, Weekday};
use chrono_tz::Tz;

use super::local::{DAY, HOUR, instants};
use super::reading::Reading;
use super::zone::Zone;
use crate::error::Fault;
use crate::series::time;

const PERIODS_A_DAY: [i64; 6] = [24, 48, 96, 144, 288, 1440];

/// The length of a period, from the highest number of a day, counted from 0. A day may have 23 to 25 hours.
pub(super) fn seconds(highest: i64, days: usize) -> Option<i64> {
    let fits = |count: &i64| {
        highest + 1 == *count
            || highest + 1 == count + count / 24
            || (days > 1 && (count - count / 24..count + count / 24).contains(&(highest + 1)))
    };
    PERIODS_A_DAY
        .into_iter()
        .find(fits)
        .map(|count| DAY / count)
}

/// Moves each reading from midnight of its day to the start of its period, which is `offsets` seconds on.
///
/// On the day of a clock change, some files number the periods as they pass, and others by the clock.
pub(super) fn place(
    readings: &mut [Reading],
    offsets: &[i64],
    given: Option<Tz>,
) -> Result<(), Fault> {
    let mut days: BTreeMap<i64, Vec<usize>> = BTreeMap::new();
    for (i, reading) in readings.iter().enumerate() {
        days.entry(reading.time).or_default().push(i);
    }
    let last_day = days.keys().next_back().copied();
    for (&midnight, rows) in &days {
        let first = readings[rows[0]];
        let mut filled: Vec<i64> = rows
            .iter()
            .filter(|&&i| !readings[i].mw.is_nan())
            .map(|&i| offsets[i])
            .collect();
        filled.sort_unstable();
        let day = Day {
            midnight,
            end: filled
                .last()
                .map_or(0, |last| last + i64::from(first.seconds)),
            filled,
            is_last: Some(midnight) == last_day,
        };
        let elapsed_from = match first.zone.region(given) {
            Some(tz) => day.elapsed_from(tz),
            None => None,
        };
        let looks_local = !first.zone.is_named() && given.is_none() && day.looks_short();
        if elapsed_from.is_none() && (day.end > DAY || looks_local) {
            return Err(Fault::at(
                first.line,
                "this day has the periods of a clock change, but its zone has none then; set `timezone` to the file's, such as \"Europe/London\"",
            ));
        }
        for &i in rows {
            readings[i].time = elapsed_from.unwrap_or(midnight) + offsets[i];
            if elapsed_from.is_some() {
                readings[i].zone = Zone::Offset(0);
            } else if offsets[i] >= DAY {
                readings[i].time = midnight + offsets[i] % DAY;
            }
        }
    }
    Ok(())
}

struct Day {
    midnight: i64,
    /// The starts of the periods that have a value, in seconds and in order.
    filled: Vec<i64>,
    end: i64,
    is_last: bool,
}

impl Day {
    /// The day's start in UTC, if its clocks change and its periods are numbered as they pass.
    fn elapsed_from(&self, tz: Tz) -> Option<i64> {
        let start_of = |midnight| {
            instants(tz, midnight)
                .earliest()
                .or_else(|| instants(tz, midnight + HOUR).earliest())
        };
        let start = start_of(self.midnight)?;
        let length = start_of(self.midnight + DAY)? - start;
        let is_elapsed = match length.cmp(&DAY) {
            std::cmp::Ordering::Equal => false,
            std::cmp::Ordering::Less => {
                self.end <= length
                    && self
                        .filled
                        .iter()
                        .any(|offset| instants(tz, self.midnight + offset) == LocalResult::None)
            }
            std::cmp::Ordering::Greater => {
                let has_twins = self.filled.windows(2).any(|pair| pair[0] == pair[1]);
                self.end <= length
                    && (self.end > DAY || (self.is_last && self.end < DAY && !has_twins))
            }
        };
        is_elapsed.then_some(start)
    }

    fn looks_short(&self) -> bool {
        let date = time(self.midnight);
        self.end == DAY - HOUR
            && !self.is_last
            && date.month() == 3
            && date.weekday() == Weekday::Sun
    }
}
