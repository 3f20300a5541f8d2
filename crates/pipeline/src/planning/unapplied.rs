//! Warnings of what a case holds that would change the optimum, and is not applied.

use std::collections::BTreeSet;

use gustflow_dispatch::{Plan, Problem};
use gustflow_grid::Network;

use crate::base::files::CaseFile;
use crate::study::{Study, Unit};

pub(super) fn of_case(study: &Study, grid: &CaseFile) -> Vec<String> {
    let fields = grid.case.unapplied_fields.iter().map(|field| {
        format!("mpc.{field} is not applied; if it matters, state its equipment in the study")
    });
    let units = |is_one: &dyn Fn(&Unit) -> bool| {
        let found: Vec<&Unit> = study
            .generators
            .units
            .iter()
            .filter(|unit| is_one(unit))
            .collect();
        Some(and_more(found.first()?.title(), found.len()))
    };
    let has_free_ramp = |unit: &Unit| {
        let has_ramps = study.timing.steps > 1
            || unit.generator.previous_mw.is_some()
            || study.state_file.is_some();
        has_ramps
            && unit.listed.ramp_30_mw.is_some()
            && unit.generator.ramp_mw_per_hour.is_infinite()
            && unit.generator.ramp_up_mw_per_hour.is_none()
    };
    let ramps = units(&has_free_ramp).map(|units| format!("the ramp limit RAMP_30 of {units} is not applied; give `ramp_mw_per_hour` or `ramp_share`"));
    let demand = &study.demand;
    let is_shaped = demand.profile.is_some()
        || demand.source.is_some()
        || demand.scale != 1.0
        || study
            .profiles
            .iter()
            .any(|profile| profile.sets.is_demand());
    let loads = units(&|unit| is_shaped && unit.listed.is_dispatchable_load())
.map(|units| format!("the demand's profile and scale do not reach a dispatchable load, {units}; give it a [[profile]] that sets `p_min_mw`"));
    let leaves_curve = |unit: &Unit| {
        let is_wider = unit.generator.p_min_mw < unit.listed.p_min_mw
            || unit.generator.p_max_mw > unit.listed.p_max_mw;
        is_wider && unit.listed.is_cost_trimmed && !unit.has_own_cost
    };
    let costs = units(&leaves_curve).map(|units| format!("the cost of {units} is not convex outside the case's Pmin and Pmax, and goes on straight there"));
    let all = fields
        .chain(ramps)
        .chain(loads)
        .chain(costs)
        .chain(references(grid));
    all.map(|warning| format!("{}: {warning}", grid.path.display()))
        .collect()
}

/// MATPOWER fixes the angle of each reference bus, and so the flow between them.
fn references(grid: &CaseFile) -> Option<String> {
    let references: Vec<usize> = (0..grid.case.buses.len())
        .filter(|&bus| grid.case.buses[bus].is_reference)
        .collect();
    let network = (references.len() > 1).then(|| Network::new(&grid.case).ok())??;
    let mut seen = BTreeSet::new();
    let second = references
        .into_iter()
        .find(|&bus| !seen.insert(network.islands()[bus]))?;
    Some(format!(
        "bus {} is a second reference bus of its island, and is read as an ordinary one; MATPOWER would hold both fixed",
        grid.case.buses[second].id
    ))
}

pub(super) fn of_plan(grid: &CaseFile, problem: &Problem, plan: &Plan) -> Option<String> {
    let broken = Some(problem)
        .filter(|problem| !problem.setup().angle_limits)
        .map(|problem| plan.broken_angle_limits(problem))?;
    let branches = and_more(
        format!("branch {}", grid.case.branches[*broken.first()?].row),
        broken.len(),
    );
    Some(format!(
        "{}: the plan breaks the angle limit of {branches}; set `grid.angle_limits` to true to hold it",
        grid.path.display()
    ))
}

fn and_more(first: String, count: usize) -> String {
    if count > 1 {
        format!("{first} and {} more", count - 1)
    } else {
        first
    }
}
