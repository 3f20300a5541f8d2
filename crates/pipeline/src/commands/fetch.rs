//! `gustflow fetch`.

use gustflow_series::entsoe::{Client, FetchError, Job};

use crate::clock::{Time, stamp};
use crate::error::{Error, Result};
use crate::study::{Source, Study};

pub fn run(study: &Study, now: Time) -> Result<String> {
    let measured = study
        .measured
        .iter()
        .flat_map(|entry| [Some(&entry.source), entry.day_ahead.as_ref()])
        .flatten();
    let mut jobs: Vec<(Job, &Source)> = Vec::new();
    for source in measured.chain(&study.demand.source) {
        let Some((request, file)) = &source.fetched else {
            continue;
        };
        let mut job = Job::new(request.clone(), file.clone());
        (job.name, job.options) = (source.words.clone(), source.options.clone());
        job.history_days = study.fetching.history_days;
        match jobs.iter().find(|(other, _)| {
            other.file == job.file && name(other).eq_ignore_ascii_case(&name(&job))
        }) {
            None => jobs.push((job, source)),
            Some((other, _)) if other.request == job.request => {}
            Some(_) => {
                let (place, name) = (&source.place, name(&job));
                return Err(Error::Input(format!(
                    "{place}: two series would be stored as `{name}`; give each its own `series`"
                )));
            }
        }
    }
    if jobs.is_empty() {
        let remedy = "add entsoe = { area = \"BE\", type = \"offshore\" } to a [[wind]] entry";
        return Err(study.fault("wind", format!("there is nothing to fetch; {remedy}")));
    }
    let remedy = "set it to your token from the ENTSO-E Transparency Platform";
    let token = std::env::var("ENTSOE_API_TOKEN")
        .map_err(|_| Error::Input(format!("ENTSOE_API_TOKEN is not set; {remedy}")))?;
    let mut settings = study.fetching.client.clone();
    settings.url = std::env::var("ENTSOE_API_URL")
        .ok()
        .filter(|url| !url.is_empty())
        .unwrap_or(settings.url);
    let mut client = Client::new(&token, settings).map_err(explain)?;

    let mut lines = Vec::new();
    for (job, source) in &jobs {
        let (name, file) = (name(job), job.file.display());
        tracing::info!("fetching {name}");
        let fetched = client.update(job, now).map_err(explain)?;
        lines.push(match fetched.newest.map(stamp) {
            Some(end) => Ok(format!(
                "{name}: {} values in {} requests; {file} reaches {end}\n",
                fetched.received, fetched.requests
            )),
            None => Err(Error::Data(format!(
                "{}: ENTSO-E has no matching data for `{name}`; check `entsoe`",
                source.place
            ))),
        });
    }
    Ok(Error::gather(lines)?.concat())
}

fn name(job: &Job) -> String {
    job.name.clone().unwrap_or_else(|| job.request.name())
}

fn explain(error: FetchError) -> Error {
    match error {
        FetchError::Unavailable(message) => Error::Data(message),
        FetchError::Write(message) => Error::System(message),
        FetchError::Refused(message) if message.contains("token") => {
            Error::Input(format!("ENTSOE_API_TOKEN: {message}"))
        }
        other => Error::Input(other.to_string()),
    }
}
