//! What each column of a table is for, from its header and its first rows.

use super::cell::Sample;
use super::header::{key, names_publication};
use super::preamble::Preamble;
use super::timing::Timing;
use crate::error::Fault;
use crate::format::name::{pieces, words};
use crate::format::unit::{Unit, without_unit};
use crate::limits;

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
    pub timing: Timing,
    /// The files of ENTSO-E's library are in UTC, and do not always say so.
    pub is_library: bool,
    pub unit: Option<usize>,
    pub labels: Vec<usize>,
    pub values: Vec<ValueColumn>,
}

impl Layout {
    pub fn new(headers: Vec<String>, sample: Sample, preamble: &Preamble) -> Result<Self, Fault> {
        if headers.len() > limits::COLUMNS {
            return Err(Fault::new(format!(
                "has more than {} columns; cut it to those that you need",
                limits::COLUMNS
            )));
        }
        let keys: Vec<String> = headers.iter().map(|header| key(header)).collect();
        let timing = Timing::new(&headers, sample, preamble)?;
        let holds_units = |c: usize| {
            ["unit", "einheit", "uom"]
                .iter()
                .any(|word| keys[c].contains(word))
                && sample.mostly(c, |cell| Unit::parse(&cell.to_text()).is_some())
        };
        let unit = (0..headers.len()).find(|&c| holds_units(c));
        let mut labels = Vec::new();
        let mut values = Vec::new();
        for c in (0..headers.len()).filter(|c| !timing.columns.contains(c) && unit != Some(*c)) {
            let is_blank = sample.filled(c).next().is_none();
            let is_unnamed = keys[c].is_empty() && (c < timing.column() || is_blank);
            if is_unnamed || IGNORED.contains(&keys[c].as_str()) || names_publication(&headers[c]) {
                continue;
            }
            let (label, unit) = without_unit(&headers[c]);
            let holds_text =
                unit.is_none() && !is_blank && !sample.mostly(c, |cell| cell.is_number());
            let holds_ids = names_id(&headers[c])
                && unit.is_none()
                && !is_blank
                && sample.filled(c).all(|cell| cell.count().is_some());
            if holds_text || holds_ids || names_things(&headers[c], &keys[c]) {
                labels.push(c);
                continue;
            }
            values.push(ValueColumn {
                column: c,
                label: if keys[c].is_empty() {
                    format!("column {}", c + 1)
                } else {
                    label
                },
                unit: unit.or_else(|| preamble.unit(&headers[c])),
            });
        }
        // A lone column of numbers called "farm" is the farm's output, not its number.
        if let Some(at) = labels
            .iter()
            .rposition(|&c| values.is_empty() && sample.mostly(c, |cell| cell.is_number()))
        {
            let column = labels.remove(at);
            values.push(ValueColumn {
                column,
                label: headers[column].clone(),
                unit: preamble.unit(&headers[column]),
            });
        }
        if values.is_empty() {
            return Err(Fault::new(
                "has no column of numbers; write values without a unit, and the unit in the header",
            ));
        }
        tell_apart(&mut values, &headers);
        let has = |name: &str| keys.iter().any(|key| key == name);
        let is_library = (has("resolutioncode")
            && (has("areacode") || has("mapcode") || has("areamapcode")))
            || has("generationuniteic")
            || has("powersystemresourcename");
        Ok(Self {
            headers,
            timing,
            is_library,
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

/// A header such as `PTID`, `pnode_id` or `Site No.`.
fn names_id(header: &str) -> bool {
    let pieces = pieces(header);
    let is_joined = header.ends_with("ID")
        && !["GRID", "HYBRID", "MADRID", "MID"]
            .iter()
            .any(|word| header.ends_with(word));
    match &pieces[..] {
        [_, .., last] if ["no", "nr", "number", "code", "key"].contains(&last.as_str()) => {
            !header.ends_with("NO")
        }
        [.., last] => last == "id" || is_joined,
        [] => false,
    }
}
