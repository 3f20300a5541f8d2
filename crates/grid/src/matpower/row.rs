//! One row of a table, whose faults name its line.

use std::collections::HashMap;

use super::matrix::Matrix;
use crate::{BusId, CaseError};

/// Whether each bus is in service.
pub type BusStatus = HashMap<BusId, bool>;

pub struct Row<'a> {
    what: &'static str,
    pub number: usize,
    line: usize,
    cells: &'a [f64],
}

impl Row<'_> {
    pub fn fault(&self, message: impl std::fmt::Display) -> CaseError {
        CaseError::new(
            self.line,
            format!("row {} of mpc.{} {message}", self.number, self.what),
        )
    }

    /// Columns count from 1, as in MATPOWER's manual.
    pub fn bound(&self, column: usize, name: &str) -> Result<f64, CaseError> {
        let value = self.cells[column - 1];
        if value.is_nan() {
            Err(self.fault(format_args!("has NaN for {name}; give a number")))
        } else {
            Ok(value)
        }
    }

    pub fn finite(&self, column: usize, name: &str) -> Result<f64, CaseError> {
        let value = self.bound(column, name)?;
        if value.is_finite() {
            Ok(value)
        } else {
            Err(self.fault(format_args!("has an infinite {name}; give a number")))
        }
    }

    pub fn has(&self, column: usize) -> bool {
        column <= self.cells.len()
    }

    /// A column that a case may leave out, which is 0 then.
    pub fn optional(&self, column: usize) -> f64 {
        self.cells
            .get(column - 1)
            .copied()
            .filter(|x| !x.is_nan())
            .unwrap_or(0.0)
    }

    pub fn bus_id(&self, column: usize) -> Result<BusId, CaseError> {
        match self.cells[column - 1] {
            x if x.fract() == 0.0 && (0.0..1e15).contains(&x) => Ok(BusId(x as u64)),
            x => Err(self.fault(format_args!(
                "has the bus number {x}; give a positive whole number"
            ))),
        }
    }

    /// The bus in a column, unless it is out of service.
    pub fn live_bus(&self, column: usize, status: &BusStatus) -> Result<Option<BusId>, CaseError> {
        let id = self.bus_id(column)?;
        let unknown = || {
            self.fault(format_args!(
                "names bus {id}, which mpc.bus does not have; correct the number"
            ))
        };
        Ok(status.get(&id).ok_or_else(unknown)?.then_some(id))
    }
}

/// A row of another length than the rest has lost or gained a cell, and its columns would be misread.
pub fn rows<'a>(
    table: &'a Matrix,
    what: &'static str,
    columns: usize,
) -> Result<Vec<Row<'a>>, CaseError> {
    let mut lengths: Vec<usize> = table.rows.iter().map(Vec::len).collect();
    lengths.sort_unstable();
    let usual = lengths.get(lengths.len() / 2).copied().unwrap_or(0);
    let row = |(i, cells): (usize, &'a Vec<f64>)| {
        let row = Row {
            what,
            number: i + 1,
            line: table.line_of(i),
            cells,
        };
        match cells.len() {
            n if n < columns => {
                Err(row.fault(format_args!("has {n} columns; it needs at least {columns}")))
            }
            n if n != usual => Err(row.fault(format_args!(
                "has {n} columns, but other rows have {usual}; make them equal"
            ))),
            _ => Ok(row),
        }
    };
    table.rows.iter().enumerate().map(row).collect()
}
