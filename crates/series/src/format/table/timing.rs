//! Which columns give a row's time, and how.

use super::cell::{Cell, Sample};
use super::header::{Part, date_parts, key, names_end, names_publication, names_start, names_time};
use super::preamble::Preamble;
use crate::TimeMarks;
use crate::error::Fault;
use crate::format::number;
use crate::format::stamp::{self, Stamp, resolution_seconds};
use crate::format::zone::{Pass, Zone};

#[derive(Debug, Clone, Copy)]
enum Date {
    /// With or without the time of day.
    Whole(usize),
    /// yyyyMMddHH, which one value alone cannot be told from Unix seconds.
    CompactHour(usize),
    Parts([usize; 3]),
}

/// Where the time of day stands.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum OfDay {
    WithDate,
    Clock(usize),
    HourAndMinute(usize, usize),
    /// From 0 or from 1, with any column that numbers the periods within it.
    Hour(usize, Option<usize>),
    Period(usize),
}

/// What a row says of its time. Only the whole file tells how long a numbered period is.
#[derive(Debug, Clone, Copy)]
pub(super) struct When {
    pub stamp: Stamp,
    /// Of the hour or period, and of the period within the hour.
    pub numbers: [u16; 2],
}

#[derive(Debug, Clone)]
pub(super) struct Timing {
    date: Date,
    pub of_day: OfDay,
    /// For times that do not say.
    pub zone: Zone,
    zone_column: Option<usize>,
    repeat_flag: Option<usize>,
    resolution: Option<usize>,
    pub published: Option<usize>,
    /// What a header or a comment says.
    pub marks: Option<TimeMarks>,
    /// ENTSO-E writes the day first.
    pub is_entsoe: bool,
    /// Whether `fetch` wrote the file, so that `time_marks` is meant for the user's own files beside it.
    pub is_stored: bool,
    /// All that are about time, whether they are used or not.
    pub columns: Vec<usize>,
}

impl Timing {
    pub fn new(headers: &[String], sample: Sample, preamble: &Preamble) -> Result<Self, Fault> {
        let columns = || 0..headers.len();
        let times: Vec<usize> = columns()
            .filter(|&c| {
                let numbers_too = names_time(&headers[c]);
                sample.mostly(c, |cell| cell.stamp(numbers_too).is_some())
            })
            .collect();
        let clocks: Vec<usize> = columns()
            .filter(|&c| sample.mostly(c, |cell| stamp::is_clock(&cell.to_text())))
            .collect();
        let parts: Vec<(usize, Part)> = columns()
            .filter_map(|c| Some((c, Part::named_by(&headers[c])?)))
            .filter(|&(c, _)| {
                !times.contains(&c)
                    && sample.mostly(c, |cell| numbered(cell).is_some_and(|(n, _)| n < 2200))
            })
            .collect();
        let (date, has_clock) = date(headers, sample, preamble, &times)?;
        let of_day = if has_clock {
            OfDay::WithDate
        } else {
            of_day(headers, &clocks, &parts)
        };
        let date_column = match date {
            Date::Whole(c) | Date::CompactHour(c) | Date::Parts([c, ..]) => c,
        };
        let day_column = match of_day {
            OfDay::WithDate => date_column,
            OfDay::Clock(c) | OfDay::HourAndMinute(c, _) | OfDay::Hour(c, _) | OfDay::Period(c) => {
                c
            }
        };
        let zone = zone_of(&[&headers[date_column], &headers[day_column]], preamble);
        let find = |words: &[&str], holds: fn(Cell) -> bool| {
            columns().find(|&c| {
                let key = key(&headers[c]);
                words.iter().any(|word| key.contains(word)) && sample.mostly(c, holds)
            })
        };
        let zone_column = find(&["timezone", "zeitzone", "tz", "offset"], |cell| {
            zone_in(cell).is_some() || !cell.is_number()
        })
        .or_else(|| {
            find(&["zone"], |cell| {
                !cell.is_number() && Zone::parse(&cell.to_text()).is_some()
            })
        });
        let repeat_flag = find(
            &["dst", "repeated", "fold", "summertime", "daylight"],
            |cell| number::flag(&cell.to_text()).is_some(),
        )
        .filter(|&c| {
            sample
                .filled(c)
                .all(|cell| number::flag(&cell.to_text()).is_some())
                && !key(&headers[c]).contains("windst")
        });
        let resolution = columns().find(|&c| key(&headers[c]).starts_with("resolution"));
        let has_intervals = sample
            .filled(day_column)
            .any(|cell| cell.to_text().contains(" - "));
        let marks = match &headers[day_column] {
            header if has_intervals || names_start(header) => Some(TimeMarks::Start),
            header => (names_end(header) || preamble.names_end()).then_some(TimeMarks::End),
        };
        let others = [zone_column, repeat_flag, resolution].into_iter().flatten();
        Ok(Self {
            date,
            of_day,
            zone,
            zone_column,
            repeat_flag,
            resolution,
            published: times
                .iter()
                .copied()
                .find(|&c| c != date_column && names_publication(&headers[c])),
            marks,
            is_stored: false,
            is_entsoe: key(&headers[date_column]).starts_with("mtu")
                || (has_intervals && of_day == OfDay::WithDate && zone.is_named()),
            columns: times
                .iter()
                .chain(&clocks)
                .copied()
                .chain(parts.iter().map(|part| part.0))
                .chain(others)
                .collect(),
        })
    }

    /// The column of the date, or of its year.
    pub fn column(&self) -> usize {
        match self.date {
            Date::Whole(c) | Date::CompactHour(c) | Date::Parts([c, ..]) => c,
        }
    }

    /// The cells of the date and of the time of day, for a message.
    pub fn text<'c>(&self, cell: &impl Fn(usize) -> Cell<'c>) -> String {
        let mut columns = match self.date {
            Date::Parts(parts) => parts.to_vec(),
            _ => vec![self.column()],
        };
        match self.of_day {
            OfDay::WithDate => {}
            OfDay::Clock(c) | OfDay::Period(c) | OfDay::Hour(c, None) => columns.push(c),
            OfDay::HourAndMinute(a, b) | OfDay::Hour(a, Some(b)) => columns.extend([a, b]),
        }
        let texts: Vec<_> = columns.into_iter().map(|c| cell(c).to_text()).collect();
        texts.join(" ").trim().to_owned()
    }

    pub fn when<'c>(&self, cell: &impl Fn(usize) -> Cell<'c>) -> Option<When> {
        let mut stamp = match self.date {
            Date::Whole(c) => cell(c).stamp(true)?,
            Date::CompactHour(c) => Stamp::parse(&cell(c).to_text())?,
            Date::Parts([year, month, day]) => Stamp::from_date(
                cell(year).count()?.try_into().ok()?,
                cell(month).count()?,
                cell(day).count()?,
            )?,
        };
        let mut numbers = [0; 2];
        match self.of_day {
            OfDay::WithDate => {}
            OfDay::Clock(c) => {
                let clock = Stamp::parse(&format!(
                    "2000-01-01 {}",
                    Some(cell(c).to_text()).filter(|text| !text.is_empty())?
                ))?;
                stamp.second = clock.second;
                stamp.seconds = clock.seconds;
                stamp.pass = clock.pass;
                if clock.zone != Zone::Unsaid {
                    stamp.zone = clock.zone;
                }
            }
            OfDay::HourAndMinute(hour, minute) => {
                let (hour, pass) = numbered(cell(hour))?;
                let minutes =
                    60 * u32::from(hour) + cell(minute).count().filter(|&minute| minute < 60)?;
                stamp.second = 60 * Some(minutes).filter(|&minutes| minutes <= 1440)? as i32;
                stamp.pass = pass;
            }
            OfDay::Hour(c, within) => {
                (numbers[0], stamp.pass) = numbered(cell(c)).filter(|&(hour, _)| hour <= 25)?;
                if let Some(within) = within {
                    numbers[1] = numbered(cell(within)).filter(|&(number, _)| number > 0)?.0;
                }
            }
            OfDay::Period(c) => (numbers[0], stamp.pass) = numbered(cell(c))?,
        }
        if stamp.zone == Zone::Unsaid {
            stamp.zone = self
                .zone_column
                .map(cell)
                .filter(|cell| !cell.is_empty())
                .map_or(self.zone, |cell| zone_in(cell).unwrap_or(Zone::Local));
        }
        if let Some(is_raised) = self
            .repeat_flag
            .and_then(|c| number::flag(&cell(c).to_text()))
        {
            stamp.pass = Pass::Flag(is_raised);
        }
        if let Some(seconds) = self
            .resolution
            .and_then(|c| resolution_seconds(&cell(c).to_text()))
        {
            stamp.seconds = seconds;
        }
        Some(When { stamp, numbers })
    }
}

/// The best of the columns with a date, and whether it has the time of day too.
fn date(
    headers: &[String],
    sample: Sample,
    preamble: &Preamble,
    times: &[usize],
) -> Result<(Date, bool), Fault> {
    let stamps = |c: usize| sample.filled(c).filter_map(|cell| cell.stamp(true));
    let is_compact = |c: usize| {
        sample
            .filled(c)
            .filter(|cell| cell.is_number())
            .map(|cell| cell.to_text())
            .map(|text| text.len() == 10 && Stamp::parse(&text).is_some())
            .reduce(|a, b| a && b)
            == Some(true)
    };
    let has_clock = |c: usize| is_compact(c) || stamps(c).any(|stamp| stamp.second != 0);
    let has_zone = |c: usize| {
        zone_of(&[&headers[c]], preamble).is_named()
            || stamps(c).any(|stamp| stamp.zone != Zone::Unsaid)
    };
    let rank = |&c: &usize| {
        (
            names_publication(&headers[c]),
            !has_clock(c),
            !has_zone(c),
            names_end(&headers[c]),
        )
    };
    let best = times.iter().copied().min_by_key(rank);
    match (best, date_parts(headers)) {
        (best, Some(parts))
            if best.is_none_or(|c| !has_clock(c) || names_publication(&headers[c]))
                && !times.contains(&parts[2]) =>
        {
            Ok((Date::Parts(parts), false))
        }
        (Some(c), _) if is_compact(c) => Ok((Date::CompactHour(c), true)),
        (Some(c), _) => Ok((Date::Whole(c), has_clock(c))),
        (None, _) => Err(Fault::new(
            "has no column of times; add one, such as 2024-01-31T13:00:00Z",
        )),
    }
}

fn of_day(headers: &[String], clocks: &[usize], parts: &[(usize, Part)]) -> OfDay {
    let find = |part: Part| {
        parts
            .iter()
            .find(|found| found.1 == part)
            .map(|found| found.0)
    };
    let clock = clocks
        .iter()
        .copied()
        .min_by_key(|&c| names_end(&headers[c]));
    match (
        clock,
        find(Part::Hour),
        find(Part::Minute),
        find(Part::Period),
    ) {
        (Some(clock), ..) => OfDay::Clock(clock),
        (_, Some(hour), Some(minute), _) => OfDay::HourAndMinute(hour, minute),
        (_, Some(hour), _, within) => OfDay::Hour(hour, within),
        (.., Some(period)) => OfDay::Period(period),
        _ => OfDay::WithDate,
    }
}

fn zone_of(headers: &[&String], preamble: &Preamble) -> Zone {
    let own = || headers.iter().map(|header| Zone::in_header(header));
    let commented = || headers.iter().find_map(|header| preamble.zone(header));
    own()
        .find(|zone| zone.is_named())
        .or_else(commented)
        .or_else(|| own().find(|&zone| zone == Zone::Local))
        .unwrap_or(Zone::Unsaid)
}

/// A zone by name, or as hours east of UTC.
fn zone_in(cell: Cell) -> Option<Zone> {
    let text = cell.to_text();
    let hours = text.parse::<f64>().ok().filter(|hours| hours.abs() < 15.0);
    hours
        .map(|hours| Zone::Offset((hours * 3600.0) as i32))
        .or_else(|| Zone::parse(&text))
}

/// The number of an hour or period. The doubled hour may be 2A and 2B, or 2 and 02X.
fn numbered(cell: Cell) -> Option<(u16, Pass)> {
    let Cell::Text(text) = cell else {
        return Some((cell.count()?.try_into().ok()?, Pass::Unsaid));
    };
    let pass = match text.chars().next_back() {
        Some('A' | 'a') => Pass::First,
        Some('B' | 'b' | 'X' | '*') => Pass::Second,
        _ => Pass::Unsaid,
    };
    let digits = if pass == Pass::Unsaid {
        text
    } else {
        &text[..text.len() - 1]
    };
    Some((Cell::Text(digits).count()?.try_into().ok()?, pass))
}
