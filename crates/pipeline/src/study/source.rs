//! Where a series comes from: its files, and what `fetch` asks for.

use std::path::PathBuf;

use gustflow_series::{DateOrder, DecimalMark, ReadOptions, TimeMarks, expand};
use toml::Value;

use super::context::Purpose;
use super::service::Request;
use crate::base::clock::parse_zone;
use crate::config::{Section, portable};

/// One series in some files.
#[derive(Debug, Clone)]
pub struct Source {
    pub place: String,
    /// Empty if they are still to be fetched.
    pub files: Vec<PathBuf>,
    pub words: Option<String>,
    pub options: ReadOptions,
    /// What `fetch` asks for, and the file that it writes.
    pub fetched: Option<(Request, PathBuf)>,
}

impl Source {
    /// A day-ahead forecast takes what it leaves out from its `parent`.
    pub(super) fn read(
        keys: &Section,
        parent: Option<&Section>,
        request: Option<Request>,
        purpose: Purpose,
    ) -> Self {
        let from = |name| {
            if keys.has(name) {
                keys
            } else {
                parent.unwrap_or(keys)
            }
        };
        let orders = [
            ("day-first", DateOrder::DayFirst),
            ("month-first", DateOrder::MonthFirst),
        ];
        let mut options = ReadOptions::default();
        options.timezone = from("timezone").parsed("timezone", parse_zone);
        options.date_order = from("date_order").choice("date_order", &orders);
        options.decimal = decimal(from("decimal"));
        options.time_marks = from("time_marks").choice(
            "time_marks",
            &[("start", TimeMarks::Start), ("end", TimeMarks::End)],
        );

        let (owner, folder) = (from("file"), from("file").folder("file"));
        let text = |value: &Value| {
            value
                .as_str()
                .filter(|text| !text.is_empty())
                .map(|text| portable(&folder, text))
        };
        let patterns =
            owner.read(
                "file",
                "a path in quotes, or a list of paths",
                |value| match value {
                    Value::Array(items) if !items.is_empty() => items.iter().map(text).collect(),
                    _ => Some(vec![text(value)?]),
                },
            );
        let patterns: Vec<String> = patterns.unwrap_or_default();
        let fetched = request
            .zip(patterns.last())
            .map(|(request, last)| (request, folder.join(last)));
        let is_many = |last: &String| last.contains(['*', '?']) || folder.join(last).is_dir();
        if fetched.is_some() && patterns.last().is_some_and(is_many) {
            owner.fault(
                "file",
                "`fetch` needs one file to write; make `file` a list that ends in its path",
            );
        }
        let mut files = Vec::new();
        for pattern in patterns.iter().filter(|_| purpose != Purpose::Fetch) {
            match expand(&folder, pattern) {
                Ok(found) => files.extend(found),
                Err(_) if fetched.is_some() && patterns.last() == Some(pattern) => {}
                Err(cause) => owner.fault("file", format!("`file` of {}: {cause}", owner.title())),
            }
        }
        let place = keys.place(if keys.has("series") { "series" } else { "file" });
        Self {
            place,
            files,
            words: keys.text("series"),
            options,
            fetched,
        }
    }

    /// The same for sources that give the same series.
    pub fn identity(&self) -> String {
        format!(
            "{:?}",
            (&self.files, &self.words, &self.options, &self.fetched)
        )
    }

    pub(super) fn of_demand(keys: &Section, purpose: Purpose) -> Option<Self> {
        let request = Request::read(keys, true).and_then(|request| request.day_ahead());
        Some(Self::of_plan(keys, request, purpose)).filter(|_| keys.has("file"))
    }

    /// A series that only a plan needs, so that other commands do not look for its files.
    pub(super) fn of_plan(keys: &Section, request: Option<Request>, purpose: Purpose) -> Self {
        let purpose = if purpose == Purpose::Dispatch {
            purpose
        } else {
            Purpose::Fetch
        };
        Self::read(keys, None, request, purpose)
    }
}

pub(super) fn decimal(keys: &Section) -> Option<DecimalMark> {
    keys.choice(
        "decimal",
        &[("point", DecimalMark::Point), ("comma", DecimalMark::Comma)],
    )
}
