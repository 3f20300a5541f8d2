//! commitment.csv: which unit is on when.

use std::io::{self, Write};

use gustflow_dispatch::Generator;

use super::csv::Cell::{Text, Whole};
use super::csv::Table;

pub const FILE: &str = "commitment.csv";

pub fn is_needed(generators: &[Generator]) -> bool {
    generators.iter().any(|generator| generator.on.is_some())
}

pub fn write(out: impl Write, generators: &[Generator], stamps: &[String]) -> io::Result<()> {
    let mut table = Table::new(out, ["step", "time", "id", "on"])?;
    for (generator, number) in generators.iter().zip(1..) {
        for (step, stamp) in stamps.iter().enumerate() {
            table.row([
                Whole(step + 1),
                Text(stamp),
                Whole(generator.row.unwrap_or(number)),
                Whole(generator.is_on(step).into()),
            ])?;
        }
    }
    table.finish()
}
