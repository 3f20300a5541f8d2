//! What one night hands to the next: the storage levels and the generators' outputs of the last plans.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use gustflow_dispatch::{Kind, Moments, Plan, Problem};
use serde::{Deserialize, Serialize};

use crate::clock::{Time, stamp};
use crate::error::{Error, Result};
use crate::files::{FORMAT_VERSION, file_name, read_json};
use crate::problem::{Initial, Statement};

/// A night can be run again as long as the plan before it is among these.
const KEPT_PLANS: usize = 40;

#[derive(Serialize, Deserialize)]
struct Content {
    format_version: u64,
    /// In order of their starts.
    plans: Vec<Record>,
}

#[derive(Serialize, Deserialize)]
struct Record {
    start: Time,
    end: Time,
    step_minutes: u32,
    storage_buses: Vec<u64>,
    generator_rows: Vec<usize>,
    /// Each of these is device × step.
    level_mean_mwh: Vec<Vec<f64>>,
    level_std_mwh: Vec<Vec<f64>>,
    output_mw: Vec<Vec<f64>>,
}

/// The state file, locked.
pub struct State {
    path: PathBuf,
    content: Content,
    _lock: File,
}

impl State {
    pub fn open(path: &Path) -> Result<Self> {
        let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let failed = |cause| Error::unwritable(&path, cause);
        path.parent()
            .map_or(Ok(()), std::fs::create_dir_all)
            .map_err(failed)?;
        let lock = File::create(hidden(&path, "lock")).map_err(failed)?;
        lock.try_lock().map_err(|_| {
            Error::System(format!(
                "{}: another run uses it; wait for that one",
                path.display()
            ))
        })?;
        let content = if path.exists() {
            read_json(&path)?
        } else {
            Content {
                format_version: 0,
                plans: Vec::new(),
            }
        };
        Ok(Self {
            path,
            content,
            _lock: lock,
        })
    }

    /// From the newest plan that began before this one. What the study gives as measured wins.
    pub fn initial(&self, statement: Statement, warnings: &mut Vec<String>) -> Result<Initial> {
        let (study, mut initial) = (statement.study, Initial::of(statement.study));
        let Some(start) = statement.horizon.start else {
            return Ok(initial);
        };
        let Some(last) = self.content.plans.iter().rfind(|plan| plan.start < start) else {
            return Ok(initial);
        };
        let minutes = (start.min(last.end) - last.start).num_minutes().max(1) as usize;
        let step = minutes.div_ceil(last.step_minutes.max(1) as usize) - 1;
        let at = |table: &[Vec<f64>], device: usize| {
            let damaged = || {
                Error::Input(format!(
                    "{}: is not as gustflow wrote it; restore it",
                    self.path.display()
                ))
            };
            table
                .get(device)
                .and_then(|row| row.get(step))
                .copied()
                .ok_or_else(damaged)
        };
        if last.end < start {
            warnings.push(format!(
                "the last plan ended at {}: its storage levels are taken as they were, and the first ramp is free",
                stamp(last.end)
            ));
        }
        let lambda = statement.lambda(study.risk.epsilon);
        for (i, unit) in study
            .storage
            .iter()
            .enumerate()
            .filter(|&(i, _)| study.measured_mwh[i].is_none())
        {
            if last.storage_buses.get(i) != Some(&unit.bus.0) {
                warnings.push(format!(
                    "storage {} is not in the last plan, so it starts from `initial_mwh`",
                    i + 1
                ));
                continue;
            }
            // No device answers this σ, so it must fit in the terminal band again, under tonight's λ.
            let (low, high) = unit.terminal_mwh.unwrap_or((0.0, unit.energy_mwh));
            let (std_mwh, most_mwh) = (
                at(&last.level_std_mwh, i)?,
                (1.0 - 1e-4) * (high - low) / (2.0 * lambda),
            );
            if std_mwh > 1.05 * most_mwh + 1e-3 {
                warnings.push(format!(
                    "storage {}: σ of its level is cut from {std_mwh:.2} to {most_mwh:.2} MWh to fit its band; give `measured_mwh`",
                    i + 1
                ));
            }
            initial.levels_mwh[i] = (
                at(&last.level_mean_mwh, i)?.clamp(0.0, unit.energy_mwh),
                std_mwh.min(most_mwh),
            );
        }
        if initial.previous_mw.is_none() && last.end >= start {
            if generator_rows(statement)? == last.generator_rows {
                let outputs = (0..last.generator_rows.len()).map(|i| at(&last.output_mw, i));
                initial.previous_mw = Some(outputs.collect::<Result<_>>()?);
            } else {
                warnings.push(
                    "the generators differ from those of the last plan, so the first ramp is free"
                        .into(),
                );
            }
        }
        Ok(initial)
    }

    /// Writes the new state beside the old one.
    pub fn draft(&mut self, statement: Statement, problem: &Problem, plan: &Plan) -> Result<()> {
        let horizon = statement.horizon;
        let (start, end) = (
            horizon.start.unwrap_or_default(),
            horizon.time(horizon.steps()).unwrap_or_default(),
        );
        let table = |kind: Kind, part: fn(&Moments) -> f64| {
            let of_kind = problem
                .quantities()
                .iter()
                .zip(&plan.moments)
                .filter(|(quantity, _)| quantity.kind == kind);
            let values: Vec<f64> = of_kind.map(|(_, moments)| part(moments)).collect();
            values
                .chunks(horizon.steps())
                .map(<[f64]>::to_vec)
                .collect()
        };
        let record = Record {
            start,
            end,
            step_minutes: horizon.step_minutes,
            storage_buses: statement
                .study
                .storage
                .iter()
                .map(|unit| unit.bus.0)
                .collect(),
            generator_rows: generator_rows(statement)?,
            level_mean_mwh: table(Kind::StorageEnergy, |moments| moments.mean),
            level_std_mwh: table(Kind::StorageEnergy, |moments| moments.std),
            output_mw: table(Kind::Generation, |moments| moments.mean),
        };
        let plans = &mut self.content.plans;
        plans.retain(|plan| plan.start != start);
        plans.drain(..plans.len().saturating_sub(KEPT_PLANS - 1));
        plans.insert(plans.partition_point(|plan| plan.start < start), record);
        self.content.format_version = FORMAT_VERSION;
        let write = || {
            let mut file = File::create(hidden(&self.path, "draft"))?;
            file.write_all(&serde_json::to_vec(&self.content)?)?;
            file.sync_all()
        };
        write().map_err(|cause| Error::unwritable(&self.path, cause))
    }

    /// Puts the draft in the state's place.
    pub fn commit(self) -> Result<()> {
        std::fs::rename(hidden(&self.path, "draft"), &self.path)
            .map_err(|cause| Error::unwritable(&self.path, cause))
    }
}

impl Drop for State {
    fn drop(&mut self) {
        let _ = std::fs::remove_file(hidden(&self.path, "draft"));
    }
}

fn generator_rows(statement: Statement) -> Result<Vec<usize>> {
    Ok(statement
        .study
        .grid()?
        .case
        .generators
        .iter()
        .map(|generator| generator.row)
        .collect())
}

fn hidden(path: &Path, purpose: &str) -> PathBuf {
    path.with_file_name(format!(".{}.{purpose}", file_name(path)))
}
