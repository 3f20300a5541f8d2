//! `mpc.gen`, with its costs and names.

use super::cost::{self, Curve};
use super::matrix::{Matrix, Variables};
use super::row::{BusStatus, rows};
use crate::{CaseError, Generator};

#[derive(Default)]
pub struct Fleet {
    pub in_service: Vec<Generator>,
    pub spare: Vec<Generator>,
}

pub fn fleet(table: &Matrix, fields: &Variables, status: &BusStatus) -> Result<Fleet, CaseError> {
    let count = table.rows.len();
    let costs = fields.get("gencost");
    let names = texts(fields, "gen_name", count);
    let fuels = texts(fields, "genfuel", count);
    let mut fleet = Fleet::default();
    for row in rows(table, "gen", 10)? {
        let Some(bus) = row.live_bus(1, status)? else {
            continue;
        };
        let is_in_service = row.finite(8, "its status")? > 0.0;
        let (p_max_mw, p_min_mw) = match is_in_service {
            true => (row.bound(9, "Pmax")?, row.bound(10, "Pmin")?),
            false => (row.optional(9), row.optional(10)),
        };
        let is_empty =
            p_min_mw > p_max_mw || p_min_mw == f64::INFINITY || p_max_mw == f64::NEG_INFINITY;
        if is_in_service && is_empty {
            return Err(row.fault(format_args!(
                "has Pmin = {p_min_mw} and Pmax = {p_max_mw}, which no output meets; correct them"
            )));
        }
        let i = row.number - 1;
        let curve = curve(table, costs, i, p_min_mw..=p_max_mw);
        let switching_cost = |column: usize| {
            let cell = costs.and_then(|costs| costs.rows.get(i)?.get(column).copied());
            cell.filter(|cost| cost.is_finite()).unwrap_or(0.0)
        };
        let described = names.get(i).and_then(|name| name.get(1..)?.last());
        let generator = Generator {
            row: row.number,
            bus,
            p_min_mw,
            p_max_mw,
            is_cost_trimmed: curve.as_ref().is_ok_and(|curve| curve.is_trimmed),
            cost: curve.map(|curve| curve.cost),
            name: names.get(i).and_then(|name| name.first()).cloned(),
            fuel: fuels
                .get(i)
                .and_then(|fuel| fuel.first())
                .or(described)
                .cloned(),
            start_cost: switching_cost(1),
            stop_cost: switching_cost(2),
            ramp_30_mw: Some(row.optional(19)).filter(|&mw| mw > 0.0),
        };
        match is_in_service {
            true => fleet.in_service.push(generator),
            false => fleet.spare.push(generator),
        }
    }
    Ok(fleet)
}

fn curve(
    table: &Matrix,
    costs: Option<&Matrix>,
    i: usize,
    range_mw: std::ops::RangeInclusive<f64>,
) -> Result<Curve, CaseError> {
    let costs = costs.ok_or_else(|| CaseError::new(table.line, "the case has no mpc.gencost"))?;
    let (count, given) = (table.rows.len(), costs.rows.len());
    if given != count && given != 2 * count {
        return Err(CaseError::new(
            costs.line,
            format!("mpc.gencost has {given} rows for {count} generators"),
        ));
    }
    cost::read(&costs.rows[i], range_mw).map_err(|cause| {
        CaseError::new(
            costs.line_of(i),
            format!("the cost of generator {} {cause}", i + 1),
        )
    })
}

/// A row a generator, also where the file has them all in one row. Empty if there are more rows than generators.
fn texts(fields: &Variables, name: &str, count: usize) -> Vec<Vec<String>> {
    match fields.get(name).map_or(&[][..], |table| &table.texts) {
        [row] if row.len() == count => row.iter().map(|text| vec![text.clone()]).collect(),
        rows if rows.len() <= count => rows.to_vec(),
        _ => Vec::new(),
    }
}
