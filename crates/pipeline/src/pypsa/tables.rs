//! The CSV files of an imported study.

use std::collections::HashMap;
use std::io;

use super::bounds::{Range, varies};
use super::case_file::printable;
use super::generators::Generator;
use super::network::Network;
use crate::store::csv::{Cell, Table};

const UNIT_KEYS: [&str; 11] = [
    "id",
    "notes",
    "ramp_up_mw_per_hour",
    "ramp_down_mw_per_hour",
    "previous_mw",
    "committable",
    "min_up_hours",
    "min_down_hours",
    "previous_hours",
    "start_mw",
    "stop_mw",
];

pub(super) struct Profile {
    pub sets: &'static str,
    pub text: String,
}

struct Column {
    header: String,
    values: Vec<f64>,
}

fn written<'a>(
    header: impl IntoIterator<Item = &'a str>,
    rows: impl FnOnce(&mut Table<&mut Vec<u8>>) -> io::Result<()>,
) -> io::Result<String> {
    let mut bytes = Vec::new();
    let mut table = Table::new(&mut bytes, header)?;
    rows(&mut table)?;
    table.finish()?;
    String::from_utf8(bytes).map_err(io::Error::other)
}

/// Each component's id in the study and its outputs, and its name in PyPSA.
pub(super) fn names(network: &Network) -> io::Result<String> {
    let lists: [(&str, Vec<&String>); 4] = [
        (
            "generation",
            network.generators.iter().map(|unit| &unit.name).collect(),
        ),
        (
            "storage",
            network.storage.iter().map(|unit| &unit.name).collect(),
        ),
        (
            "line",
            network.branches.iter().map(|branch| &branch.name).collect(),
        ),
        (
            "dc_line",
            network.links.iter().map(|link| &link.name).collect(),
        ),
    ];
    written(["kind", "id", "name"], |table| {
        for bus in &network.buses {
            table.row([
                Cell::Text("bus"),
                Cell::Whole(bus.number as usize),
                Cell::Text(&bus.name),
            ])?;
        }
        for (kind, names) in lists {
            for (name, id) in names.into_iter().zip(1..) {
                table.row([Cell::Text(kind), Cell::Whole(id), Cell::Text(name)])?;
            }
        }
        Ok(())
    })
}

/// None if no unit has a ramp limit or is committable.
pub(super) fn units(network: &Network) -> io::Result<Option<String>> {
    let has_rules = |unit: &Generator| {
        unit.commitment.is_some() || unit.ramp_mw.low.is_finite() || unit.ramp_mw.high.is_finite()
    };
    let per_hour = |mw: f64| Cell::Number(mw * 60.0 / network.snapshots.step_minutes as f64);
    let text = written(UNIT_KEYS, |table| {
        for (unit, id) in network
            .generators
            .iter()
            .zip(1..)
            .filter(|(unit, _)| has_rules(unit))
        {
            let (rules, name) = (unit.commitment.as_ref(), printable(&unit.name));
            let hours = rules.map_or([f64::NAN; 3], |rules| {
                [
                    rules.min_up_hours,
                    rules.min_down_hours,
                    rules.previous_hours,
                ]
            });
            let switching = rules
                .map(|rules| [rules.start_mw, rules.stop_mw].map(|mw| switching_mw(mw, unit)))
                .unwrap_or_default();
            let cells = [
                Cell::Whole(id),
                Cell::Text(&name),
                per_hour(unit.ramp_mw.high),
                per_hour(-unit.ramp_mw.low),
                Cell::Number(unit.previous_mw.unwrap_or(f64::NAN)),
                Cell::Text(if rules.is_some() { "true" } else { "" }),
            ];
            table.row(
                cells
                    .into_iter()
                    .chain(hours.map(Cell::Number))
                    .chain(switching.iter().map(|text| Cell::Text(text))),
            )?;
        }
        Ok(())
    })?;
    Ok(network.generators.iter().any(has_rules).then_some(text))
}

/// An open end stands at the end of the unit's own range.
fn switching_mw(mw: Range, unit: &Generator) -> String {
    if [unit.ramp_mw.low, unit.ramp_mw.high, mw.low, mw.high]
        .iter()
        .all(|mw| mw.is_infinite())
    {
        return String::new();
    }
    let low = mw.low.max(unit.listed_mw.low.min(0.0));
    format!("[{low:?}, {:?}]", mw.high.min(unit.listed_mw.high).max(low))
}

/// Of what changes with time.
pub(super) fn profiles(network: &Network) -> io::Result<Vec<Profile>> {
    let unit_headers = headers(
        "generator",
        network.generators.iter().map(|unit| &unit.name),
    );
    let of_units = |values: &dyn Fn(&Generator) -> Vec<f64>| {
        columns(&unit_headers, network.generators.iter().map(values))
    };
    let bus_headers: Vec<String> = network
        .buses
        .iter()
        .map(|bus| bus.number.to_string())
        .collect();
    let storage_headers = headers("storage", network.storage.iter().map(|unit| &unit.name));
    let all = [
        (
            "bus_demand_mw",
            columns(
                &bus_headers,
                network.buses.iter().map(|bus| bus.demand_mw.clone()),
            ),
        ),
        ("p_min_mw", of_units(&|unit| unit.output_mw.lows())),
        ("p_max_mw", of_units(&|unit| unit.output_mw.highs())),
        ("cost_per_mwh", of_units(&|unit| unit.cost_per_mwh.clone())),
        (
            "inflow_mw",
            columns(
                &storage_headers,
                network.storage.iter().map(|unit| unit.inflow_mw.clone()),
            ),
        ),
    ];
    let profile = |(sets, columns): (&'static str, Vec<Column>)| {
        let header =
            std::iter::once("step").chain(columns.iter().map(|column| column.header.as_str()));
        let text = written(header, |table| {
            for step in 0..network.snapshots.steps {
                let values = columns
                    .iter()
                    .map(|column| Cell::Number(column.values[step]));
                table.row(std::iter::once(Cell::Whole(step + 1)).chain(values))?;
            }
            Ok(())
        })?;
        Ok(Profile { sets, text })
    };
    all.into_iter()
        .filter(|(_, columns)| !columns.is_empty())
        .map(profile)
        .collect()
}

fn columns(headers: &[String], values: impl Iterator<Item = Vec<f64>>) -> Vec<Column> {
    let columns = headers
        .iter()
        .cloned()
        .zip(values)
        .map(|(header, values)| Column { header, values });
    columns.filter(|column| varies(&column.values)).collect()
}

/// A unit's name, or its number where a header of that name would be read as a unit of power or as another's.
fn headers<'a>(noun: &str, names: impl Iterator<Item = &'a String> + Clone) -> Vec<String> {
    let mut counts: HashMap<String, usize> = HashMap::from([("step".into(), 1)]);
    for name in names.clone() {
        *counts.entry(printable(name).to_lowercase()).or_default() += 1;
    }
    let header = |(name, id): (&String, usize)| {
        let lower = printable(name).to_lowercase();
        let has_unit = ["kw", "mw", "gw", "tw", "maw", "watt", "wh"]
            .iter()
            .any(|unit| lower.contains(unit));
        let is_plain = name.starts_with(char::is_alphanumeric)
            && name
                .chars()
                .all(|c| c.is_alphanumeric() || " _-./".contains(c));
        if is_plain && !has_unit && counts[&lower] == 1 {
            return name.clone();
        }
        let mut numbered = format!("{noun} {id}");
        while counts.contains_key(&numbered) {
            numbered.insert(noun.len() + 1, '0');
        }
        numbered
    };
    names.zip(1..).map(header).collect()
}
