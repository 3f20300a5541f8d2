//! Flags that settle what a series file leaves open.

use chrono_tz::Tz;
use gustflow_series::{DateOrder, DecimalMark, ReadOptions, TimeMarks};

use crate::base::clock::parse_zone;
use crate::base::error::Error;

#[derive(clap::Args)]
pub struct Reading {
    /// For a file that does not say
    #[arg(long, value_parser = parse_zone)]
    timezone: Option<Tz>,
    /// How to read 01/02/2024
    #[arg(long, value_parser = ["day-first", "month-first"])]
    date_order: Option<String>,
    /// The decimal mark, which settles 1,234
    #[arg(long, value_parser = ["point", "comma"])]
    decimal: Option<String>,
    /// Which end of its interval a time gives
    #[arg(long, value_parser = ["start", "end"])]
    time_marks: Option<String>,
}

impl Reading {
    pub fn options(&self) -> ReadOptions {
        let order = |order| {
            if order == "day-first" {
                DateOrder::DayFirst
            } else {
                DateOrder::MonthFirst
            }
        };
        let mark = |mark| {
            if mark == "point" {
                DecimalMark::Point
            } else {
                DecimalMark::Comma
            }
        };
        let mut options = ReadOptions::default();
        options.timezone = self.timezone;
        options.date_order = self.date_order.as_deref().map(order);
        options.decimal = self.decimal.as_deref().map(mark);
        options.time_marks = self.time_marks.as_deref().map(|end| {
            if end == "end" {
                TimeMarks::End
            } else {
                TimeMarks::Start
            }
        });
        options
    }
}

/// The readers name a study's keys, and here the user has flags.
pub fn with_flags(error: Error) -> Error {
    let Error::Input(message) = error else {
        return error;
    };
    let keys = ["timezone", "date_order", "decimal", "time_marks", "series"];
    let flag = |text: String, key: &str| {
        text.replace(
            &format!("set `{key}`"),
            &format!("set `{key}` (here --{})", key.replace('_', "-")),
        )
    };
    Error::Input(keys.into_iter().fold(message, flag))
}
