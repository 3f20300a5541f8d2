//! Dates and times as people write them.

use chrono::NaiveDate;

use crate::DateOrder;
use crate::format::zone::{Pass, Zone};

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const DAYS: [&str; 7] = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];
const DAY_SECONDS: i64 = 86_400;

/// A time on some clock.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Stamp {
    /// Days since 1970, if the day stands before the month and if it stands after. Equal where that is not in doubt.
    days: [Option<i32>; 2],
    /// Since midnight; 86,400 for 24:00.
    pub second: i32,
    pub zone: Zone,
    pub pass: Pass,
    /// 01.02.2024, which is written day first wherever it is written.
    pub is_dotted: bool,
    /// The length of an interval `start - end`; 0 if there is no end.
    pub seconds: u32,
}

impl Stamp {
    /// Only from 1900 to 2200.
    pub fn from_seconds(seconds: i64, zone: Zone) -> Option<Self> {
        let day = i32::try_from(seconds.div_euclid(DAY_SECONDS))
            .ok()
            .filter(|day| (-25_567..84_000).contains(day))?;
        Some(Self {
            days: [Some(day); 2],
            second: seconds.rem_euclid(DAY_SECONDS) as i32,
            zone,
            pass: Pass::Unsaid,
            is_dotted: false,
            seconds: 0,
        })
    }

    /// A spreadsheet's serial day, yyyyMMdd, yyyyMMddHHmm, or Unix seconds or milliseconds.
    pub fn from_number(x: f64) -> Option<Self> {
        match x {
            25_000.0..80_000.0 => {
                Self::from_seconds(((x - 25_569.0) * 1440.0).round() as i64 * 60, Zone::Unsaid)
            }
            3e8..5e9 => Self::from_seconds(x as i64, Zone::Offset(0)),
            1.9e7..2.2e7 | 1.9e11..2.2e11 | 1.9e13..2.2e13 => Self::parse(&format!("{x}")),
            3e11..5e12 => Self::from_seconds((x / 1e3) as i64, Zone::Offset(0)),
            _ => None,
        }
    }

    pub fn from_date(year: i32, month: u32, day: u32) -> Option<Self> {
        Self::from_seconds(
            i64::from(NaiveDate::from_ymd_opt(year, month, day)?.to_epoch_days()) * DAY_SECONDS,
            Zone::Unsaid,
        )
    }

    /// Seconds since 1970 on its own clock.
    pub fn wall(&self, order: DateOrder) -> Option<i64> {
        self.days[usize::from(order == DateOrder::MonthFirst)]
            .map(|day| i64::from(day) * DAY_SECONDS + i64::from(self.second))
    }

    /// A time, or an interval of two.
    pub fn parse(text: &str) -> Option<Self> {
        let Some((start, end)) = text.split_once(" - ").or_else(|| text.split_once(" – ")) else {
            return instant(text);
        };
        let mut start = instant(start)?;
        let end = instant(end)
            .map(|end| (end.second, end.zone))
            .or_else(|| Some((clock(&mut Cursor(end))?.0, Zone::Unsaid)))?;
        // Across a clock change, a quarter of an hour reads as 75 or −45 minutes.
        let length = (end.0 - start.second).rem_euclid(DAY_SECONDS as i32);
        start.seconds = (if length % 3600 == 0 {
            length
        } else {
            length % 3600
        }) as u32;
        if start.zone == Zone::Unsaid {
            start.zone = end.1.without_season();
        }
        Some(start)
    }
}

/// Whether this is a time of day and nothing else.
pub(crate) fn is_clock(text: &str) -> bool {
    let start = text.split(" - ").next().unwrap_or(text);
    start.contains(':') && instant(&format!("2000-01-01 {start}")).is_some()
}

struct Cursor<'a>(&'a str);

impl<'a> Cursor<'a> {
    fn take(&mut self, belongs: impl Fn(char) -> bool) -> &'a str {
        let (taken, rest) = self
            .0
            .split_at(self.0.find(|c| !belongs(c)).unwrap_or(self.0.len()));
        self.0 = rest;
        taken
    }

    fn digits(&mut self) -> &'a str {
        self.take(|c| c.is_ascii_digit())
    }

    /// A number or a word of a date, and the separators after it.
    fn date_part(&mut self) -> (&'a str, &'a str) {
        let part = if self.0.starts_with(char::is_alphabetic) {
            self.take(char::is_alphabetic)
        } else {
            self.digits()
        };
        (
            part,
            self.take(|c| c.is_whitespace() || "-/.,_".contains(c)),
        )
    }

    fn eat(&mut self, word: &str) -> bool {
        let found = self
            .0
            .get(..word.len())
            .is_some_and(|start| start.eq_ignore_ascii_case(word));
        self.0 = if found { &self.0[word.len()..] } else { self.0 };
        found
    }
}

fn instant(text: &str) -> Option<Stamp> {
    let mut cursor = Cursor(text.trim());
    if DAYS.iter().any(|day| cursor.eat(day)) {
        cursor.take(|c| c.is_alphabetic() || ",. ".contains(c));
    }
    let (days, is_dotted) = date(&mut cursor)?;
    cursor.eat("T");
    let (second, pass) = if cursor.0.starts_with(|c: char| c.is_ascii_digit()) {
        clock(&mut cursor)?
    } else {
        (0, Pass::Unsaid)
    };
    // It marks either pass of the doubled hour, so the order of the rows decides.
    cursor.eat("DST");
    let zone = if cursor.0.trim().is_empty() {
        Zone::Unsaid
    } else {
        Zone::parse(cursor.0)?
    };
    (days != [None, None]).then_some(Stamp {
        days,
        second,
        zone,
        pass,
        is_dotted,
        seconds: 0,
    })
}

fn date(cursor: &mut Cursor) -> Option<([Option<i32>; 2], bool)> {
    let day = |year: &str, month: u32, day: &str| {
        let year = year.parse::<i32>().ok().map(|y| {
            if year.len() == 2 {
                y + if y < 70 { 2000 } else { 1900 }
            } else {
                y
            }
        })?;
        let date = NaiveDate::from_ymd_opt(year, month, day.parse().ok()?)
            .filter(|_| (1900..2200).contains(&year))?;
        Some(date.to_epoch_days())
    };
    let whole = cursor.0;
    let (a, separator) = cursor.date_part();
    if [8, 10, 12, 14].contains(&a.len())
        && a.starts_with(|c: char| c.is_ascii_digit())
        && !separator.contains(['.', ','])
    {
        cursor.0 = whole[8..].trim_start_matches([' ', '_']);
        return Some(([day(&a[..4], a[4..6].parse().ok()?, &a[6..8]); 2], false));
    }
    let (b, c) = (cursor.date_part().0, cursor.date_part().0);
    let named = |part: &str| {
        let starts = |month: &str| {
            part.len() >= 3
                && month
                    .get(..part.len())
                    .is_some_and(|start| start.eq_ignore_ascii_case(part))
        };
        MONTHS
            .iter()
            .zip(1..)
            .find(|(month, _)| starts(month))
            .map(|(_, number)| number)
    };
    let only = |day| Some(([day; 2], false));
    match (named(a), named(b)) {
        (Some(month), _) => only(day(c, month, b)),
        (_, month) if a.len() == 4 => only(day(a, month.or(b.parse().ok())?, c)),
        (_, Some(month)) => only(day(c, month, a)),
        _ => Some((
            [day(c, b.parse().ok()?, a), day(c, a.parse().ok()?, b)],
            separator.starts_with('.'),
        )),
    }
}

/// Seconds since midnight, and the pass that 2A:00 or 2B:00 names.
fn clock(cursor: &mut Cursor) -> Option<(i32, Pass)> {
    let first = cursor.digits();
    let pass = match cursor.0.get(..2) {
        Some("A:" | "a:") => Pass::First,
        Some("B:" | "b:") => Pass::Second,
        _ => Pass::Unsaid,
    };
    if pass != Pass::Unsaid {
        cursor.0 = &cursor.0[1..];
    }
    let mut parts = [first, "0", "0"];
    if [4, 6].contains(&first.len()) {
        parts = [
            &first[..2],
            &first[2..4],
            if first.len() == 6 { &first[4..] } else { "0" },
        ];
    } else {
        for part in &mut parts[1..] {
            if cursor.eat(":") || cursor.eat(".") {
                *part = Some(cursor.digits()).filter(|digits| digits.len() == 2)?;
            }
        }
    }
    let [mut hour, minute, second] = [
        parts[0].parse::<i32>().ok()?,
        parts[1].parse().ok()?,
        parts[2].parse().ok()?,
    ];
    let rounds_up = (cursor.eat(".") || cursor.eat(",")) && cursor.digits() >= "5";
    cursor.take(char::is_whitespace);
    if let Some(half) = [("am", 0), ("pm", 12)]
        .into_iter()
        .find(|(word, _)| cursor.eat(word))
    {
        hour = Some(hour).filter(|hour| (1..=12).contains(hour))? % 12 + half.1;
    }
    let is_sound =
        (hour < 24 && minute < 60 && second < 60) || (hour, minute, second) == (24, 0, 0);
    is_sound.then(|| {
        (
            hour * 3600 + minute * 60 + second + i32::from(rounds_up),
            pass,
        )
    })
}

/// PT15M, PT1H, P1D and the like.
pub(crate) fn resolution_seconds(code: &str) -> Option<u32> {
    let forms = [
        ("PT", "M", 60),
        ("PT", "H", 3600),
        ("PT", "S", 1),
        ("P", "D", 86_400),
    ];
    let seconds = |(start, end, each): (&str, &str, u32)| {
        code.strip_prefix(start)?
            .strip_suffix(end)?
            .parse::<u32>()
            .ok()?
            .checked_mul(each)
    };
    forms
        .into_iter()
        .find_map(seconds)
        .filter(|&seconds| seconds > 0)
}
