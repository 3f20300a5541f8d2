//! schedule.csv and prices.csv.

use std::io::{self, Write};

use gustflow_dispatch::{Kind, Plan, Problem};
use gustflow_grid::Case;
use ndarray::s;

use super::table::Cell::{Number, Text, Whole};
use super::table::Table;

pub const DISTURBANCE: &str = "disturbance";

/// The number by which users know a generator, storage unit or branch.
pub fn id(case: &Case, kind: Kind, index: usize) -> usize {
    match kind {
        Kind::Generation | Kind::Ramp => case.generators[index].row,
        Kind::Line => case.branches[index].row,
        _ => index + 1,
    }
}

/// One quantity or disturbance at one step.
#[derive(Debug, Clone)]
pub struct Row {
    pub kind: &'static str,
    pub id: String,
    pub index: usize,
    /// From 0.
    pub step: usize,
    pub mean: f64,
    pub std: f64,
    pub band: (f64, f64),
    pub limits: (f64, f64),
}

/// By kind, id and step.
pub fn rows(case: &Case, names: &[&str], problem: &Problem, plan: &Plan) -> Vec<Row> {
    let mut rows = Vec::with_capacity(plan.moments.len());
    for ((quantity, limit), &moments) in problem
        .quantities()
        .iter()
        .zip(problem.limits())
        .zip(&plan.moments)
    {
        let (kind, index, step) = (quantity.kind, quantity.index, quantity.step);
        let (id, band, limits) = (
            id(case, kind, index).to_string(),
            limit.band(moments),
            (limit.low, limit.high),
        );
        rows.push(Row {
            kind: kind.name(),
            id,
            index,
            step,
            mean: moments.mean,
            std: moments.std,
            band,
            limits,
        });
    }
    for (index, name) in names.iter().enumerate() {
        for (step, matrix) in plan.policy.steps().iter().enumerate() {
            let row = matrix.row(matrix.nrows() - names.len() + index);
            let (mean, std) = (row[0], row.slice(s![1..]).dot(&row.slice(s![1..])).sqrt());
            let (reach, limits) = (
                problem.setup().lambda * std,
                (f64::NEG_INFINITY, f64::INFINITY),
            );
            let (id, band) = ((*name).to_owned(), (mean - reach, mean + reach));
            rows.push(Row {
                kind: DISTURBANCE,
                id,
                index,
                step,
                mean,
                std,
                band,
                limits,
            });
        }
    }
    rows
}

pub fn write(out: impl Write, rows: &[Row], stamps: &[String]) -> io::Result<()> {
    let mut table = Table::new(
        out,
        "step,time,kind,id,mean,std,band_low,band_high,limit_low,limit_high".split(','),
    )?;
    for row in rows {
        let keys = [
            Whole(row.step + 1),
            Text(&stamps[row.step]),
            Text(row.kind),
            Text(&row.id),
        ];
        let values = [
            row.mean,
            row.std,
            row.band.0,
            row.band.1,
            row.limits.0,
            row.limits.1,
        ];
        table.row(keys.into_iter().chain(values.map(Number)))?;
    }
    table.finish()
}

pub fn write_prices(
    out: impl Write,
    case: &Case,
    plan: &Plan,
    stamps: &[String],
) -> io::Result<()> {
    let mut table = Table::new(out, ["step", "time", "bus", "price_per_mwh"])?;
    for ((step, bus), &price) in plan.prices_per_mwh.t().indexed_iter() {
        table.row([
            Whole(step + 1),
            Text(&stamps[step]),
            Whole(case.buses[bus].id.0 as usize),
            Number(price),
        ])?;
    }
    table.finish()
}
