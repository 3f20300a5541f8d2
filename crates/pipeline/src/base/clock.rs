//! Times as users write them, and the steps of a horizon.

use chrono::{
    DateTime, Datelike, LocalResult, NaiveDate, NaiveDateTime, NaiveTime, SecondsFormat, TimeDelta,
};
use chrono::{TimeZone, Timelike, Utc};
use chrono_tz::Tz;

pub type Time = DateTime<Utc>;

pub fn stamp(time: Time) -> String {
    time.to_rfc3339_opts(SecondsFormat::Secs, true)
}

pub fn parse_zone(name: &str) -> Result<Tz, String> {
    Tz::from_str_insensitive(name.trim()).map_err(|_| {
        format!("`{name}` is not a time zone; write one like \"Europe/Brussels\" or \"UTC\"")
    })
}

pub fn parse_date(text: &str) -> Result<NaiveDate, String> {
    let date = NaiveDate::parse_from_str(text.trim(), "%Y-%m-%d").ok();
    date.filter(|date| (1900..2200).contains(&date.year()))
        .ok_or(format!("`{text}` is not a date like 2021-10-20"))
}

/// A time without an offset is in this zone, and a date is its first moment.
pub fn parse_time(text: &str, zone: Tz) -> Result<Time, String> {
    let wrong = || format!("`{text}` is not a time like 2021-10-20T00:00:00Z");
    let day = parse_date(text.trim().get(..10).ok_or_else(wrong)?).map_err(|_| wrong())?;
    let tidy = text.trim().to_uppercase().replacen(' ', "T", 1);
    if tidy.len() == 10 {
        return Ok(midnight(day, zone));
    }
    let formats = ["%Y-%m-%dT%H:%M:%S%.f", "%Y-%m-%dT%H:%M"];
    if let Some(time) = formats
        .iter()
        .find_map(|format| DateTime::parse_from_str(&tidy, &format!("{format}%#z")).ok())
    {
        return Ok(time.to_utc());
    }
    let local = formats
        .iter()
        .find_map(|format| NaiveDateTime::parse_from_str(&tidy, format).ok())
        .ok_or_else(wrong)?;
    match zone.from_local_datetime(&local) {
        LocalResult::Single(time) => Ok(time.to_utc()),
        _ => Err(format!(
            "the clocks of {zone} change at `{text}`; add the offset, as in +01:00"
        )),
    }
}

/// The first moment of a day, also where the clocks skip midnight.
pub fn midnight(day: NaiveDate, zone: Tz) -> Time {
    let local = day.and_time(NaiveTime::MIN);
    let first = (0..100).find_map(|k| {
        zone.from_local_datetime(&(local + TimeDelta::minutes(15 * k)))
            .earliest()
    });
    first.map_or(local.and_utc(), |time| time.to_utc())
}

/// The steps that are planned.
#[derive(Debug, Clone, PartialEq)]
pub struct Horizon {
    pub start: Option<Time>,
    pub step_minutes: u32,
    /// For each step, its place in the study's lists. They differ on a day of 23 or 25 hours.
    pub listed: Vec<usize>,
}

impl Horizon {
    pub fn new(start: Option<Time>, steps: usize, step_minutes: u32) -> Self {
        Self {
            start,
            step_minutes,
            listed: (0..steps).collect(),
        }
    }

    /// From midnight. Steps that make up 24 hours stand for the whole local day, and follow its clock.
    pub fn of_day(day: NaiveDate, zone: Tz, steps: usize, step_minutes: u32) -> Self {
        let start = midnight(day, zone);
        let mut horizon = Self::new(Some(start), steps, step_minutes);
        if steps * step_minutes as usize == 24 * 60 {
            let end = midnight(day.succ_opt().unwrap_or(day), zone).max(start + horizon.step());
            let times = (0..)
                .map(|k| start + horizon.step() * k)
                .take_while(|&time| time < end);
            let place = |time: Time| {
                (time.with_timezone(&zone).num_seconds_from_midnight() / 60 / step_minutes) as usize
            };
            horizon.listed = times.map(place).collect();
        }
        horizon
    }

    pub fn steps(&self) -> usize {
        self.listed.len()
    }

    pub fn step(&self) -> TimeDelta {
        TimeDelta::minutes(self.step_minutes.into())
    }

    pub fn step_hours(&self) -> f64 {
        f64::from(self.step_minutes) / 60.0
    }

    /// When a step begins, counted from 0.
    pub fn time(&self, step: usize) -> Option<Time> {
        self.start.map(|start| start + self.step() * step as i32)
    }

    /// One a step; empty without a start.
    pub fn stamps(&self) -> Vec<String> {
        (0..self.steps())
            .map(|step| self.time(step).map(stamp).unwrap_or_default())
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_day_follows_its_clock() {
        let listed =
            |day| Horizon::of_day(parse_date(day).unwrap(), Tz::Europe__Brussels, 24, 60).listed;
        assert_eq!(
            (listed("2021-03-28").len(), &listed("2021-03-28")[..4]),
            (23, &[0, 1, 3, 4][..])
        );
        assert_eq!(
            (listed("2021-10-31").len(), &listed("2021-10-31")[..5]),
            (25, &[0, 1, 2, 2, 3][..])
        );
    }

    #[test]
    fn a_time_is_read_in_its_zone_unless_it_has_an_offset() {
        let read = |text| parse_time(text, Tz::Europe__Brussels).map(stamp);
        for text in [
            "2021-07-01",
            "2021-07-01 00:00",
            "2021-06-30T22:00:00Z",
            "2021-06-30T23:00+01:00",
        ] {
            assert_eq!(read(text).as_deref(), Ok("2021-06-30T22:00:00Z"), "{text}");
        }
        assert!(read("2021-10-31T02:30").unwrap_err().contains("offset"));
    }
}
