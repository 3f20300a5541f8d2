//! `gustflow fetch`.

use std::path::Path;

use gustflow_series::entsoe::{FetchError, Fetched, Job};
use gustflow_series::{energy_charts, entsoe};

use crate::base::clock::{Time, stamp};
use crate::base::error::{Error, Result};
use crate::study::{Request, Source, Study};

const CREDIT: &str = "Data from Energy-Charts.info, under CC BY 4.0\n";

/// With `again`, what is stored is asked for once more.
pub fn run(study: &Study, now: Time, again: bool) -> Result<String> {
    let all = wanted(study)?;
    let mut services = Services::connect(study, &all, again)?;
    let mut lines = Vec::new();
    let mut failures = Vec::new();
    for series in &all {
        tracing::info!("fetching {}", series.name());
        match services.update(series, now) {
            Ok(fetched) => match series.line(&fetched) {
                Some(line) => lines.push(line),
                None => failures.push(series.not_there()),
            },
            // No other series would fare better.
            Err(FetchError::Refused(message)) if message.contains("token") => {
                return Err(explain(FetchError::Refused(message)));
            }
            Err(FetchError::Refused(message)) if all.len() > 1 => {
                failures.push(Error::Data(format!("{}: {message}", series.source.place)))
            }
            Err(error) => failures.push(explain(error)),
        }
    }
    lines.extend(services.charts.map(|_| CREDIT.to_owned()));
    for line in lines.iter().filter(|_| !failures.is_empty()) {
        tracing::info!("{}", line.trim_end());
    }
    Error::gather(failures.into_iter().map(Err::<(), _>))?;
    Ok(lines.concat())
}

/// One series to bring up to date.
struct Wanted<'a> {
    source: &'a Source,
    request: &'a Request,
    file: &'a Path,
}

impl Wanted<'_> {
    fn name(&self) -> String {
        self.source
            .words
            .clone()
            .unwrap_or_else(|| self.request.name())
    }

    /// None if the file has no value of it.
    fn line(&self, fetched: &Fetched) -> Option<String> {
        let (name, end) = (self.name(), stamp(fetched.newest?));
        Some(format!(
            "{name}: {} values in {} requests; {} reaches {end}\n",
            fetched.received,
            fetched.requests,
            self.file.display()
        ))
    }

    fn not_there(&self) -> Error {
        let (service, advice) = match self.request {
            Request::Entsoe(request) => ("ENTSO-E", request.advice()),
            Request::EnergyCharts(_) => (
                "Energy-Charts",
                "check the country and the type, or remove a `day_ahead` that the country lacks",
            ),
        };
        Error::Data(format!(
            "{}: {service} has no matching data for `{}`; {advice}",
            self.source.place,
            self.name()
        ))
    }
}

fn wanted(study: &Study) -> Result<Vec<Wanted<'_>>> {
    let measured = study
        .measured
        .iter()
        .flat_map(|entry| [Some(&entry.source), entry.day_ahead.as_ref()])
        .flatten();
    let mut all: Vec<Wanted> = Vec::new();
    for source in measured.chain(&study.demand.source) {
        let Some((request, file)) = &source.fetched else {
            continue;
        };
        let series = Wanted {
            source,
            request,
            file,
        };
        let (place, name) = (&source.place, series.name());
        match all
            .iter()
            .find(|other| other.file == file && other.name().eq_ignore_ascii_case(&name))
        {
            None => all.push(series),
            Some(other) if other.request == request => {}
            Some(_) => {
                return Err(Error::Input(format!(
                    "{place}: two series would be stored as `{name}`; give each its own `series`"
                )));
            }
        }
    }
    if all.is_empty() {
        let remedy = "add energy_charts = { country = \"be\", type = \"offshore\" }, or `entsoe`, to a [[wind]] entry";
        return Err(study.fault("wind", format!("there is nothing to fetch; {remedy}")));
    }
    Ok(all)
}

/// A client for each service that the study names.
struct Services {
    entsoe: Option<entsoe::Client>,
    charts: Option<energy_charts::Client>,
    history_days: u32,
    again: bool,
}

impl Services {
    fn connect(study: &Study, all: &[Wanted], again: bool) -> Result<Self> {
        let is_entsoe = |series: &Wanted| matches!(series.request, Request::Entsoe(_));
        Ok(Self {
            entsoe: all
                .iter()
                .any(is_entsoe)
                .then(|| entsoe_client(study))
                .transpose()?,
            charts: (!all.iter().all(is_entsoe))
                .then(|| charts_client(study))
                .transpose()?,
            history_days: study.fetching.history_days,
            again,
        })
    }

    fn update(&mut self, series: &Wanted, now: Time) -> Result<Fetched, FetchError> {
        let fetched = match series.request {
            Request::Entsoe(request) => {
                let job = self.job(request.clone(), series);
                self.entsoe.as_mut().map(|client| client.update(&job, now))
            }
            Request::EnergyCharts(request) => {
                let job = self.job(request.clone(), series);
                self.charts.as_mut().map(|client| client.update(&job, now))
            }
        };
        for remark in self
            .charts
            .iter_mut()
            .flat_map(|client| client.take_remarks())
        {
            tracing::warn!("{remark}");
        }
        fetched.unwrap_or_else(|| {
            Err(FetchError::Unavailable(
                "its service is not connected".into(),
            ))
        })
    }

    fn job<R>(&self, request: R, series: &Wanted) -> Job<R> {
        let mut job = Job::new(request, series.file.to_owned());
        job.name = series.source.words.clone();
        job.options = series.source.options.clone();
        job.again = self.again;
        job.history_days = self.history_days;
        job
    }
}

fn entsoe_client(study: &Study) -> Result<entsoe::Client> {
    let remedy = "set it to your token from the ENTSO-E Transparency Platform";
    let token = std::env::var("ENTSOE_API_TOKEN")
        .map_err(|_| Error::Input(format!("ENTSOE_API_TOKEN is not set; {remedy}")))?;
    let mut settings = study.fetching.client.clone();
    settings.url = address("ENTSOE_API_URL", &settings.url);
    entsoe::Client::new(&token, settings).map_err(explain)
}

fn charts_client(study: &Study) -> Result<energy_charts::Client> {
    let url = address("ENERGY_CHARTS_API_URL", energy_charts::URL);
    energy_charts::Client::new(&url, study.fetching.client.clone()).map_err(explain)
}

fn address(variable: &str, usual: &str) -> String {
    let given = std::env::var(variable).ok().filter(|url| !url.is_empty());
    given.unwrap_or_else(|| usual.to_owned())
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
