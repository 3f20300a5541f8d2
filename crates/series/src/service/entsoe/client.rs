//! Requests, under the rate limit and in each place where a series may be.

use std::time::{Duration, Instant};

use chrono::{DateTime, Utc};

use super::job::Job;
use super::reply::interpret;
use super::request::{Request, Scope};
use crate::Series;
use crate::service::agent::agent;
use crate::service::error::FetchError;
use crate::service::http::{self, Failure};
use crate::service::update::Fetched;

/// How the API is reached.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct ClientSettings {
    /// ENTSO-E's own by default.
    pub url: String,
    /// For a whole request; 300 s by default, which is what the platform allows itself.
    pub timeout: Duration,
    /// After the first attempt; 3 by default.
    pub retries: u32,
    /// Before the first retry, and doubled for each one after it; 1 s by default.
    pub retry_wait: Duration,
    /// Between two requests; 170 ms by default, which is under the limit of 400 a minute.
    pub spacing: Duration,
}

impl Default for ClientSettings {
    fn default() -> Self {
        Self {
            url: "https://web-api.tp.entsoe.eu/api".to_owned(),
            timeout: Duration::from_secs(300),
            retries: 3,
            retry_wait: Duration::from_secs(1),
            spacing: Duration::from_millis(170),
        }
    }
}

/// A connection to the API.
pub struct Client {
    agent: ureq::Agent,
    settings: ClientSettings,
    token: String,
    last_request: Option<Instant>,
    /// Where each request so far is to be looked for.
    scopes: Vec<(Request, Vec<Scope>)>,
}

impl Client {
    /// Makes no request yet.
    pub fn new(token: &str, settings: ClientSettings) -> Result<Self, FetchError> {
        let token = token.trim().to_owned();
        if token.is_empty() || !token.bytes().all(|b| b.is_ascii_graphic()) {
            return Err(FetchError::Refused(
                "the token is empty or holds characters that no token has; copy it again".into(),
            ));
        }
        Ok(Self {
            agent: agent(&settings.url, settings.timeout)?,
            settings,
            token,
            last_request: None,
            scopes: Vec::new(),
        })
    }

    /// Fetches what is missing or may have been revised. The file is replaced after each reply, so an interrupted
    /// fetch loses nothing and goes on where it stopped.
    pub fn update(&mut self, job: &Job, now: DateTime<Utc>) -> Result<Fetched, FetchError> {
        let request = &job.request;
        job.errand(request.name(), request.pace())
            .run(now, |span| self.get(request, span))
    }

    /// One span of one series. It is empty where the service has no matching data.
    fn get(&mut self, request: &Request, span: (i64, i64)) -> Result<Series, FetchError> {
        let known = self.scopes.iter().position(|known| known.0 == *request);
        let mut scopes = known.map_or_else(|| request.scopes(), |at| self.scopes.swap_remove(at).1);
        let mut found = Series::default();
        let mut next = 0;
        while let Some(scope) = scopes.get(next).cloned() {
            let (retries, first_wait) = (self.settings.retries, self.settings.retry_wait);
            match http::with_retries(retries, first_wait, || self.attempt(request, &scope, span)) {
                Ok(series) if series.points.is_empty() => next += 1,
                Ok(series) => {
                    found = series;
                    scopes = vec![scope];
                    break;
                }
                Err(Failure::TooMany(_)) if !request.narrower(&scope).is_empty() => {
                    scopes.splice(next..=next, request.narrower(&scope));
                }
                Err(failure) => return Err(self.explain(failure, request)),
            }
        }
        self.scopes.push((request.clone(), scopes));
        Ok(found)
    }

    fn explain(&self, failure: Failure, request: &Request) -> FetchError {
        let name = request.name();
        let cause = match failure {
            Failure::Final(error) => return error,
            Failure::TooMany(reason) => {
                return FetchError::Refused(format!(
                    "{reason}; for {name}, give the unit's code in place of its name"
                ));
            }
            Failure::Passing(cause) => cause,
            Failure::Banned(_) => {
                "HTTP 429, too many requests, which all fetches of one account share".to_owned()
            }
        };
        http::unavailable("ENTSO-E", &name, self.settings.retries, &cause)
    }

    fn attempt(
        &mut self,
        request: &Request,
        scope: &Scope,
        span: (i64, i64),
    ) -> Result<Series, Failure> {
        if let Some(last) = self.last_request {
            std::thread::sleep(self.settings.spacing.saturating_sub(last.elapsed()));
        }
        self.last_request = Some(Instant::now());
        let call = self
            .agent
            .get(&self.settings.url)
            .header("SECURITY_TOKEN", &self.token)
            .query_pairs(request.parameters(scope, span));
        let reply = http::get(call, self.settings.timeout, Some(&self.token))?;
        interpret(reply.status, &reply.body, request)
    }
}
