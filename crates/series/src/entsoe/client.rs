//! HTTP, under the rate limit, with timeouts and bounded retries.

use std::time::{Duration, Instant};

use super::{Request, read_document};
use crate::collect::Collector;
use crate::error::shown;
use crate::name::Query;
use crate::{Error, ReadOptions, Series};

const REPLY_BYTES: u64 = 256 << 20;
/// The length of the ban that follows HTTP 429.
const LONGEST_WAIT: Duration = Duration::from_secs(600);

/// How the API is reached.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct ClientSettings {
    /// ENTSO-E's own by default.
    pub url: String,
    /// For a whole request; 30 s by default.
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
            timeout: Duration::from_secs(30),
            retries: 3,
            retry_wait: Duration::from_secs(1),
            spacing: Duration::from_millis(170),
        }
    }
}

/// Why a fetch failed. No message holds the token.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum FetchError {
    /// The token or the request is wrong, so trying again will not help.
    #[error("{0}")]
    Refused(String),
    /// The service gave no usable reply.
    #[error("{0}")]
    Unavailable(String),
    /// The file that is there cannot be read.
    #[error(transparent)]
    Read(#[from] Error),
    /// The file cannot be written or locked.
    #[error("{0}")]
    Write(String),
}

/// A connection to the API.
pub struct Client {
    agent: ureq::Agent,
    settings: ClientSettings,
    token: String,
    last_request: Option<Instant>,
}

enum Failure {
    Final(FetchError),
    /// The cause, and how long the service asks to wait.
    Passing(String, Option<Duration>),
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
        let uri = settings
            .url
            .parse::<ureq::http::Uri>()
            .ok()
            .filter(|uri| matches!(uri.scheme_str(), Some("http" | "https")));
        let uri = uri.ok_or_else(|| {
            FetchError::Refused("the API's address is not an http or https URL; correct it".into())
        })?;
        let is_local = matches!(uri.host(), Some("localhost" | "127.0.0.1" | "[::1]"));
        let config = ureq::Agent::config_builder()
            .timeout_global(Some(settings.timeout))
            .http_status_as_error(false)
            // A redirect would carry the token to another host.
            .max_redirects(0)
            .proxy(ureq::Proxy::try_from_env().filter(|_| !is_local));
        Ok(Self {
            agent: config.build().into(),
            settings,
            token,
            last_request: None,
        })
    }

    /// One span of one series. It is empty where the service has no matching data.
    pub(super) fn get(
        &mut self,
        request: &Request,
        span: (i64, i64),
    ) -> Result<Series, FetchError> {
        let (mut wait, mut retries) = (self.settings.retry_wait, 0);
        loop {
            match self.attempt(request, span) {
                Ok(series) => return Ok(series),
                Err(Failure::Final(error)) => return Err(error),
                Err(Failure::Passing(cause, _)) if retries == self.settings.retries => {
                    let message = format!(
                        "ENTSO-E gave no usable reply for {} in {} attempts: {cause}",
                        request.name(),
                        retries + 1
                    );
                    return Err(FetchError::Unavailable(
                        message + "; run fetch again later, and it goes on from here",
                    ));
                }
                Err(Failure::Passing(_, asked)) => {
                    std::thread::sleep(asked.unwrap_or(wait).min(LONGEST_WAIT))
                }
            }
            (wait, retries) = (wait.saturating_mul(2), retries + 1);
        }
    }

    fn attempt(&mut self, request: &Request, span: (i64, i64)) -> Result<Series, Failure> {
        std::thread::sleep(self.last_request.map_or(Duration::ZERO, |last| {
            self.settings.spacing.saturating_sub(last.elapsed())
        }));
        self.last_request = Some(Instant::now());
        let broken = |cause: ureq::Error| {
            Failure::Passing(
                shown(&cause.to_string().replace(&self.token, "[token]"), 200),
                None,
            )
        };
        let call = self
            .agent
            .get(&self.settings.url)
            .header("SECURITY_TOKEN", &self.token)
            .query_pairs(request.parameters(span));
        let mut reply = call.call().map_err(broken)?;
        let status = reply.status().as_u16();
        let asked = reply
            .headers()
            .get("retry-after")
            .and_then(|value| value.to_str().ok()?.trim().parse().ok())
            .map(Duration::from_secs);
        match status {
            200 | 400 | 404 => {}
            401 | 403 => {
                let message = format!(
                    "ENTSO-E refused the token (HTTP {status}); check it, and that your account has API access"
                );
                return Err(Failure::Final(FetchError::Refused(message)));
            }
            _ => {
                return Err(Failure::Passing(
                    format!(
                        "HTTP {status}{}",
                        if status == 429 {
                            ", too many requests"
                        } else {
                            ""
                        }
                    ),
                    asked,
                ));
            }
        }
        let body = reply
            .body_mut()
            .with_config()
            .limit(REPLY_BYTES)
            .read_to_vec()
            .map_err(broken)?;
        // A server may echo the token, and parts of a reply are quoted in messages.
        let body = crate::decode_text(&body);
        let body = if self.token.len() >= 8 {
            body.replace(&self.token, "[token]")
        } else {
            body
        };
        parse(&body, status, request)
    }
}

fn parse(body: &str, status: u16, request: &Request) -> Result<Series, Failure> {
    let options = ReadOptions::default();
    let mut collector = Collector::new(Query::default(), &options);
    let refused = |message: String| Err(Failure::Final(FetchError::Refused(message)));
    match (
        read_document(body.as_bytes(), &mut collector),
        collector.excuse.take(),
    ) {
        (Ok(()), Some(reason)) if reason.to_lowercase().contains("no matching data") => {
            return Ok(Series::default());
        }
        (Ok(()), Some(reason)) => {
            return refused(format!(
                "{reason}; check the area and type of {}",
                request.name()
            ));
        }
        _ if status != 200 => {
            return refused(format!("the API answered HTTP {status}; check its address"));
        }
        (Err(fault), _) => {
            return Err(Failure::Passing(
                format!("in the reply, {}", fault.message),
                None,
            ));
        }
        (Ok(()), None) => {}
    }
    let mut found: Vec<(u8, Series)> = collector
        .into_all()
        .into_iter()
        .filter_map(|(name, s)| Some((request.distance(&name)?, s)))
        .collect();
    found.sort_by_key(|candidate| candidate.0);
    match &found[..] {
        [a, b, ..] if a.0 == b.0 => refused(format!(
            "both `{}` and `{}` match {}; name one unit",
            a.1.name,
            b.1.name,
            request.name()
        )),
        _ => Ok(found.into_iter().next().unwrap_or_default().1),
    }
}
