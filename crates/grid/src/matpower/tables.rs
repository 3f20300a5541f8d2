//! The matrices of a case → buses, generators and branches.

use super::matrix::{Matrix, Variables};
use super::row::{BusStatus, rows};
use super::{branches, generators};
use crate::{Bus, Case, CaseError};

/// Equipment that MATPOWER's relatives know, and that the DC model leaves out.
const UNAPPLIED: [&str; 9] = [
    "storage",
    "switch",
    "dclinecost",
    "if.map",
    "reserves.req",
    "softlims",
    "ne_branch",
    "load",
    "shunt",
];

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
    let fleet = generators::fleet(generator, fields, &status)?;
    let branches = branches::branches(branch, &status)?;
    let dc_lines = match fields.get("dcline") {
        Some(table) => branches::dc_lines(table, &status)?,
        None => Vec::new(),
    };
    let out_of_service = [
        bus.rows.len() - buses.len(),
        generator.rows.len() - fleet.in_service.len(),
        branch.rows.len() - branches.len(),
    ];
    Ok(Case {
        base_mva,
        buses,
        generators: fleet.in_service,
        branches,
        out_of_service,
        dc_lines,
        spare_generators: fleet.spare,
        unapplied_fields: unapplied(fields),
    })
}

/// Fields that would change the optimum if they were ignored.
fn refuse_extensions(fields: &Variables) -> Result<(), CaseError> {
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
                area: if row.has(7) {
                    row.optional(7) as u64
                } else {
                    1
                },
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

fn unapplied(fields: &Variables) -> Vec<String> {
    let holds = |name: &str| {
        let is_part = |field: &str| {
            field
                .strip_prefix(name)
                .is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
        };
        fields
            .iter()
            .any(|(field, table)| is_part(field) && !table.rows.is_empty())
    };
    UNAPPLIED
        .into_iter()
        .filter(|name| holds(name))
        .map(str::to_owned)
        .collect()
}
