//! Requests to Energy-Charts, and what its replies mean.

use std::collections::HashMap;

use chrono::{DateTime, Utc};

use super::request::Request;
use crate::Series;
use crate::error::shown;
use crate::format::charts::read_reply;
use crate::service::agent::agent;
use crate::service::entsoe::{ClientSettings, Job};
use crate::service::error::FetchError;
use crate::service::http::{self, Failure, Reply};
use crate::service::update::Fetched;

/// The service's own address.
pub const URL: &str = "https://api.energy-charts.info";

/// A connection to the API. It keeps each reply, so make a new one for each round of fetches.
pub struct Client {
    agent: ureq::Agent,
    settings: ClientSettings,
    /// By address.
    replies: HashMap<String, Vec<Series>>,
    remarks: Vec<String>,
}

impl Client {
    /// Makes no request yet. `url` is [`URL`] or a stand-in's, in place of that of the settings. Their spacing is not
    /// used, since the service says how long to wait.
    pub fn new(url: &str, settings: ClientSettings) -> Result<Self, FetchError> {
        let url = url.trim().trim_end_matches('/').to_owned();
        Ok(Self {
            agent: agent(&url, settings.timeout)?,
            settings: ClientSettings { url, ..settings },
            replies: HashMap::new(),
            remarks: Vec::new(),
        })
    }

    /// Fetches what is missing or may have been revised, as [ENTSO-E's client](crate::entsoe::Client::update) does.
    pub fn update(
        &mut self,
        job: &Job<Request>,
        now: DateTime<Utc>,
    ) -> Result<Fetched, FetchError> {
        let request = &job.request;
        job.errand(request.name(), request.pace())
            .run(now, |span| self.get(request, span))
    }

    /// What the service has said beside its data since the last call: why it sent none, or that a path will end.
    pub fn take_remarks(&mut self) -> Vec<String> {
        std::mem::take(&mut self.remarks)
    }

    fn get(&mut self, request: &Request, span: (i64, i64)) -> Result<Series, FetchError> {
        let address = request.address(span);
        if !self.replies.contains_key(&address) {
            let (retries, first_wait) = (self.settings.retries, self.settings.retry_wait);
            let reply = http::with_retries(retries, first_wait, || self.attempt(&address));
            let series = reply.map_err(|failure| self.explain(failure, request))?;
            self.replies.insert(address.clone(), series);
        }
        let wanted = request.name_in_reply();
        let found = self.replies[&address]
            .iter()
            .find(|series| series.name.eq_ignore_ascii_case(&wanted));
        Ok(found.cloned().unwrap_or_default())
    }

    fn attempt(&mut self, address: &str) -> Result<Vec<Series>, Failure> {
        let call = self.agent.get(format!("{}{address}", self.settings.url));
        let Reply { status, body } = http::get(call, self.settings.timeout, None)?;
        let has_no_content = status == 404 && body.to_lowercase().contains("no content");
        match status {
            200 => self.series_of(&body),
            429 => Err(Failure::Banned(None)),
            // So it answers for a country or a date without data.
            _ if has_no_content || status == 400 => {
                self.remarks.push(format!(
                    "Energy-Charts answered {address} with HTTP {status}: {}",
                    shown(&body, 200)
                ));
                Ok(Vec::new())
            }
            401 | 403 | 422 => Err(Failure::Final(FetchError::Refused(format!(
                "Energy-Charts refused {address} with HTTP {status}: {}; check the country and the type",
                shown(&body, 200)
            )))),
            _ => Err(Failure::Passing(format!("HTTP {status}"))),
        }
    }

    fn series_of(&mut self, body: &str) -> Result<Vec<Series>, Failure> {
        let reply = read_reply(body.as_bytes())
            .map_err(|fault| Failure::Passing(format!("the reply {}", fault.message)))?;
        if reply.is_deprecated {
            self.remarks.push(
                "Energy-Charts will end this path within six months; look for a newer gustflow"
                    .into(),
            );
        }
        Ok(reply.series)
    }

    fn explain(&self, failure: Failure, request: &Request) -> FetchError {
        let cause = match failure {
            Failure::Final(error) => return error,
            Failure::Passing(cause) | Failure::TooMany(cause) => cause,
            Failure::Banned(_) => "HTTP 429, too many requests".to_owned(),
        };
        http::unavailable(
            "Energy-Charts",
            &request.name(),
            self.settings.retries,
            &cause,
        )
    }
}
