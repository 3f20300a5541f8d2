//! [[dc_line]].

use gustflow_grid::DcLine;

use super::context::Context;
use crate::config::{ANY, Section};

/// The case's, with the costs of the entries.
pub(super) fn read(root: &Section, context: Context) -> Vec<DcLine> {
    let mut lines = context
        .grid
        .map_or(Vec::new(), |grid| grid.case.dc_lines.clone());
    for entry in root.entries("dc_line", 100_000) {
        entry.require(&["ids", "cost_per_mwh"]);
        let cost_per_mwh = entry.number("cost_per_mwh", ANY).unwrap_or(0.0);
        for id in entry
            .wholes("ids")
            .into_iter()
            .flatten()
            .filter(|_| context.grid.is_some())
        {
            match lines.iter_mut().find(|line| line.row == id) {
                Some(line) => line.cost_per_mwh = cost_per_mwh,
                None => entry.fault("ids", format!("there is no DC line {id} in service; ids count the rows of mpc.dcline from 1")),
            }
        }
    }
    lines
}
