//! The times of a table's rows. What only the whole file settles waits for its end: the order of a date, how
//! periods are numbered, and which end of its interval a time marks.

use chrono_tz::Tz;

use super::timing::{OfDay, Timing, When};
use crate::error::Fault;
use crate::format::ending::to_utc_starts;
use crate::format::local::{DAY, HOUR, seconds_east, to_utc};
use crate::format::period;
use crate::format::reading::Reading;
use crate::format::zone::Zone;
use crate::{DateOrder, ReadOptions, TimeMarks};

/// What the rows have shown so far.
#[derive(Debug, Default)]
pub(super) struct TimeEvidence {
    /// The first line that cannot be read day first, that cannot be read month first, and that reads both ways.
    dates: [Option<usize>; 3],
    has_0_00: bool,
    has_24_00: bool,
    has_number_0: bool,
    highest: [u16; 2],
    /// The first line with a time, and its day.
    first: Option<(usize, Option<i64>)>,
    has_other_days: bool,
    stated_seconds: u32,
}

/// How to read each time of the file.
pub(super) struct Times {
    order: DateOrder,
    numbering: Option<Numbering>,
    marks_end: bool,
    zone: Option<Tz>,
    /// What the header says, where `timezone` is given too.
    rival_zone: Zone,
}

#[derive(Clone, Copy)]
struct Numbering {
    first: i64,
    seconds: i64,
    /// How many periods the second number counts within each of the first; 1 without it.
    within: i64,
}

impl TimeEvidence {
    pub fn add(&mut self, when: &When, line: usize) {
        let stamp = when.stamp;
        let walls = [DateOrder::DayFirst, DateOrder::MonthFirst].map(|order| stamp.wall(order));
        let kind = match walls {
            [None, _] => Some(0),
            [_, None] => Some(1),
            [a, b] => (a != b && !stamp.is_dotted).then_some(2),
        };
        if let Some(kind) = kind {
            self.dates[kind].get_or_insert(line);
        }
        self.has_0_00 |= stamp.second == 0;
        self.has_24_00 |= i64::from(stamp.second) == DAY;
        self.has_number_0 |= when.numbers[0] == 0;
        self.highest = [0, 1].map(|k| self.highest[k].max(when.numbers[k]));
        self.has_other_days |= self.first.get_or_insert((line, walls[0])).1 != walls[0];
        self.stated_seconds = stamp.seconds;
    }

    pub fn decide(
        &self,
        timing: &Timing,
        is_library: bool,
        options: &ReadOptions,
    ) -> Result<Times, Fault> {
        let marks = if timing.is_stored {
            None
        } else {
            options.time_marks.or(timing.marks)
        };
        let numbering = self
            .numbering(timing.of_day, marks)
            .map_err(|message| Fault {
                line: self.first.map(|first| first.0),
                message,
            })?;
        let marks_end = marks.map_or(self.has_24_00 && !self.has_0_00, |marks| {
            marks == TimeMarks::End
        });
        Ok(Times {
            order: self.order(options.date_order, timing.is_entsoe)?,
            marks_end: marks_end && numbering.is_none(),
            numbering,
            zone: options.timezone.or(is_library.then_some(Tz::UTC)),
            rival_zone: if options.timezone.is_some() {
                timing.zone
            } else {
                Zone::Unsaid
            },
        })
    }

    fn order(&self, given: Option<DateOrder>, is_entsoe: bool) -> Result<DateOrder, Fault> {
        match (given, self.dates) {
            (_, [Some(a), Some(b), _]) => Err(Fault::at(
                a.max(b),
                format!(
                    "line {a} has the month first and line {b} the day; write all dates one way"
                ),
            )),
            (Some(DateOrder::DayFirst), [Some(line), ..])
            | (Some(DateOrder::MonthFirst), [_, Some(line), _]) => Err(Fault::at(
                line,
                "this date is not in the order that `date_order` names; correct that key",
            )),
            (Some(order), _) => Ok(order),
            (_, [Some(_), ..]) => Ok(DateOrder::MonthFirst),
            (_, [_, None, Some(line)]) if !is_entsoe => Err(Fault::at(
                line,
                "this date may have the day or the month first; set `date_order` to \"day-first\" or \"month-first\"",
            )),
            _ => Ok(DateOrder::DayFirst),
        }
    }

    fn numbering(
        &self,
        of_day: OfDay,
        marks: Option<TimeMarks>,
    ) -> Result<Option<Numbering>, String> {
        let [highest, highest_within] = self.highest.map(i64::from);
        match of_day {
            _ if self.first.is_none() => Ok(None),
            OfDay::Hour(_, within) => {
                let first = match (self.has_number_0, highest >= 24, marks) { (_, _, Some(TimeMarks::End)) | (false, true, _) => 1, (true, false, _) | (_, false, Some(_)) => 0,
_ => return Err("its hours may count from 0 or from 1; set `time_marks` to \"start\" or \"end\"".into()), };
                let within = match within { None => 1, Some(_) if [1, 2, 4, 6, 12].contains(&highest_within) => highest_within,
Some(_) => return Err("it numbers both hours and periods, and the periods do not divide an hour; remove one of the two columns".into()), };
                Ok(Some(Numbering {
                    first,
                    seconds: HOUR / within,
                    within,
                }))
            }
            OfDay::Period(_) => {
                let first = i64::from(!self.has_number_0);
                let stated = Some(i64::from(self.stated_seconds)).filter(|&seconds| seconds > 0);
                let seconds = stated.or_else(|| {
                    period::seconds(highest - first, 1 + usize::from(self.has_other_days))
                });
                let seconds = seconds.ok_or_else(|| format!("its periods count to {highest}, which does not tell how long one is; give a whole day, or add a column `resolution` with PT30M or the like"))?;
                Ok(Some(Numbering {
                    first,
                    seconds,
                    within: 1,
                }))
            }
            _ => Ok(None),
        }
    }
}

impl Times {
    /// A reading at the row's time on the file's clock, and the seconds from there to its period.
    pub fn reading(
        &self,
        when: &When,
        line: usize,
        mw: f64,
        updated: i64,
    ) -> Option<(Reading, i64)> {
        let stamp = when.stamp;
        let mut reading = Reading {
            time: stamp.wall(self.order)?,
            zone: stamp.zone,
            pass: stamp.pass,
            seconds: stamp.seconds,
            mw,
            line,
            updated,
        };
        let Some(Numbering {
            first,
            seconds,
            within,
        }) = self.numbering
        else {
            return Some((reading, 0));
        };
        let [number, inner] = when.numbers.map(i64::from);
        reading.seconds = seconds as u32;
        // A date saved as midnight UTC is still the local day.
        if self.zone.is_some() && self.rival_zone == Zone::Unsaid && reading.zone == Zone::Offset(0)
        {
            reading.zone = Zone::Unsaid;
        }
        Some((
            reading,
            ((number - first) * within + (inner - 1).max(0)) * seconds,
        ))
    }

    /// Moves each reading to the start of its interval, in UTC. Returns remarks on what had to be assumed.
    pub fn settle(
        &self,
        readings: &mut Vec<Reading>,
        offsets: &[i64],
    ) -> Result<Vec<String>, Fault> {
        if self.numbering.is_some() {
            period::place(readings, offsets, self.zone)?;
        }
        let mut notes = if self.marks_end {
            to_utc_starts(readings, self.zone)?
        } else {
            to_utc(readings, self.zone)?
        };
        if let (Some(given), Some(first)) = (self.zone, readings.first()) {
            let east = match self.rival_zone {
                Zone::Offset(east) => Some(i64::from(east)),
                zone => zone
                    .region(Some(given))
                    .map(|tz| seconds_east(tz, first.time)),
            };
            if east.is_some_and(|east| east != seconds_east(given, first.time)) {
                notes.push(format!("its header names the zone of its times, which is used in place of `timezone` ({given})"));
            }
        }
        Ok(notes)
    }
}
