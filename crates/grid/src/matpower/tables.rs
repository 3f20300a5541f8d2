//! The matrices of a case → buses, generators and branches.

use std::collections::HashMap;

use super::{Matrix, Variables, cost};
use crate::{Branch, Bus, BusId, Case, CaseError, Generator};

/// Whether each bus is in service.
type BusStatus = HashMap<BusId, bool>;

pub(super) fn case(fields: &Variables) -> Result<Case, CaseError> {
    let field = |name: &str| {
        let missing = || {
            CaseError::new(
                1,
                format!("the file does not set mpc.{name}; give a whole MATPOWER case"),
            )
        };
        fields.get(name).ok_or_else(missing)
    };
    let base = field("baseMVA")?;
    let base_mva = base.as_scalar().filter(|x| x.is_finite() && *x > 0.0);
    let base_mva = base_mva
        .ok_or_else(|| CaseError::new(base.line, "mpc.baseMVA must be one positive number"))?;
    refuse_extensions(fields)?;
    let (bus, generator, branch) = (field("bus")?, field("gen")?, field("branch")?);
    let (buses, status) = buses(bus)?;
    let generators = generators(generator, fields.get("gencost"), &status)?;
    let branches = branches(branch, &status)?;
    let out_of_service = [
        bus.rows.len() - buses.len(),
        generator.rows.len() - generators.len(),
        branch.rows.len() - branches.len(),
    ];
    Ok(Case {
        base_mva,
        buses,
        generators,
        branches,
        out_of_service,
    })
}

/// Fields that would change the optimum if they were ignored.
fn refuse_extensions(fields: &Variables) -> Result<(), CaseError> {
    let remedy = "replace each by a pair of fixed loads or set its status to 0";
    if let Some(table) = fields.get("dcline")
        && let Some(row) = table.rows.iter().position(|row| row.get(2) != Some(&0.0))
    {
        return Err(CaseError::new(
            table.line_of(row),
            format!("DC lines (mpc.dcline) are not modelled; {remedy}"),
        ));
    }
    for (name, what) in [
        ("branchdc", "DC grids"),
        ("dcbranch", "DC grids"),
        ("A", "extra constraints"),
        ("N", "extra costs"),
    ] {
        if let Some(table) = fields.get(name).filter(|table| !table.rows.is_empty()) {
            return Err(CaseError::new(
                table.line,
                format!("{what} (mpc.{name}) are not modelled; remove the field"),
            ));
        }
    }
    Ok(())
}

struct Row<'a> {
    what: &'static str,
    number: usize,
    line: usize,
    cells: &'a [f64],
}

impl Row<'_> {
    fn fault(&self, message: impl std::fmt::Display) -> CaseError {
        CaseError::new(
            self.line,
            format!("row {} of mpc.{} {message}", self.number, self.what),
        )
    }

    /// Columns count from 1, as in MATPOWER's manual.
    fn bound(&self, column: usize, name: &str) -> Result<f64, CaseError> {
        let value = self.cells[column - 1];
        if value.is_nan() {
            Err(self.fault(format_args!("has NaN for {name}; give a number")))
        } else {
            Ok(value)
        }
    }

    fn finite(&self, column: usize, name: &str) -> Result<f64, CaseError> {
        let value = self.bound(column, name)?;
        if value.is_finite() {
            Ok(value)
        } else {
            Err(self.fault(format_args!("has an infinite {name}; give a number")))
        }
    }

    fn bus_id(&self, column: usize) -> Result<BusId, CaseError> {
        match self.cells[column - 1] {
            x if x.fract() == 0.0 && (0.0..1e15).contains(&x) => Ok(BusId(x as u64)),
            x => Err(self.fault(format_args!(
                "has the bus number {x}; give a positive whole number"
            ))),
        }
    }

    /// The bus in a column, unless it is out of service.
    fn live_bus(&self, column: usize, status: &BusStatus) -> Result<Option<BusId>, CaseError> {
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
fn rows<'a>(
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

fn buses(table: &Matrix) -> Result<(Vec<Bus>, BusStatus), CaseError> {
    let (mut buses, mut status) = (Vec::new(), BusStatus::new());
    for row in rows(table, "bus", 5)? {
        let (id, kind) = (row.bus_id(1)?, row.finite(2, "its type")?);
        if ![1.0, 2.0, 3.0, 4.0].contains(&kind) {
            return Err(row.fault(format_args!("has type {kind}; give 1, 2, 3 or 4")));
        }
        if status.insert(id, kind != 4.0).is_some() {
            return Err(row.fault(format_args!(
                "repeats the bus number {id}; give each bus its own"
            )));
        }
        if kind != 4.0 {
            buses.push(Bus {
                id,
                demand_mw: row.finite(3, "Pd")?,
                shunt_mw: row.finite(5, "Gs")?,
                is_reference: kind == 3.0,
            });
        }
    }
    if buses.is_empty() {
        return Err(CaseError::new(
            table.line,
            "mpc.bus has no bus in service; add one",
        ));
    }
    Ok((buses, status))
}

fn generators(
    table: &Matrix,
    costs: Option<&Matrix>,
    status: &BusStatus,
) -> Result<Vec<Generator>, CaseError> {
    let count = table.rows.len();
    let cost = |i: usize| match costs {
        None => Err(CaseError::new(table.line, "the case has no mpc.gencost")),
        Some(costs) if costs.rows.len() != count && costs.rows.len() != 2 * count => {
            Err(CaseError::new(
                costs.line,
                format!(
                    "mpc.gencost has {} rows for {count} generators",
                    costs.rows.len()
                ),
            ))
        }
        Some(costs) => cost::read(&costs.rows[i]).map_err(|cause| {
            CaseError::new(
                costs.line_of(i),
                format!("the cost of generator {} {cause}", i + 1),
            )
        }),
    };
    let mut generators = Vec::new();
    for row in rows(table, "gen", 10)? {
        let (Some(bus), true) = (row.live_bus(1, status)?, row.finite(8, "its status")? > 0.0)
        else {
            continue;
        };
        let (p_max_mw, p_min_mw) = (row.bound(9, "Pmax")?, row.bound(10, "Pmin")?);
        if p_min_mw > p_max_mw || p_min_mw == f64::INFINITY || p_max_mw == f64::NEG_INFINITY {
            return Err(row.fault(format_args!(
                "has Pmin = {p_min_mw} and Pmax = {p_max_mw}, which no output meets; correct them"
            )));
        }
        generators.push(Generator {
            row: row.number,
            bus,
            p_min_mw,
            p_max_mw,
            cost: cost(row.number - 1),
        });
    }
    Ok(generators)
}

fn branches(table: &Matrix, status: &BusStatus) -> Result<Vec<Branch>, CaseError> {
    let mut branches = Vec::new();
    for row in rows(table, "branch", 11)? {
        let ends = (row.live_bus(1, status)?, row.live_bus(2, status)?);
        let ((Some(from), Some(to)), true) = (ends, row.finite(11, "its status")? > 0.0) else {
            continue;
        };
        let (x, tap, rating) = (
            row.finite(4, "x")?,
            row.finite(9, "tap")?,
            row.bound(6, "rateA")?,
        );
        let susceptance_pu = 1.0 / (x * if tap == 0.0 { 1.0 } else { tap });
        if !susceptance_pu.is_finite() {
            return Err(row.fault(format_args!(
                "(bus {from} to {to}) has x = 0; give it a small reactance or merge its buses"
            )));
        }
        if rating < 0.0 {
            return Err(row.fault(format_args!(
                "has rateA = {rating}; give a positive rating, or 0 for none"
            )));
        }
        let rating_mw = if rating == 0.0 { f64::INFINITY } else { rating };
        let shift_rad = row.finite(10, "phase shift")?.to_radians();
        branches.push(Branch {
            row: row.number,
            from,
            to,
            susceptance_pu,
            shift_rad,
            rating_mw,
        });
    }
    Ok(branches)
}
