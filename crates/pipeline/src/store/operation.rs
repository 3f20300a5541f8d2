//! operation.parquet: the set points behind a backtest's `operated`.

use std::io::{self, Write};

use polars::prelude::*;

use crate::backtest::{Comparison, Day};
use crate::base::clock::{Horizon, stamp};
use crate::planning::Course;

pub const FILE: &str = "operation.parquet";

pub fn write(out: impl Write, comparison: &Comparison, step_minutes: u32) -> io::Result<()> {
    let frame = |method: &str, day: &Day, courses: &[Course]| {
        let horizon = Horizon::new(day.origin, 0, step_minutes);
        let rows: Vec<_> = Course::rows(courses).collect();
        df! {
        "method" => vec![method; rows.len()],
        "time" => rows.iter().map(|row| horizon.time(row.0).map(stamp).unwrap_or_default()).collect::<Vec<_>>(),
        "kind" => rows.iter().map(|row| row.1.kind.as_str()).collect::<Vec<_>>(),
        "id" => rows.iter().map(|row| row.1.id.as_str()).collect::<Vec<_>>(),
        "mw" => rows.iter().map(|row| row.2).collect::<Vec<_>>(),
        }
    };
    let days = comparison
        .methods
        .iter()
        .flat_map(|method| comparison.days.iter().map(move |day| (method, day)));
    super::parquet::write(
        out,
        days.map(|(method, day)| frame(method.name, day, &day.operated[method.place].courses)),
    )
}
