//! The study of a network.

use std::collections::BTreeMap;
use std::io;

use toml::Value;

use super::bounds::{Bounds, Range, varies};
use super::case_file::{self, printable};
use super::generators::Generator;
use super::network::Network;
use super::storage::Storage;
use super::tables;

const HEAD: &str = "\
# Imported from PyPSA, and yours to edit. names.csv gives PyPSA's name for each id here and in the outputs.
# Paths start at this file's folder. Every key is described in docs/study.md of gustflow.
version = 1
";
const UNCERTAIN: &str = "
# Nothing above is uncertain. To make the wind so, take the `#` off the entries below. Each stands in for its units,
# spread over them by capacity. Its σ is a tenth of the mean here; give that of your forecast. To forecast from
# measurements, write [[wind]] in place of [[disturbance]], and `file` in place of the last three keys.
";

/// Each with its name. The study comes last, so that it never stands without its files.
pub fn files(network: &Network) -> io::Result<Vec<(String, String)>> {
    let mut files = vec![
        ("grid.m".to_owned(), case_file::text(network)),
        ("names.csv".to_owned(), tables::names(network)?),
    ];
    let mut study = [HEAD, &horizon(network), "\n[grid]\ncase = \"grid.m\"\n"].concat();
    if let Some(units) = tables::units(network)? {
        study += "\n[generators]\ntable = \"units.csv\"\ndecimal = \"point\"\n";
        files.push(("units.csv".to_owned(), units));
    }
    if network
        .generators
        .iter()
        .any(|unit| unit.commitment.is_some())
    {
        study += "\n[solver]\ncommitment_gap = 1e-4\n";
    }
    for tables::Profile { sets, text } in tables::profiles(network)? {
        study += &format!(
            "\n[[profile]]\nfile = \"{sets}.csv\"\nsets = \"{sets}\"\ndecimal = \"point\"\n"
        );
        files.push((format!("{sets}.csv"), text));
    }
    study.extend(network.storage.iter().map(|unit| storage(network, unit)));
    for (link, id) in network
        .links
        .iter()
        .zip(1..)
        .filter(|(link, _)| link.cost_per_mwh != 0.0)
    {
        study += &format!(
            "\n[[dc_line]]\nids = [{id}]\ncost_per_mwh = {:?}\n",
            link.cost_per_mwh
        );
    }
    study += &limits(network);
    study += &uncertain_wind(network);
    files.push(("study.toml".to_owned(), study));
    Ok(files)
}

fn quoted(text: &str) -> String {
    Value::from(printable(text)).to_string()
}

fn horizon(network: &Network) -> String {
    let snapshots = &network.snapshots;
    let start = snapshots
        .start
        .map(|time| format!("start = \"{}\"\n", time.format("%Y-%m-%dT%H:%M:%SZ")));
    format!(
        "\n[horizon]\nsteps = {}\nstep_minutes = {}\n{}",
        snapshots.steps,
        snapshots.step_minutes,
        start.unwrap_or_default()
    )
}

/// With no need to charge or discharge, which is left to the limits.
fn listed_power_mw(unit: &Storage) -> Range {
    let widest = unit.power_mw.widest();
    Range {
        low: widest.low.min(0.0),
        high: widest.high.max(0.0),
    }
}

fn storage(network: &Network, unit: &Storage) -> String {
    let power_mw = listed_power_mw(unit);
    let mut entry = format!(
        "\n[[storage]]\nname = {}\nbus = {}\n",
        quoted(&unit.name),
        network.buses[unit.bus].number
    );
    entry += &format!(
        "energy_mwh = {:?}\npower_mw = {:?}\n",
        unit.energy_mwh(),
        power_mw.high
    );
    entry += &unit
        .initial_mwh
        .map_or("cyclic = true\n".to_owned(), |mwh| {
            format!("initial_mwh = {mwh:?}\n")
        });
    let optional = [
        ("charge_mw", 0.0 - power_mw.low, power_mw.high),
        ("charge_efficiency", unit.charge_efficiency, 1.0),
        ("discharge_efficiency", unit.discharge_efficiency, 1.0),
        ("loss_per_hour", unit.loss_per_hour, 0.0),
        ("cost_per_mwh", unit.cost_per_mwh, 0.0),
        (
            "inflow_mw",
            if varies(&unit.inflow_mw) {
                0.0
            } else {
                unit.inflow_mw[0]
            },
            0.0,
        ),
    ];
    for (key, value, _) in optional
        .into_iter()
        .filter(|(_, value, default)| value != default)
    {
        entry += &format!("{key} = {value:?}\n");
    }
    entry
}

/// What the case and the entries do not say.
fn limits(network: &Network) -> String {
    let mut entries = String::new();
    let mut narrow = |kind: &str, id: usize, bounds: &Bounds, listed: Range| {
        let mut last = 0;
        for run in bounds.0.chunk_by(|a, b| a == b) {
            let first = last + 1;
            last += run.len();
            if run[0] != listed {
                entries += &format!(
                    "\n[[limit]]\nkind = \"{kind}\"\nids = [{id}]\nsteps = [{first}, {last}]\nmin = {:?}\nmax = {:?}\n",
                    run[0].low, run[0].high
                );
            }
        }
    };
    let unlimited = Range {
        low: f64::NEG_INFINITY,
        high: f64::INFINITY,
    };
    for (unit, id) in network.generators.iter().zip(1..) {
        narrow(
            "ramp",
            id,
            &Bounds(Vec::from_iter(unit.first_ramp_mw)),
            unit.ramp_mw,
        );
    }
    for (unit, id) in network.storage.iter().zip(1..) {
        narrow("storage_power", id, &unit.power_mw, listed_power_mw(unit));
        narrow(
            "storage_energy",
            id,
            &unit.level_mwh,
            Range {
                low: 0.0,
                high: unit.energy_mwh(),
            },
        );
    }
    for (branch, id) in network.branches.iter().zip(1..) {
        // To MATPOWER, a rating of 0 is no limit.
        let rating_mw = branch.rating_mw();
        let listed = if rating_mw > 0.0 {
            Range {
                low: -rating_mw,
                high: rating_mw,
            }
        } else {
            unlimited
        };
        narrow("line", id, &branch.flow_mw, listed);
    }
    for (link, id) in network.links.iter().zip(1..) {
        narrow("dc_line", id, &link.flow_mw, link.flow_mw.widest());
    }
    entries
}

/// A commented entry for each carrier of wind.
fn uncertain_wind(network: &Network) -> String {
    let mut fleets: BTreeMap<&str, Vec<&Generator>> = BTreeMap::new();
    for unit in network
        .generators
        .iter()
        .filter(|unit| unit.listed_mw.high > 0.0 && unit.listed_mw.high.is_finite())
    {
        if unit.carrier.to_lowercase().contains("wind") {
            fleets.entry(&unit.carrier).or_default().push(unit);
        } else if unit.name.to_lowercase().contains("wind") {
            fleets.entry("wind").or_default().push(unit);
        }
    }
    let mut entries: Vec<String> = fleets
        .iter()
        .map(|(name, fleet)| disturbance(network, name, fleet))
        .collect();
    if entries.is_empty() {
        entries.push(disturbance_of(
            "wind",
            &["NAME OF A WIND FARM".into()],
            &vec![100.0; network.snapshots.steps],
        ));
    }
    let commented: String = entries
        .concat()
        .lines()
        .map(|line| format!("# {line}").trim_end().to_owned() + "\n")
        .collect();
    [UNCERTAIN, &commented].concat()
}

fn disturbance(network: &Network, name: &str, fleet: &[&Generator]) -> String {
    let has_word = |unit: &&Generator| unit.name.contains(name);
    let is_told_by_name = fleet.iter().all(has_word)
        && network.generators.iter().filter(has_word).count() == fleet.len();
    let patterns = match is_told_by_name && fleet.len() > 1 {
        true => vec![format!("*{}*", glob::Pattern::escape(name))],
        false => fleet.iter().map(|unit| unit.name.clone()).collect(),
    };
    let available_mw = |step: usize| fleet.iter().map(|unit| unit.output_mw.0[step].high).sum();
    disturbance_of(
        name,
        &patterns,
        &Vec::from_iter((0..network.snapshots.steps).map(available_mw)),
    )
}

fn disturbance_of(name: &str, patterns: &[String], mean_mw: &[f64]) -> String {
    let list = |share: f64| {
        Vec::from_iter(mean_mw.iter().map(|mw| format!("{:.2}", share * mw))).join(", ")
    };
    let generators = Vec::from_iter(patterns.iter().map(|pattern| quoted(pattern))).join(", ");
    format!(
        "\n[[disturbance]]\nname = {}\ngenerators = [{generators}]\ncurtail = true\nmean_mw = [{}]\nstd_mw = [{}]\nstep_correlation = 0.9\n",
        quoted(name),
        list(1.0),
        list(0.1)
    )
}
