//! HTTP, under the rate limit, with timeouts and bounded retries.

use std::io::Read;
use std::time::{Duration, Instant};

use super::agent::agent;
use super::error::FetchError;
use super::reply::{Failure, interpret};
use super::request::{Request, Scope};
use crate::Series;
use crate::error::shown;
use crate::format::encoding::decode_text;

const REPLY_BYTES: u64 = 256 << 20;
/// The length of the ban that follows HTTP 429.
const LONGEST_WAIT: Duration = Duration::from_secs(600);
/// The waits after each 429 that names no end, in units of `retry_wait`. By default they outlast a ban.
const BAN_WAITS: [u32; 3] = [1, 60, 600];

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

    /// One span of one series. It is empty where the service has no matching data.
    pub(super) fn get(
        &mut self,
        request: &Request,
        span: (i64, i64),
    ) -> Result<Series, FetchError> {
        let known = self.scopes.iter().position(|known| known.0 == *request);
        let mut scopes = known.map_or_else(|| request.scopes(), |at| self.scopes.swap_remove(at).1);
        let mut found = Series::default();
        let mut next = 0;
        while let Some(scope) = scopes.get(next).cloned() {
            match self.with_retries(request, &scope, span) {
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

    fn with_retries(
        &mut self,
        request: &Request,
        scope: &Scope,
        span: (i64, i64),
    ) -> Result<Series, Failure> {
        let first_wait = self.settings.retry_wait;
        let mut bans = 0;
        for retry in 0..self.settings.retries {
            let wait = match self.attempt(request, scope, span) {
                Err(Failure::Passing(_)) => first_wait.saturating_mul(2u32.saturating_pow(retry)),
                Err(Failure::Banned(asked)) => {
                    bans += 1;
                    asked.unwrap_or(
                        first_wait.saturating_mul(BAN_WAITS[bans.min(BAN_WAITS.len()) - 1]),
                    )
                }
                settled => return settled,
            };
            std::thread::sleep(wait.min(LONGEST_WAIT));
        }
        self.attempt(request, scope, span)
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
        let attempts = self.settings.retries.saturating_add(1);
        FetchError::Unavailable(format!(
            "ENTSO-E gave no usable reply for {name} in {attempts} attempts: {cause}; run fetch again later, and it goes on from here"
        ))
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
        let mut reply = call.call().map_err(|cause| self.broken(cause))?;
        let status = reply.status().as_u16();
        let asked = reply
            .headers()
            .get("retry-after")
            .and_then(|value| value.to_str().ok()?.trim().parse().ok())
            .map(Duration::from_secs);
        if status == 429 && asked.is_some() {
            return Err(Failure::Banned(asked));
        }
        // The limit holds for the unpacked reply.
        let mut bytes = Vec::new();
        reply
            .body_mut()
            .as_reader()
            .take(REPLY_BYTES)
            .read_to_end(&mut bytes)
            .map_err(|cause| self.broken(cause.into()))?;
        let mut body = decode_text(&bytes);
        // A server may echo the token, and parts of a reply are quoted in messages.
        if self.token.len() >= 8 {
            body = body.replace(&self.token, "[token]");
        }
        if let Some(wait) = asked.filter(|_| status >= 500) {
            std::thread::sleep(wait.min(LONGEST_WAIT));
        }
        interpret(status, &body, request)
    }

    fn broken(&self, cause: ureq::Error) -> Failure {
        let text = shown(&cause.to_string().replace(&self.token, "[token]"), 200);
        match cause {
            ureq::Error::Timeout(_) => Failure::Passing(format!(
                "{text}, after the {} s that `timeout_s` allows",
                self.settings.timeout.as_secs_f64()
            )),
            _ if text.contains("certificate") => Failure::Final(FetchError::Unavailable(format!(
                "the server's certificate is not trusted ({text}); behind a proxy that inspects TLS, set SSL_CERT_FILE to a file with the proxy's"
            ))),
            _ => Failure::Passing(text),
        }
    }
}
