//! `gustflow fetch`.

use gustflow_series::entsoe::{Client, FetchError, Job};

use crate::base::clock::{Time, stamp};
use crate::base::error::{Error, Result};
use crate::study::{Source, Study};

/// With `again`, what is stored is asked for once more.
pub fn run(study: &Study, now: Time, again: bool) -> Result<String> {
    let jobs = jobs(study, again)?;
    let mut client = client(study)?;
    let mut lines = Vec::new();
    let mut failures = Vec::new();
    for (job, source) in &jobs {
        let name = name(job);
        tracing::info!("fetching {name}");
        match client.update(job, now) {
            Ok(fetched) => match fetched.newest.map(stamp) {
                Some(end) => lines.push(format!(
                    "{name}: {} values in {} requests; {} reaches {end}\n",
                    fetched.received,
                    fetched.requests,
                    job.file.display()
                )),
                None => failures.push(Error::Data(format!(
                    "{}: ENTSO-E has no matching data for `{name}`; {}",
                    source.place,
                    job.request.advice()
                ))),
            },
            // No other series would fare better.
            Err(FetchError::Refused(message)) if message.contains("token") => {
                return Err(Error::Input(format!("ENTSOE_API_TOKEN: {message}")));
            }
            Err(FetchError::Refused(message)) if jobs.len() > 1 => {
                failures.push(Error::Data(format!("{}: {message}", source.place)))
            }
            Err(error) => failures.push(explain(error)),
        }
    }
    for line in lines.iter().filter(|_| !failures.is_empty()) {
        tracing::info!("{}", line.trim_end());
    }
    Error::gather(failures.into_iter().map(Err::<(), _>))?;
    Ok(lines.concat())
}

fn jobs(study: &Study, again: bool) -> Result<Vec<(Job, &Source)>> {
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
        job.name = source.words.clone();
        job.options = source.options.clone();
        job.again = again;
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
    Ok(jobs)
}

fn client(study: &Study) -> Result<Client> {
    let remedy = "set it to your token from the ENTSO-E Transparency Platform";
    let token = std::env::var("ENTSOE_API_TOKEN")
        .map_err(|_| Error::Input(format!("ENTSOE_API_TOKEN is not set; {remedy}")))?;
    let mut settings = study.fetching.client.clone();
    settings.url = std::env::var("ENTSOE_API_URL")
        .ok()
        .filter(|url| !url.is_empty())
        .unwrap_or(settings.url);
    Client::new(&token, settings).map_err(explain)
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
