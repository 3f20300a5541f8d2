//! The files of a plan, written and read back as one.

use gustflow_grid::Case;
use ndarray::{Array2, s};
use std::collections::HashMap;
use std::io::Write;
use std::path::Path;

use gustflow_dispatch::{Kind, Plan, Policy, Problem, Quantity};

use super::csv::as_text;
use super::folder::Draft;
use super::schedule::{self, StoredRow, Track};
use super::summary::{self, PlanHeader};
use super::system::{self, System};
use super::{commitment, policy, prices};
use crate::base::error::{Error, Result};
use crate::base::files::{CaseFile, Input, read_json, sha256};
use crate::planning::DayInputs;

pub const CASE: &str = "grid.m";
pub const FILES: [&str; 6] = [
    schedule::FILE,
    policy::FILE,
    prices::FILE,
    commitment::FILE,
    system::FILE,
    CASE,
];

pub fn write(
    draft: &mut Draft,
    inputs: DayInputs,
    problem: &Problem,
    plan: &Plan,
    tracks: &[Track],
) -> Result<()> {
    let stamps = inputs.horizon.stamps();
    let case = &inputs.study.grid()?.case;
    let generators = &problem.setup().generators;
    let write_tables = || {
        draft.write(schedule::FILE, |file| {
            schedule::write(file, tracks, &stamps)
        })?;
        draft.write(prices::FILE, |file| {
            prices::write(file, case, plan, &stamps)
        })
    };
    let mut encoded = Vec::new();
    let (tables, encoding) = rayon::join(write_tables, || {
        policy::write(&mut encoded, problem, &plan.policy)
    });
    tables?;
    draft.write(policy::FILE, |file| {
        encoding.and_then(|()| file.write_all(&encoded))
    })?;
    if commitment::is_needed(generators) {
        draft.write(commitment::FILE, |file| {
            commitment::write(file, generators, &stamps)
        })?;
    }
    let mut system = System::new(inputs.study, problem.setup());
    system.policy_sha256 = Some(sha256(encoded));
    draft.write(system::FILE, |file| {
        Ok(serde_json::to_writer(file, &system)?)
    })
}

pub struct StoredPlan {
    pub header: PlanHeader,
    pub case: Case,
    /// Without costs and outages.
    pub problem: Problem,
    pub policy: Policy,
}

impl StoredPlan {
    /// A run may replace the folder meanwhile, and then it is read again.
    pub fn read(folder: &Path) -> Result<Self> {
        let summary = || std::fs::read(folder.join(summary::FILE)).ok();
        loop {
            let before = summary();
            let stored = Self::read_once(folder);
            if before == summary() {
                return stored;
            }
        }
    }

    fn read_once(folder: &Path) -> Result<Self> {
        if !folder.join(policy::FILE).exists() {
            return Err(no_plan(folder));
        }
        let mixed = || {
            Error::Input(format!(
                "{}: its files are not those of one plan; run the study again",
                folder.display()
            ))
        };
        let header: PlanHeader = read_json(&folder.join(summary::FILE))?;
        let case = CaseFile::read(&folder.join(CASE))?.case;
        let system: System = match folder.join(system::FILE) {
            path if path.exists() => read_json(&path)?,
            _ => System::of_case(&case),
        };
        if let Some(expected) = &system.policy_sha256
            && *expected != Input::hash(&folder.join(policy::FILE))?.sha256
        {
            return Err(Error::unreadable(
                &folder.join(policy::FILE),
                "it is damaged, or not of this plan; run the study again",
            ));
        }
        let rows = schedule::read(&folder.join(schedule::FILE))?;
        if rows.iter().map(|row| row.step).max() != Some(header.steps) || header.steps > rows.len()
        {
            return Err(mixed());
        }
        let problem = system.problem(&case, &header).map_err(|_| mixed())?;
        let mut steps = policy::read(&folder.join(policy::FILE), &problem)?;
        fill_means(&mut steps, &problem, &rows).ok_or_else(mixed)?;
        let policy = Policy::new(&problem, steps).map_err(|_| mixed())?;
        let problem = restored(&problem, &case, &policy, &rows).map_err(|_| mixed())?;
        Ok(Self {
            header,
            case,
            problem,
            policy,
        })
    }
}

fn no_plan(folder: &Path) -> Error {
    let kept = folder.join(super::previous::FOLDER);
    let remedy = match kept.join(policy::FILE).exists() {
        true => format!("the plan that was there before is in {}", kept.display()),
        false => "name the --out of a run that gave one".to_owned(),
    };
    Error::Input(format!("{}: holds no plan; {remedy}", folder.display()))
}

/// None unless the schedule has each injector once at each step, and no other.
fn fill_means(steps: &mut [Array2<f64>], problem: &Problem, rows: &[StoredRow]) -> Option<()> {
    let labels: Vec<_> = problem.injectors().collect();
    let mut rows: Vec<&StoredRow> = rows
        .iter()
        .filter(|row| labels.iter().any(|label| label.kind == row.kind))
        .collect();
    rows.reverse();
    for (i, label) in labels.iter().enumerate() {
        let id = label.id.to_string();
        for (matrix, step) in steps.iter_mut().zip(1..) {
            let row = rows.pop().filter(|row| {
                row.kind == label.kind && row.id == as_text(&id) && row.step == step
            })?;
            matrix[[i, 0]] = row.mean;
        }
    }
    rows.is_empty().then_some(())
}

/// The rows that are of a quantity of the problem.
fn placed<'a>(problem: &Problem, rows: &'a [StoredRow]) -> Vec<(Quantity, &'a StoredRow)> {
    let mut known = HashMap::new();
    for quantities in problem
        .quantities()
        .chunk_by(|a, b| (a.kind, a.index) == (b.kind, b.index))
    {
        if let Some(label) = problem.label(quantities[0].kind, quantities[0].index) {
            known.insert(
                (label.kind, as_text(&label.id.to_string()).into_owned()),
                quantities[0],
            );
        }
    }
    let of_row = |row: &'a StoredRow| {
        let quantity = Quantity {
            step: row.step.checked_sub(1)?,
            ..*known.get(&(row.kind.as_str(), row.id.clone()))?
        };
        problem
            .position(quantity.kind, quantity.index, quantity.step)
            .map(|_| (quantity, row))
    };
    rows.iter().filter_map(of_row).collect()
}

/// The problem with the demand, the previous outputs and the limits that the schedule implies.
fn restored(
    bare: &Problem,
    case: &Case,
    policy: &Policy,
    rows: &[StoredRow],
) -> Result<Problem, gustflow_dispatch::Error> {
    let rows: HashMap<Quantity, &StoredRow> = placed(bare, rows).into_iter().collect();
    let mean = |kind, index, step| {
        rows.get(&Quantity { kind, index, step })
            .map(|row| row.mean)
    };
    let means_mw = policy.means_mw();
    let flows_mw =
        Array2::from_shape_fn((case.branches.len(), means_mw.ncols()), |(line, step)| {
            mean(Kind::Line, line, step).unwrap_or(f64::NAN)
        });
    let mut setup = bare.setup().clone();
    setup.demand_mw = bare.implied_demand_mw(means_mw.view(), flows_mw.view())?;
    setup
        .uncertainty
        .set_mean_mw(means_mw.slice(s![bare.device_count().., ..]))?;
    for (i, generator) in setup.generators.iter_mut().enumerate() {
        generator.previous_mw = mean(Kind::Ramp, i, 0).map(|rise_mw| means_mw[[i, 0]] - rise_mw);
    }
    // A plan without system.json has its capacities only in the limits of its levels.
    for (i, unit) in setup
        .storage
        .iter_mut()
        .enumerate()
        .filter(|(_, unit)| unit.energy_mwh.is_infinite())
    {
        let levels = rows
            .iter()
            .filter(|(quantity, _)| (quantity.kind, quantity.index) == (Kind::StorageEnergy, i));
        unit.energy_mwh = levels
            .map(|(_, row)| row.limit_high.unwrap_or(f64::INFINITY))
            .fold(unit.initial_mwh, f64::max);
    }
    let mut problem = Problem::new(case, setup)?;
    problem.adjust_limits(|quantity, limit| {
        if let Some(row) = rows.get(&quantity) {
            limit.low = row.limit_low.unwrap_or(f64::NEG_INFINITY);
            limit.high = row.limit_high.unwrap_or(f64::INFINITY);
        }
    })?;
    Ok(problem)
}
