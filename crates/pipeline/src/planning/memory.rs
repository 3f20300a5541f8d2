//! Whether a study fits in the memory.

use gustflow_dispatch::{Method, Size};

use crate::base::error::Result;
use crate::base::machine::free_bytes;
use crate::study::Study;

pub fn needed_bytes(study: &Study) -> u64 {
    let mut size = Size::default();
    size.disturbances = study.sites().count();
    size.steps = study.timing.steps;
    size.balancing = study.balancing;
    if let Some(grid) = &study.grid {
        let cuts: usize = study
            .sites()
            .filter(|site| site.curtail_cost.is_some())
            .map(|site| site.weights.len())
            .sum();
        size.devices =
            study.generators.units.len() + study.storage.len() + cuts + grid.case.dc_lines.len();
        size.branches = grid.case.branches.len();
    }
    size.memory_bytes(study.solver.method)
}

pub fn check_memory(study: &Study) -> Result<()> {
    let (needed, free) = (needed_bytes(study), free_bytes());
    if needed <= free {
        return Ok(());
    }
    let [needed, free] = [needed, free].map(|bytes| bytes as f64 / 1e9);
    let remedy = match study.solver.method {
        Method::Clarabel => {
            "set `solver.method` to \"auto\", or reduce `horizon.steps` or the number of farms"
        }
        _ => {
            "reduce `horizon.steps`, which counts squared, or the number of farms, or use global balancing"
        }
    };
    let size = format!(
        "{} steps with {} disturbances",
        study.timing.steps,
        study.sites().count()
    );
    Err(study.fault(
        "horizon.steps",
        format!("{size} need about {needed:.1} GB of memory, and {free:.1} GB is free; {remedy}"),
    ))
}
