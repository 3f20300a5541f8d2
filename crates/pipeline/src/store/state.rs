//! What one night hands to the next: the storage levels and the generators' outputs of the last plans.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use gustflow_dispatch::{Kind, Moments, Plan, Problem};
use serde::{Deserialize, Serialize};

use crate::base::clock::{Time, stamp};
use crate::base::error::{Error, Result};
use crate::base::files::{FORMAT_VERSION, file_name, read_json, try_lock};
use crate::planning::{DayInputs, Initial, hours_after};
use crate::study::{Sets, Study};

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
    /// Empty if every unit was on throughout.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    on: Vec<Vec<bool>>,
    /// With `on`: how long each unit had been on (+) or off (−) before.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    previous_hours: Vec<Option<f64>>,
}

/// The state file.
pub struct State {
    path: PathBuf,
    content: Content,
    /// None for a trial, which leaves the file alone.
    lock: Option<File>,
}

impl State {
    pub fn open(path: &Path, is_trial: bool) -> Result<Self> {
        let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let lock = (!is_trial).then(|| lock(&path)).transpose()?;
        let content = match path.exists() {
            true => read_json(&path)?,
            false => Content {
                format_version: 0,
                plans: Vec::new(),
            },
        };
        Ok(Self {
            path,
            content,
            lock,
        })
    }

    /// From the newest plan that began before this one. What the study gives as measured wins, and its `previous_hours`
    /// are for the first night.
    pub fn initial(&self, inputs: DayInputs, warnings: &mut Vec<String>) -> Result<Initial> {
        let mut initial = Initial::of(inputs.study);
        let Some(start) = inputs.horizon.start else {
            return Ok(initial);
        };
        let Some(last) = self.content.plans.iter().rfind(|plan| plan.start < start) else {
            return Ok(initial);
        };
        let minutes = (start.min(last.end) - last.start).num_minutes().max(1) as usize;
        let step = minutes.div_ceil(last.step_minutes.max(1) as usize) - 1;
        let damaged = || {
            Error::Input(format!(
                "{}: is not as gustflow wrote it; restore it",
                self.path.display()
            ))
        };
        if last.end < start {
            warnings.push(format!("the last plan ended at {}: its storage levels are taken as they were, and the first ramp is free", stamp(last.end)));
        }
        last.carry_levels(step, inputs, &mut initial, warnings)
            .ok_or_else(damaged)?;
        if last.end >= start {
            last.carry_outputs(step, inputs.study, &mut initial, warnings)
                .ok_or_else(damaged)?;
        }
        Ok(initial)
    }

    /// Writes the new state beside the old one.
    pub fn draft(&mut self, inputs: DayInputs, problem: &Problem, plan: &Plan) -> Result<()> {
        if self.lock.is_none() {
            return Ok(());
        }
        let horizon = inputs.horizon;
        let generators = &problem.setup().generators;
        let switched = generators
            .iter()
            .filter(|_| super::commitment::is_needed(generators));
        let (start, end) = (
            horizon.start.unwrap_or_default(),
            horizon.time(horizon.steps()).unwrap_or_default(),
        );
        let table = |kind: Kind, part: fn(&Moments) -> f64| {
            let devices = problem.of_kind(kind, &plan.moments).chunks(horizon.steps());
            devices
                .map(|steps| steps.iter().map(part).collect())
                .collect()
        };
        let record = Record {
            start,
            end,
            step_minutes: horizon.step_minutes,
            storage_buses: inputs
                .study
                .storage
                .iter()
                .map(|entry| entry.unit.bus.0)
                .collect(),
            generator_rows: generator_rows(inputs.study),
            on: switched
                .clone()
                .map(|unit| (0..horizon.steps()).map(|step| unit.is_on(step)).collect())
                .collect(),
            previous_hours: switched.map(|unit| unit.previous_hours).collect(),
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
        if self.lock.is_none() {
            return Ok(());
        }
        std::fs::rename(hidden(&self.path, "draft"), &self.path)
            .map_err(|cause| Error::unwritable(&self.path, cause))
    }
}

impl Drop for State {
    fn drop(&mut self) {
        if self.lock.is_some() {
            let _ = std::fs::remove_file(hidden(&self.path, "draft"));
        }
    }
}

/// Each gives None if the record is damaged.
impl Record {
    fn carry_levels(
        &self,
        step: usize,
        inputs: DayInputs,
        initial: &mut Initial,
        warnings: &mut Vec<String>,
    ) -> Option<()> {
        let lambda = inputs.lambda(inputs.study.risk.epsilon);
        for (i, entry) in inputs
            .study
            .storage
            .iter()
            .enumerate()
            .filter(|(_, entry)| entry.measured_mwh.is_none())
        {
            let (unit, number) = (&entry.unit, i + 1);
            if self.storage_buses.get(i) != Some(&unit.bus.0) {
                warnings.push(format!(
                    "storage {number} is not in the last plan, so it starts from `initial_mwh`"
                ));
                continue;
            }
            // No device answers this σ, so it must fit in the terminal band again, under tonight's λ.
            let (low, high) = unit.terminal_mwh.unwrap_or((0.0, unit.energy_mwh));
            let most_mwh = (1.0 - 1e-4) * (high - low.max(unit.min_mwh)) / (2.0 * lambda);
            let std_mwh = *self.level_std_mwh.get(i)?.get(step)?;
            if std_mwh > 1.05 * most_mwh + 1e-3 {
                warnings.push(format!("storage {number}: σ of its level is cut from {std_mwh:.2} to {most_mwh:.2} MWh to fit its band; give `measured_mwh`"));
            }
            initial.levels_mwh[i] = Moments {
                mean: self
                    .level_mean_mwh
                    .get(i)?
                    .get(step)?
                    .clamp(0.0, unit.energy_mwh),
                std: std_mwh.min(most_mwh),
            };
        }
        Some(())
    }

    fn carry_outputs(
        &self,
        step: usize,
        study: &Study,
        initial: &mut Initial,
        warnings: &mut Vec<String>,
    ) -> Option<()> {
        if generator_rows(study) != self.generator_rows {
            if initial
                .generators
                .iter()
                .any(|running| running.mw.is_none())
            {
                warnings.push(
                    "the generators differ from those of the last plan, so the first ramp is free"
                        .into(),
                );
            }
            return Some(());
        }
        let can_switch = !self.on.is_empty()
            || study
                .generators
                .units
                .iter()
                .any(|unit| unit.generator.committable)
            || study
                .profiles
                .iter()
                .any(|profile| profile.sets == Sets::On);
        let always_on = vec![true; step + 1];
        for (i, running) in initial.generators.iter_mut().enumerate() {
            let is_told_running = running.mw.is_some_and(|mw| mw != 0.0);
            running.mw.get_or_insert(*self.output_mw.get(i)?.get(step)?);
            let on = self.on.get(i).unwrap_or(&always_on).get(..=step)?;
            let hours = hours_after(
                on,
                f64::from(self.step_minutes) / 60.0,
                self.previous_hours.get(i).copied().flatten(),
            );
            running.hours = hours
                .filter(|&hours| can_switch && (hours > 0.0 || !is_told_running))
                .or(running.hours);
        }
        Some(())
    }
}

fn lock(path: &Path) -> Result<File> {
    let failed = |cause| Error::unwritable(path, cause);
    path.parent()
        .map_or(Ok(()), std::fs::create_dir_all)
        .map_err(failed)?;
    let lock = File::create(hidden(path, "lock")).map_err(failed)?;
    match try_lock(&lock, path) {
        true => Ok(lock),
        false => Err(Error::System(format!(
            "{}: another run uses it; wait for that one",
            path.display()
        ))),
    }
}

fn generator_rows(study: &Study) -> Vec<usize> {
    study
        .generators
        .units
        .iter()
        .map(|unit| unit.row())
        .collect()
}

fn hidden(path: &Path, purpose: &str) -> PathBuf {
    path.with_file_name(format!(".{}.{purpose}", file_name(path)))
}
