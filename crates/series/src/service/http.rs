//! One GET, and how often it is tried.

use std::io::Read;
use std::time::Duration;

use ureq::RequestBuilder;
use ureq::typestate::WithoutBody;

use super::error::FetchError;
use crate::error::shown;
use crate::format::encoding::decode_text;

const REPLY_BYTES: u64 = 256 << 20;
/// The length of the ban that follows HTTP 429.
const LONGEST_WAIT: Duration = Duration::from_secs(600);
/// The waits after each 429 that names no end, in units of the first wait. By default they outlast a ban.
const BAN_WAITS: [u32; 3] = [1, 60, 600];

pub(super) enum Failure {
    Final(FetchError),
    Passing(String),
    /// Over the rate limit, for as long as the service says.
    Banned(Option<Duration>),
    /// More series match than one reply may hold.
    TooMany(String),
}

pub(super) struct Reply {
    pub status: u16,
    pub body: String,
}

/// A `secret` shows neither in the reply nor in a failure.
pub(super) fn get(
    call: RequestBuilder<WithoutBody>,
    timeout: Duration,
    secret: Option<&str>,
) -> Result<Reply, Failure> {
    let broken = |cause| broken(cause, timeout, secret);
    let mut reply = call.call().map_err(broken)?;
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
        .map_err(|cause| broken(cause.into()))?;
    if let Some(wait) = asked.filter(|_| status >= 500) {
        std::thread::sleep(wait.min(LONGEST_WAIT));
    }
    // A server may echo the token, and parts of a reply are quoted in messages.
    let body = hidden(
        decode_text(&bytes),
        secret.filter(|secret| secret.len() >= 8),
    );
    Ok(Reply { status, body })
}

/// Tries again after a fault that may pass, with a wait that doubles, and after a ban.
pub(super) fn with_retries<T>(
    retries: u32,
    first_wait: Duration,
    mut attempt: impl FnMut() -> Result<T, Failure>,
) -> Result<T, Failure> {
    let mut bans = 0;
    for retry in 0..retries {
        let wait = match attempt() {
            Err(Failure::Passing(_)) => first_wait.saturating_mul(2u32.saturating_pow(retry)),
            Err(Failure::Banned(asked)) => {
                bans += 1;
                asked.unwrap_or(first_wait.saturating_mul(BAN_WAITS[bans.min(BAN_WAITS.len()) - 1]))
            }
            settled => return settled,
        };
        std::thread::sleep(wait.min(LONGEST_WAIT));
    }
    attempt()
}

pub(super) fn unavailable(service: &str, series: &str, retries: u32, cause: &str) -> FetchError {
    let attempts = retries.saturating_add(1);
    FetchError::Unavailable(format!(
        "{service} gave no usable reply for {series} in {attempts} attempts: {cause}; run fetch again later, and it goes on from here"
    ))
}

fn hidden(text: String, secret: Option<&str>) -> String {
    match secret {
        Some(secret) => text.replace(secret, "[token]"),
        None => text,
    }
}

fn broken(cause: ureq::Error, timeout: Duration, secret: Option<&str>) -> Failure {
    let text = shown(&hidden(cause.to_string(), secret), 200);
    match cause {
        ureq::Error::Timeout(_) => Failure::Passing(format!(
            "{text}, after the {} s that `timeout_s` allows",
            timeout.as_secs_f64()
        )),
        _ if text.contains("certificate") => Failure::Final(FetchError::Unavailable(format!(
            "the server's certificate is not trusted ({text}); behind a proxy that inspects TLS, set SSL_CERT_FILE to a file with the proxy's"
        ))),
        _ => Failure::Passing(text),
    }
}
