//! prices.csv.

use std::io::{self, Write};

use gustflow_dispatch::Plan;
use gustflow_grid::Case;

use super::csv::Cell::{Number, Text, Whole};
use super::csv::Table;

pub const FILE: &str = "prices.csv";

pub fn write(out: impl Write, case: &Case, plan: &Plan, stamps: &[String]) -> io::Result<()> {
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
