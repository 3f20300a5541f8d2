//! What a reply means: a series, a fault that passes, or one that stays.

use chrono::{DateTime, Utc};

use super::request::Request;
use crate::format::collect::Collector;
use crate::format::document::read_document;
use crate::format::name::Query;
use crate::format::stamp::Stamp;
use crate::format::zone::Zone;
use crate::service::error::FetchError;
use crate::service::http::Failure;
use crate::{DateOrder, ReadOptions, Series};

/// The platform acknowledges its own faults as it does a wrong request. These words tell the two apart.
const ITS_FAULT: [&str; 7] = [
    "unexpected",
    "internal",
    "timeout",
    "timed out",
    "try again",
    "unavailable",
    "i/o error",
];
const OUR_FAULT: [&str; 12] = [
    "invalid",
    "not valid",
    "not allowed",
    "mandatory",
    "parameter",
    "unknown",
    "must ",
    "not supported",
    "combination",
    "wrong",
    "bad ",
    "exceeds",
];

pub(super) fn interpret(status: u16, body: &str, request: &Request) -> Result<Series, Failure> {
    match status {
        200 | 400 | 404 => {}
        401 | 403 => {
            return refused(format!(
                "ENTSO-E refused the token (HTTP {status}); check it, and that your account has API access"
            ));
        }
        429 => {
            return Err(Failure::Banned(
                ban_end(body).and_then(|end| (end - Utc::now()).to_std().ok()),
            ));
        }
        _ => return Err(Failure::Passing(format!("HTTP {status}"))),
    }
    let options = ReadOptions::default();
    let mut collector = Collector::new(Query::default(), &options);
    let read = read_document(body.as_bytes(), &mut collector);
    match (read, collector.excuse.take()) {
        (Ok(()), Some(reason)) => acknowledged(reason, request),
        _ if status == 404 => Err(Failure::Passing(
            "HTTP 404, which means an outage or a wrong address".into(),
        )),
        _ if status != 200 => refused(format!("the API answered HTTP {status}; check its address")),
        (Err(fault), _) => Err(Failure::Passing(format!("in the reply, {}", fault.message))),
        (Ok(()), None) => pick(collector, request),
    }
}

fn refused(message: String) -> Result<Series, Failure> {
    Err(Failure::Final(FetchError::Refused(message)))
}

fn acknowledged(reason: String, request: &Request) -> Result<Series, Failure> {
    let lower = reason.to_lowercase();
    let has = |words: &[&str]| words.iter().any(|word| lower.contains(word));
    if has(&["no matching data"]) {
        Ok(Series::default())
    } else if has(&["exceeds the allowed", "exceeds allowed"]) {
        Err(Failure::TooMany(reason))
    } else if has(&OUR_FAULT) && !has(&ITS_FAULT) {
        refused(format!(
            "{reason}; check the area and type of {}",
            request.name()
        ))
    } else {
        Err(Failure::Passing(reason))
    }
}

fn pick(collector: Collector, request: &Request) -> Result<Series, Failure> {
    let mut found: Vec<(u8, Series)> = collector
        .into_all()
        .into_iter()
        .filter_map(|(name, series)| Some((request.distance(&name)?, series)))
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

/// The latest time in the page that comes with a ban.
fn ban_end(page: &str) -> Option<DateTime<Utc>> {
    let words: Vec<&str> = page
        .split(|c: char| c.is_whitespace() || "<>\"'()".contains(c))
        .map(|word| word.trim_end_matches(['.', ',']))
        .take(5000)
        .collect();
    let candidates = words
        .iter()
        .map(|word| word.to_string())
        .chain(words.windows(2).map(|pair| pair.join(" ")));
    let instant = |stamp: Stamp| {
        let east = if let Zone::Offset(east) = stamp.zone {
            east
        } else {
            0
        };
        Some(stamp.wall(DateOrder::DayFirst)? - i64::from(east))
    };
    let latest = candidates
        .filter(|text| text.contains(':'))
        .filter_map(|text| instant(Stamp::parse(&text)?))
        .max()?;
    DateTime::from_timestamp(latest + 1, 0)
}
