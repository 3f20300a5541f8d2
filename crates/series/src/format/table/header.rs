//! What the words of a header say about time.

use crate::format::name::{pieces, words};
use crate::format::unit::without_unit;
use crate::format::zone::Zone;

const TIME_WORDS: [&str; 12] = [
    "time",
    "date",
    "mtu",
    "zeit",
    "datum",
    "epoch",
    "unix",
    "tijd",
    "fecha",
    "yyyymmdd",
    "stamp",
    "tradingday",
];
const PUBLISHED_WORDS: [&str; 5] = ["update", "created", "publi", "revised", "lastchanged"];
/// Words that may stand beside the name of a part without changing it.
const FILLERS: [&str; 28] = [
    "ending",
    "end",
    "beginning",
    "begin",
    "starting",
    "start",
    "number",
    "no",
    "nr",
    "num",
    "id",
    "index",
    "of",
    "the",
    "settlement",
    "delivery",
    "trading",
    "trade",
    "operating",
    "opr",
    "oper",
    "market",
    "local",
    "time",
    "date",
    "datetime",
    "valid",
    "sett",
];

/// A part of a time that may have a column of its own.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Part {
    Year,
    Month,
    Day,
    Hour,
    Minute,
    Period,
}

impl Part {
    pub fn named_by(header: &str) -> Option<Self> {
        match meaning(header).as_str() {
            "year" | "yr" | "yyyy" | "jahr" | "jaar" | "année" | "annee" | "año" | "anno"
            | "ano" => Some(Self::Year),
            "month" | "mo" | "mon" | "mm" | "monat" | "maand" | "mois" | "mes" | "mese" => {
                Some(Self::Month)
            }
            "day" | "dy" | "dd" | "daymonth" | "tag" | "dag" | "jour" | "día" | "dia"
            | "giorno" => Some(Self::Day),
            "hour" | "hours" | "hr" | "hh" | "he" | "hourday" | "hourending" | "deliveryhour"
            | "stunde" | "uur" | "heure" | "hora" | "ora" | "godzina" => Some(Self::Hour),
            "minute" | "minutes" | "min" | "mi" | "minuut" | "minuto" => Some(Self::Minute),
            "period" | "periodday" | "settlementperiod" | "periodid" | "sp" | "tp" | "interval"
            | "isp" | "ptu" | "quarter" | "quarterhour" | "halfhour" | "periode" | "période"
            | "periodo" | "viertelstunde" => Some(Self::Period),
            _ => None,
        }
    }
}

/// Its words run together, without fillers, zones and ranges such as 1-24.
fn meaning(header: &str) -> String {
    let is_filler = |piece: &String| {
        FILLERS.contains(&piece.as_str())
            || Zone::parse(piece).is_some()
            || piece.parse::<u32>().is_ok()
    };
    let name = header.split(['(', '[']).next().unwrap_or(header);
    pieces(name)
        .into_iter()
        .filter(|piece| !is_filler(piece))
        .collect()
}

pub(super) fn key(header: &str) -> String {
    words(header).concat()
}

pub(super) fn names_time(header: &str) -> bool {
    let key = key(header);
    (TIME_WORDS.iter().any(|word| key.contains(word)) || ["day", "operday"].contains(&key.as_str()))
        && without_unit(header).1.is_none()
}

pub(super) fn names_publication(header: &str) -> bool {
    let key = key(header);
    PUBLISHED_WORDS.iter().any(|word| key.contains(word))
}

pub(super) fn names_end(header: &str) -> bool {
    let has_word = pieces(header).iter().any(|piece| {
        [
            "end",
            "ending",
            "ended",
            "ende",
            "endtime",
            "enddate",
            "hourending",
            "periodend",
            "he",
            "fin",
            "eind",
        ]
        .contains(&piece.as_str())
    });
    let limit = meaning(header)
        .replace("period", "")
        .replace("interval", "")
        .replace("datum", "")
        .replace("zeit", "");
    // AEMO's two names for the end of an interval.
    has_word
        || ["to", "bis", "until", "tot"].contains(&limit.as_str())
        || ["SETTLEMENTDATE", "INTERVAL_DATETIME"].contains(&header)
}

pub(super) fn names_start(header: &str) -> bool {
    pieces(header)
        .iter()
        .any(|piece| ["start", "starting", "begin", "beginning"].contains(&piece.as_str()))
}

/// The columns of the year, the month and the day.
pub(super) fn date_parts(headers: &[String]) -> Option<[usize; 3]> {
    let find = |part| {
        headers
            .iter()
            .position(|header| header.len() < 40 && Part::named_by(header) == Some(part))
    };
    Some([find(Part::Year)?, find(Part::Month)?, find(Part::Day)?])
}
