//! A profile's columns, each matched to its unit, area, bus or store.

use std::sync::Arc;

use gustflow_grid::Case;
use gustflow_series::{Regular, Series, read_all, read_steps};

use crate::base::clock::{Horizon, stamp};
use crate::base::error::{Error, Result};
use crate::config::nearest;
use crate::study::{Profile, Sets, Source, Study};

#[derive(Clone)]
enum Values {
    /// In the study's numbering; NaN where there is none.
    BySteps(Arc<[f64]>),
    ByTime(Arc<Series>),
}

/// Each column with its header.
pub(super) struct ProfileFile(Vec<(String, Values)>);

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Target {
    /// Its place among those in service.
    Generator(usize),
    Area(u64),
    /// Its place in the case.
    Bus(usize),
    /// Its place in the study.
    Storage(usize),
}

#[derive(Clone)]
pub struct Column {
    pub sets: Sets,
    pub target: Target,
    values: Values,
    /// As in "study.toml:12: column `3` of load.csv".
    title: String,
}

impl ProfileFile {
    pub fn read(source: &Source) -> Result<Self> {
        if let [file] = &source.files[..]
            && let Some(columns) = read_steps(file, &source.options)?
        {
            return Ok(Self(
                columns
                    .into_iter()
                    .map(|(name, values)| (name, Values::BySteps(values.into())))
                    .collect(),
            ));
        }
        let all = read_all(&source.files, source.words.as_deref(), &source.options)?;
        Ok(Self(
            all.into_iter()
                .map(|series| (series.name().to_owned(), Values::ByTime(Arc::new(series))))
                .collect(),
        ))
    }
}

pub(super) fn columns(
    profile: &Profile,
    file: &ProfileFile,
    study: &Study,
    notes: &mut Vec<String>,
) -> Result<Vec<Column>> {
    let (place, case) = (&profile.source.place, &study.grid()?.case);
    let path = profile
        .source
        .files
        .first()
        .map(|file| file.display().to_string())
        .unwrap_or_default();
    if file.0.is_empty() {
        return Err(Error::Input(format!(
            "{place}: {path} has no column of numbers; add one"
        )));
    }
    let mut columns: Vec<Column> = Vec::new();
    let mut idle = Vec::new();
    for (header, values) in &file.0 {
        let title = format!("{place}: column `{header}` of {path}");
        let found = target(profile.sets, header, study, case)
            .map_err(|cause| Error::Input(format!("{title} {cause}")))?;
        let Some(target) = found else {
            idle.push(header.as_str());
            continue;
        };
        if columns.iter().any(|earlier| earlier.target == target) {
            return Err(Error::Input(format!(
                "{title} sets what an earlier column sets; keep one"
            )));
        }
        match values {
            Values::ByTime(series) => notes.extend_from_slice(series.notes()),
            Values::BySteps(values) if values.len() > study.timing.steps => notes.push(format!(
                "{place}: {path} has {} steps, and only the first {} are used",
                values.len(),
                study.timing.steps
            )),
            Values::BySteps(_) => {}
        }
        columns.push(Column {
            sets: profile.sets,
            target,
            values: values.clone(),
            title,
        });
    }
    if let Some(first) = idle.first() {
        notes.push(format!("{place}: {} columns of {path}, the first `{first}`, are of units out of service and change nothing", idle.len()));
    }
    Ok(columns)
}

/// None for a unit out of service.
fn target(sets: Sets, header: &str, study: &Study, case: &Case) -> Result<Option<Target>, String> {
    // A long table names a series by its column of values too.
    let labels: Vec<&str> = std::iter::once(header)
        .chain(header.split(", ").skip(1))
        .collect();
    let number = |word: &str| {
        labels.iter().find_map(|label| {
            label
                .to_lowercase()
                .trim_start_matches(word)
                .trim_start_matches([' ', '_'])
                .trim_end_matches(".0")
                .parse::<u64>()
                .ok()
        })
    };
    match sets {
        Sets::AreaDemand => {
            let has_demand = |area: &u64| {
                case.buses
                    .iter()
                    .filter(|bus| bus.area == *area)
                    .map(|bus| bus.demand_mw)
                    .sum::<f64>()
                    > 0.0
            };
            let area = number("area")
                .filter(has_demand)
                .ok_or("names no area with demand in the case; head it with the area's number")?;
            Ok(Some(Target::Area(area)))
        }
        Sets::BusDemand => {
            let bus = number("bus").and_then(|id| case.buses.iter().position(|bus| bus.id.0 == id));
            Ok(Some(Target::Bus(bus.ok_or(
                "names no bus in service; head it with the bus's number",
            )?)))
        }
        Sets::Inflow => {
            let is_named = |name: &str| labels.iter().any(|label| label.eq_ignore_ascii_case(name));
            let by_name = study
                .storage
                .iter()
                .position(|entry| entry.unit.name.as_deref().is_some_and(is_named));
            let by_number = number("storage")
                .and_then(|number| (number as usize).checked_sub(1))
                .filter(|&place| place < study.storage.len());
            let place = by_name.or(by_number).ok_or(
                "names no storage unit; head it with the entry's `name`, or its number from 1",
            )?;
            Ok(Some(Target::Storage(place)))
        }
        Sets::PMax | Sets::PMin | Sets::Output | Sets::On | Sets::Cost => {
            let units = || study.generators.units.iter().chain(&study.generators.spare);
            let places = |is_it: &dyn Fn(&str, &str) -> bool| -> Vec<usize> {
                let is_named = |name: &str| labels.iter().any(|label| is_it(name, label));
                units()
                    .zip(0..)
                    .filter(|(unit, _)| unit.listed.name.as_deref().is_some_and(is_named))
                    .map(|(_, i)| i)
                    .collect()
            };
            let by_id = Vec::from_iter(
                number("generator").and_then(|id| units().position(|unit| unit.row() as u64 == id)),
            );
            let found = [
                places(&|a, b| a == b),
                places(&str::eq_ignore_ascii_case),
                by_id,
            ]
            .into_iter()
            .find(|found| !found.is_empty());
            match found.as_deref() {
                Some(&[i]) => {
                    Ok((i < study.generators.units.len()).then_some(Target::Generator(i)))
                }
                Some(_) => {
                    Err("is the name of several generators; head it with the unit's row".into())
                }
                None => Err(
                    match nearest(
                        header,
                        units().filter_map(|unit| unit.listed.name.as_deref()),
                    ) {
                        "" => "names no generator; head it with the unit's row in mpc.gen".into(),
                        nearest => format!("names no generator; did you mean `{nearest}`?"),
                    },
                ),
            }
        }
    }
}

impl Column {
    pub fn has_times(&self) -> bool {
        matches!(self.values, Values::ByTime(_))
    }

    /// One value a step.
    pub fn on(&self, horizon: &Horizon) -> Result<Vec<f64>> {
        let values: Vec<f64> = match &self.values {
            Values::BySteps(values) => horizon
                .listed
                .iter()
                .map(|&step| values.get(step).copied().unwrap_or(f64::NAN))
                .collect(),
            Values::ByTime(series) => {
                Regular::resample(
                    series.points(),
                    horizon.start.unwrap_or_default(),
                    60 * horizon.step_minutes,
                    horizon.steps(),
                )
                .mw
            }
        };
        let when = |step: usize| match horizon.time(step).filter(|_| self.has_times()) {
            Some(time) => stamp(time),
            None => format!("step {}", horizon.listed[step] + 1),
        };
        if let Some(step) = values.iter().position(|value| value.is_nan()) {
            return Err(Error::Input(format!(
                "{} has no value for {}; give one for each of the {} steps",
                self.title,
                when(step),
                values.len()
            )));
        }
        if let Some(step) = values
            .iter()
            .position(|&mw| self.sets == Sets::Inflow && mw < 0.0)
        {
            return Err(Error::Input(format!(
                "{} is {} at {}; an inflow must be 0 or more",
                self.title,
                values[step],
                when(step)
            )));
        }
        let is_between =
            |value: &f64| self.sets == Sets::On && value.abs().min((value - 1.0).abs()) > 1e-6;
        match values.iter().position(is_between) {
            Some(step) => Err(Error::Input(format!(
                "{} is {} at {}; `on` must be 0 or 1 for a whole step",
                self.title,
                values[step],
                when(step)
            ))),
            None => Ok(values),
        }
    }
}
