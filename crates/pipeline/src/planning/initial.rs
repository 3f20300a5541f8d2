//! Where the devices stand before the first step.

use gustflow_dispatch::{Generator, Moments};

use crate::study::{StorageEntry, Study};

#[derive(Debug, Clone)]
pub struct Initial {
    /// One a storage unit.
    pub levels_mwh: Vec<Moments>,
    /// One a generator in service.
    pub generators: Vec<Running>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Running {
    /// None leaves the first ramp free.
    pub mw: Option<f64>,
    /// On (+) or off (−) for so long.
    pub hours: Option<f64>,
}

impl Initial {
    pub fn of(study: &Study) -> Self {
        let level = |entry: &StorageEntry| {
            entry.measured_mwh.map_or(
                Moments {
                    mean: entry.unit.initial_mwh,
                    std: entry.unit.initial_std_mwh,
                },
                Moments::certain,
            )
        };
        let running = |generator: &Generator| Running {
            mw: generator.previous_mw,
            hours: generator.previous_hours,
        };
        Self {
            levels_mwh: study.storage.iter().map(level).collect(),
            generators: study
                .generators
                .units
                .iter()
                .map(|unit| running(&unit.generator))
                .collect(),
        }
    }

    pub fn stored_mwh(&self) -> f64 {
        self.levels_mwh
            .iter()
            .fold(0.0, |sum, level| sum + level.mean)
    }
}

/// A unit that has not switched for as long as anyone knows has run, or rested, for this long.
const LONG_HOURS: f64 = 8760.0;

/// On (+) or off (−) for so long after the last of these steps.
pub fn hours_after(on: &[bool], step_hours: f64, hours_before: Option<f64>) -> Option<f64> {
    let is_on = *on.last()?;
    let steps = on
        .iter()
        .rev()
        .take_while(|&&earlier| earlier == is_on)
        .count();
    let earlier_hours = match hours_before {
        _ if steps < on.len() => 0.0,
        Some(hours) if (hours > 0.0) == is_on => hours.abs(),
        Some(_) => 0.0,
        None => LONG_HOURS,
    };
    let hours = (steps as f64 * step_hours + earlier_hours).min(LONG_HOURS);
    Some(if is_on { hours } else { -hours })
}
