//! [[wind]] and [[load]], and the series that they name.

use std::path::PathBuf;

use gustflow_grid::BusId;
use gustflow_series::entsoe::{Product, Request};
use gustflow_series::{DateOrder, DecimalMark, ReadOptions, expand};
use toml::Value;

use super::section::{POSITIVE, Section};
use super::{Context, Purpose, portable};
use crate::clock::parse_zone;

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
    fn read(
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
        let (orders, marks) = (
            [
                ("day-first", DateOrder::DayFirst),
                ("month-first", DateOrder::MonthFirst),
            ],
            [("point", DecimalMark::Point), ("comma", DecimalMark::Comma)],
        );
        let mut options = ReadOptions::default();
        options.timezone = from("timezone").parsed("timezone", parse_zone);
        options.date_order = from("date_order").choice("date_order", &orders);
        options.decimal = from("decimal").choice("decimal", &marks);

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
        let request = request(&keys.section("entsoe"), true)
            .0
            .and_then(|request| request.day_ahead());
        let purpose = if purpose == Purpose::Dispatch {
            purpose
        } else {
            Purpose::Fetch
        };
        Some(Self::read(keys, None, request, purpose)).filter(|_| keys.has("file"))
    }
}

/// The request, and whether it is for a single unit.
fn request(keys: &Section, is_load: bool) -> (Option<Request>, bool) {
    let types = [
        ("offshore", Product::Offshore),
        ("onshore", Product::Onshore),
        ("solar", Product::Solar),
        ("load", Product::Load),
    ];
    let (kind, unit) = (
        keys.choice("type", &types),
        keys.text("unit").map(Product::Unit),
    );
    if keys.exists() {
        keys.require(&["area"]);
        if keys.has("type") == keys.has("unit") && (keys.has("type") || !is_load) {
            keys.fault("", "`entsoe` needs either a `type` or a `unit`; give one");
        }
    }
    let (is_unit, product) = (unit.is_some(), unit.or(kind).unwrap_or(Product::Load));
    let request = keys.parsed("area", |area| {
        let known = || Request::areas().collect::<Vec<_>>().join(", ");
        Request::new(area, product.clone())
            .ok_or_else(|| format!("`{area}` is unknown; give an EIC code or {}", known()))
    });
    (request, is_unit)
}

/// A wind farm or a load that is forecast from its measurements.
#[derive(Debug, Clone)]
pub struct Measured {
    pub name: String,
    pub bus: BusId,
    pub is_load: bool,
    /// ENTSO-E publishes single units days late.
    pub is_unit: bool,
    pub source: Source,
    pub day_ahead: Option<Source>,
    pub capacity_mw: Option<f64>,
    pub scale_to_mw: Option<f64>,
}

impl Measured {
    pub(super) fn read(keys: &Section, context: Context, is_load: bool, is_placed: bool) -> Self {
        keys.require(&["file"]);
        let ((request, is_unit), ahead) = (
            request(&keys.section("entsoe"), is_load),
            keys.section("day_ahead"),
        );
        let is_fetched = ahead
            .read("fetch", "true or false", Value::as_bool)
            .unwrap_or(true);
        let ahead_request = request
            .as_ref()
            .and_then(Request::day_ahead)
            .filter(|_| is_fetched);
        Self {
            name: keys.text("name").unwrap_or_else(|| keys.title()),
            bus: context.bus(keys, is_placed),
            is_load,
            is_unit,
            source: Source::read(keys, None, request, context.purpose),
            day_ahead: ahead
                .exists()
                .then(|| Source::read(&ahead, Some(keys), ahead_request, context.purpose)),
            capacity_mw: keys.number("capacity_mw", POSITIVE),
            scale_to_mw: keys.number("scale_to_mw", POSITIVE),
        }
    }

    /// The same for entries that give the same forecast, wherever they are in a grid.
    pub fn identity(&self) -> String {
        let sources = (
            self.source.identity(),
            self.day_ahead.as_ref().map(Source::identity),
        );
        format!(
            "{:?}",
            (
                &self.name,
                sources,
                self.is_load,
                self.capacity_mw,
                self.scale_to_mw
            )
        )
    }

    /// From its own MW to an injection.
    pub fn sign(&self) -> f64 {
        if self.is_load { -1.0 } else { 1.0 }
    }
}
