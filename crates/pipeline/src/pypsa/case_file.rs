//! The network as a MATPOWER case.

use super::network::Network;

const BASE_MVA: f64 = 100.0;

pub(super) fn text(network: &Network) -> String {
    let generators = || network.generators.iter();
    [
        format!("function mpc = grid\n% Imported from PyPSA.\nmpc.version = '2';\nmpc.baseMVA = {BASE_MVA};\n"),
        matrix("bus", "bus type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin", buses(network)),
        matrix("gen", "bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin", units(network)),
        matrix("gencost", "model start stop n c2 c1 c0", costs(network)),
        matrix("branch", "from to r x b rateA rateB rateC ratio angle status", branches(network)),
        matrix("dcline", "from to status Pf Pt Qf Qt Vf Vt Pmin Pmax QminF QmaxF QminT QmaxT loss0 loss1", links(network)),
        names("gen_name", generators().map(|unit| &unit.name)),
        names("genfuel", generators().map(|unit| &unit.carrier)),
        names("bus_name", network.buses.iter().map(|bus| &bus.name)),
    ].concat()
}

/// On one line, and as the case's reader will have it.
pub(super) fn printable(name: &str) -> String {
    name.replace(char::is_control, " ").trim().to_owned()
}

fn matrix<const N: usize>(name: &str, columns: &str, rows: Vec<[f64; N]>) -> String {
    let number = |x: f64| (x + 0.0).to_string().replace("inf", "Inf");
    let lines: String = rows
        .into_iter()
        .map(|row| format!("\t{};\n", row.map(number).join("\t")))
        .collect();
    format!(
        "\n%\t{}\nmpc.{name} = [\n{lines}];\n",
        columns.replace(' ', "\t")
    )
}

fn names<'a>(field: &str, names: impl Iterator<Item = &'a String>) -> String {
    let lines: String = names
        .map(|name| format!("\t'{}';\n", printable(name).replace('\'', "''")))
        .collect();
    format!("\nmpc.{field} = {{\n{lines}}};\n")
}

fn number(network: &Network, bus: usize) -> f64 {
    network.buses[bus].number as f64
}

/// The first bus of each island.
fn references(network: &Network) -> Vec<bool> {
    let mut parents: Vec<usize> = (0..network.buses.len()).collect();
    for branch in &network.branches {
        let [a, b] = branch.ends.map(|mut bus| {
            while parents[bus] != bus {
                parents[bus] = parents[parents[bus]];
                bus = parents[bus];
            }
            bus
        });
        parents[a.max(b)] = a.min(b);
    }
    parents
        .iter()
        .enumerate()
        .map(|(bus, &parent)| bus == parent)
        .collect()
}

fn buses(network: &Network) -> Vec<[f64; 13]> {
    let rows = network
        .buses
        .iter()
        .zip(references(network))
        .map(|(bus, is_reference)| {
            let kind = if is_reference { 3.0 } else { 1.0 };
            [
                bus.number as f64,
                kind,
                bus.demand_mw[0],
                0.0,
                0.0,
                0.0,
                1.0,
                1.0,
                0.0,
                bus.kv,
                1.0,
                1.1,
                0.9,
            ]
        });
    rows.collect()
}

fn units(network: &Network) -> Vec<[f64; 10]> {
    let rows = network.generators.iter().map(|unit| {
        [
            number(network, unit.bus),
            0.0,
            0.0,
            0.0,
            0.0,
            1.0,
            BASE_MVA,
            1.0,
            unit.listed_mw.high,
            unit.listed_mw.low,
        ]
    });
    rows.collect()
}

fn costs(network: &Network) -> Vec<[f64; 7]> {
    let rows = network.generators.iter().map(|unit| {
        let [start, stop, hourly] = unit.commitment.as_ref().map_or([0.0; 3], |rules| {
            [rules.start_cost, rules.stop_cost, rules.cost_per_hour]
        });
        [
            2.0,
            start,
            stop,
            3.0,
            unit.quadratic_cost,
            unit.cost_per_mwh[0],
            hourly,
        ]
    });
    rows.collect()
}

fn branches(network: &Network) -> Vec<[f64; 11]> {
    let rows = network.branches.iter().map(|branch| {
        let ([from, to], own) = (
            branch.ends.map(|bus| number(network, bus)),
            &branch.electrical,
        );
        let rating_mw = Some(branch.rating_mw())
            .filter(|mw| mw.is_finite())
            .unwrap_or(0.0);
        [
            from,
            to,
            0.0,
            own.reactance_pu * BASE_MVA,
            0.0,
            rating_mw,
            0.0,
            0.0,
            own.tap,
            own.shift_degrees,
            1.0,
        ]
    });
    rows.collect()
}

fn links(network: &Network) -> Vec<[f64; 17]> {
    let rows = network.links.iter().map(|link| {
        let ([from, to], mw) = (
            link.ends.map(|bus| number(network, bus)),
            link.flow_mw.widest(),
        );
        [
            from,
            to,
            1.0,
            0.0,
            0.0,
            0.0,
            0.0,
            1.0,
            1.0,
            mw.low,
            mw.high,
            0.0,
            0.0,
            0.0,
            0.0,
            0.0,
            1.0 - link.efficiency,
        ]
    });
    rows.collect()
}
