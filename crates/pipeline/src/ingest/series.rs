//! Study → measurements, with the hash of every input.

use std::path::PathBuf;
use std::sync::Arc;

use gustflow_series::{Series, read};

use super::profiles::{self, Column, ProfileFile};
use crate::base::cache::Cache;
use crate::base::error::{Error, Result};
use crate::base::files::Input;
use crate::study::{ForecastInjection, Source, Study};

#[derive(Default)]
pub struct Reader {
    series: Cache<Series>,
    profiles: Cache<ProfileFile>,
    hashes: Cache<Input>,
}

pub struct MeasuredSeries {
    pub series: Arc<Series>,
    pub day_ahead: Option<Arc<Series>>,
}

pub struct Measurements {
    /// One an injection that is forecast.
    pub measured: Vec<MeasuredSeries>,
    pub demand: Option<Arc<Series>>,
    /// In the order in which they apply.
    pub profiles: Vec<Column>,
    /// The study and its case among them.
    pub inputs: Vec<Input>,
    /// The study's own among them.
    pub warnings: Vec<String>,
}

impl Reader {
    pub fn ingest(&self, study: &Study) -> Result<Measurements> {
        let mut warnings = study.warnings.clone();
        let measured = Error::gather(
            study
                .measured
                .iter()
                .map(|entry| self.measured(entry, &mut warnings)),
        )?;
        let demand = demand_source(study)
            .map(|source| self.series(source, "demand"))
            .transpose()?;
        let all = measured
            .iter()
            .flat_map(|one| one.day_ahead.iter().chain([&one.series]))
            .chain(&demand);
        let mut notes: Vec<String> = all.flat_map(|series| series.notes()).cloned().collect();
        let profiles = Error::gather(study.profiles.iter().map(|profile| {
            let file = self.profiles.get(profile.source.identity(), || {
                ProfileFile::read(&profile.source)
            });
            let file =
                file.map_err(|cause| Error::Input(format!("{}: {cause}", profile.source.place)))?;
            profiles::columns(profile, &file, study, &mut notes)
        }))?;
        for note in notes {
            if !warnings.contains(&note) {
                warnings.push(note);
            }
        }
        Ok(Measurements {
            measured,
            demand,
            profiles: profiles.concat(),
            inputs: self.inputs(study)?,
            warnings,
        })
    }

    fn measured(
        &self,
        entry: &ForecastInjection,
        warnings: &mut Vec<String>,
    ) -> Result<MeasuredSeries> {
        let name = entry.name();
        let day_ahead = match entry
            .day_ahead
            .as_ref()
            .map(|source| self.series(source, name))
        {
            Some(Err(Error::Data(cause))) => {
                warnings.push(format!(
                    "{cause}; `{name}` is forecast from its history alone"
                ));
                None
            }
            other => other.transpose()?,
        };
        let series = self.series(&entry.source, name)?;
        if day_ahead
            .as_ref()
            .is_some_and(|ahead| Arc::ptr_eq(ahead, &series))
        {
            return Err(Error::Input(format!(
                "{}: `{name}` is its own `day_ahead`; give that another `series`",
                entry.source.place
            )));
        }
        Ok(MeasuredSeries { series, day_ahead })
    }

    fn inputs(&self, study: &Study) -> Result<Vec<Input>> {
        let of_forecasts = study
            .measured
            .iter()
            .flat_map(|entry| entry.day_ahead.iter().chain([&entry.source]));
        let of_profiles = study.profiles.iter().map(|profile| &profile.source);
        let mut files: Vec<&PathBuf> = of_forecasts
            .chain(demand_source(study))
            .chain(of_profiles)
            .flat_map(|source| &source.files)
            .collect();
        files.sort();
        files.dedup();
        let mut inputs = study.document.inputs.clone();
        inputs.extend(study.grid.iter().map(|grid| grid.input.clone()));
        inputs.extend(study.generators.table.clone());
        for file in files.into_iter().filter(|file| file.is_file()) {
            let input = self
                .hashes
                .get(file.display().to_string(), || Input::hash(file))?;
            inputs.push(Input::clone(&input));
        }
        Ok(inputs)
    }

    fn series(&self, source: &Source, name: &str) -> Result<Arc<Series>> {
        let in_study = |error: Error| match error {
            Error::Data(cause) => Error::Data(format!("{}: `{name}`: {cause}", source.place)),
            other => Error::Input(format!("{}: `{name}`: {other}", source.place)),
        };
        self.series
            .get(source.identity(), || read_source(source))
            .map_err(in_study)
    }
}

fn demand_source(study: &Study) -> Option<&Source> {
    study
        .demand
        .source
        .as_ref()
        .filter(|_| study.grid.is_some())
}

fn read_source(source: &Source) -> Result<Series> {
    let Some((request, file)) = &source.fetched else {
        return Ok(read(
            &source.files,
            source.words.as_deref(),
            &source.options,
        )?);
    };
    let name = source.words.clone().unwrap_or_else(|| request.name());
    let not_yet = || {
        Error::Data(format!(
            "{} holds no `{name}` yet; run `gustflow fetch`",
            file.display()
        ))
    };
    if source.files.is_empty() {
        return Err(not_yet());
    }
    let is_forecast = |text: &str| text.to_lowercase().replace('-', " ").contains("day ahead");
    match read(&source.files, Some(&name), &source.options) {
        Err(gustflow_series::Error::Choice { matches: 0, .. }) => Err(not_yet()),
        // Until the measurements are fetched, their words also match their forecast.
        Ok(series) if is_forecast(series.name()) && !is_forecast(&request.name()) => Err(not_yet()),
        // And until a unit is, its name may match that of "Gull Bank 2".
        Ok(series) if source.files.len() == 1 && is_another(series.name(), &name) => Err(not_yet()),
        other => Ok(other?),
    }
}

/// Whether `fetch` stored this series under a longer name than the one that is wanted.
fn is_another(found: &str, wanted: &str) -> bool {
    found.strip_prefix("MW, ").is_some_and(|stored| {
        stored.len() > wanted.len() + 1 && stored.to_lowercase().starts_with(&wanted.to_lowercase())
    })
}
