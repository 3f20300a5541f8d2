//! What each column of a table is for, from its header and its first rows.

use super::Cell;
use super::unit::{Unit, without_unit};
use crate::error::Fault;
use crate::name::words;
use crate::zone::Zone;
use crate::{limits, number, stamp};

const TIME_WORDS: [&str; 8] = [
    "time", "date", "mtu", "zeit", "datum", "epoch", "unix", "tijd",
];
const PUBLISHED_WORDS: [&str; 4] = ["update", "created", "publi", "revised"];
const NAME_WORDS: [&str; 9] = [
    "id", "name", "farm", "unit", "code", "site", "station", "turbine", "plant",
];
const IGNORED: [&str; 18] = [
    "comment",
    "comments",
    "note",
    "notes",
    "remark",
    "remarks",
    "quality",
    "status",
    "flag",
    "source",
    "index",
    "unnamed0",
    "indexlevel0",
    "year",
    "month",
    "day",
    "weekday",
    "areacode",
];

#[derive(Debug, Clone)]
pub(super) struct ValueColumn {
    pub column: usize,
    /// Its header without the unit.
    pub label: String,
    pub unit: Option<Unit>,
}

#[derive(Debug, Clone)]
pub(super) struct Layout {
    pub headers: Vec<String>,
    pub time: usize,
    /// The time of day, if it has a column of its own.
    pub clock: Option<usize>,
    /// For times that do not say.
    pub zone: Zone,
    /// ENTSO-E writes the day first.
    pub is_entsoe: bool,
    pub resolution: Option<usize>,
    pub published: Option<usize>,
    pub unit: Option<usize>,
    pub labels: Vec<usize>,
    pub values: Vec<ValueColumn>,
}

pub(super) fn names_time(header: &str) -> bool {
    let header = header.to_lowercase();
    TIME_WORDS.iter().any(|word| header.contains(word)) && without_unit(&header).1.is_none()
}

impl Layout {
    pub fn new(headers: Vec<String>, sample: &[Vec<Cell>]) -> Result<Self, Fault> {
        if headers.len() > limits::COLUMNS {
            return Err(Fault::new(format!(
                "has more than {} columns; cut it to those that you need",
                limits::COLUMNS
            )));
        }
        let keys: Vec<String> = headers
            .iter()
            .map(|header| words(header).concat())
            .collect();
        let filled = |c: usize| {
            sample
                .iter()
                .filter_map(move |row| row.get(c).copied())
                .filter(|cell| !is_missing(*cell))
        };
        let mostly = |c: usize, holds: &dyn Fn(Cell) -> bool| {
            let count = filled(c).filter(|&cell| holds(cell)).count();
            count > 0 && 2 * count >= filled(c).count()
        };
        let columns = || 0..headers.len();
        let times: Vec<usize> = columns()
            .filter(|&c| mostly(c, &|cell| cell.stamp(names_time(&headers[c])).is_some()))
            .collect();
        let is_published = |c: usize| PUBLISHED_WORDS.iter().any(|word| keys[c].contains(word));
        let is_end = |c: usize| {
            words(&headers[c])
                .iter()
                .any(|word| ["end", "to", "bis", "endtime"].contains(&word.as_str()))
        };
        let has_no_zone = |c: usize| {
            Zone::in_header(&headers[c]) == Zone::Unsaid
                && filled(c)
                    .filter_map(|cell| cell.stamp(true))
                    .all(|s| s.zone == Zone::Unsaid)
        };
        let time = times
            .iter()
            .copied()
            .min_by_key(|&c| (is_published(c), is_end(c), has_no_zone(c)));
        let time = time.ok_or_else(|| {
            Fault::new("has no column of times; add one, such as 2024-01-31T13:00:00Z")
        })?;
        let clocks: Vec<usize> = columns()
            .filter(|&c| mostly(c, &|cell| stamp::is_clock(&cell.to_text())))
            .collect();
        let is_date_only =
            filled(time).all(|cell| matches!(cell, Cell::Text(text) if !text.contains(':')));
        let clock = clocks.first().copied().filter(|_| is_date_only);
        let resolution = columns().find(|&c| keys[c].starts_with("resolution"));
        let is_library = keys.iter().any(|key| {
            [
                "resolutioncode",
                "generationuniteic",
                "powersystemresourcename",
            ]
            .contains(&key.as_str())
        });
        let zones = [Some(time), clock]
            .into_iter()
            .flatten()
            .map(|c| Zone::in_header(&headers[c]));
        let zone = zones
            .chain(is_library.then_some(Zone::Offset(0)))
            .find(|&zone| zone != Zone::Unsaid)
            .unwrap_or(Zone::Unsaid);
        let unit = columns().find(|&c| {
            keys[c].contains("unit") && mostly(c, &|cell| Unit::parse(&cell.to_text()).is_some())
        });

        let (mut labels, mut values) = (Vec::new(), Vec::new());
        for c in columns().filter(|c| {
            !times.contains(c) && !clocks.contains(c) && ![resolution, unit].contains(&Some(*c))
        }) {
            let is_unnamed = keys[c].is_empty() && (c < time || filled(c).next().is_none());
            if is_unnamed || IGNORED.contains(&keys[c].as_str()) || is_published(c) {
                continue;
            }
            let (label, unit) = without_unit(&headers[c]);
            if unit.is_none() && filled(c).next().is_some() && !mostly(c, &is_number)
                || names_things(&headers[c], &keys[c])
            {
                labels.push(c);
            } else {
                values.push(ValueColumn {
                    column: c,
                    label: if keys[c].is_empty() {
                        format!("column {}", c + 1)
                    } else {
                        label
                    },
                    unit,
                });
            }
        }
        // A lone column of numbers called "farm" is the farm's output, not its number.
        if let Some(at) = labels
            .iter()
            .rposition(|&c| values.is_empty() && mostly(c, &is_number))
        {
            let column = labels.remove(at);
            values.push(ValueColumn {
                column,
                label: headers[column].clone(),
                unit: None,
            });
        }
        if values.is_empty() {
            return Err(Fault::new(
                "has no column of numbers; write values without a unit, and the unit in the header",
            ));
        }
        tell_apart(&mut values, &headers);
        let (published, is_entsoe) = (
            times
                .iter()
                .copied()
                .find(|&c| c != time && is_published(c)),
            keys[time].starts_with("mtu"),
        );
        let is_entsoe = is_entsoe
            || filled(time).any(|cell| cell.to_text().contains(" - ")) && zone != Zone::Unsaid;
        Ok(Self {
            headers,
            time,
            clock,
            zone,
            is_entsoe,
            resolution,
            published,
            unit,
            labels,
            values,
        })
    }
}

/// Columns of one name must not merge into one series.
fn tell_apart(values: &mut [ValueColumn], headers: &[String]) {
    let mut counts = std::collections::HashMap::new();
    values
        .iter()
        .for_each(|value| *counts.entry(value.label.to_lowercase()).or_insert(0) += 1);
    for value in values
        .iter_mut()
        .filter(|value| counts[&value.label.to_lowercase()] > 1)
    {
        value.label = format!("{} column {}", headers[value.column], value.column + 1);
    }
}

/// A header such as `farm_id`, whose column holds names even where they are numbers.
fn names_things(header: &str, key: &str) -> bool {
    let words = words(header);
    let is_library_label = ["code", "name", "eic", "type"]
        .iter()
        .any(|end| key.ends_with(end))
        && words.len() == 1;
    is_library_label
        || (!words.is_empty() && words.iter().all(|word| NAME_WORDS.contains(&word.as_str())))
}

fn is_missing(cell: Cell) -> bool {
    matches!(cell, Cell::Text(text) if number::parse(text) == Some(number::Number::Missing))
}

fn is_number(cell: Cell) -> bool {
    match cell {
        Cell::Text(text) => number::parse(text).is_some(),
        other => matches!(other, Cell::Number(_)),
    }
}
