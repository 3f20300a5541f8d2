//! Time zones as files name them.

use super::name::pieces;
use chrono_tz::Tz;

/// Each with its minutes east of UTC, and whether it is a summer time.
const ABBREVIATIONS: [(&str, i32, bool); 27] = [
    ("NST", -210, false),
    ("NDT", -150, true),
    ("AST", -240, false),
    ("ADT", -180, true),
    ("EST", -300, false),
    ("EDT", -240, true),
    ("CST", -360, false),
    ("CDT", -300, true),
    ("MST", -420, false),
    ("MDT", -360, true),
    ("PST", -480, false),
    ("PDT", -420, true),
    ("AKST", -540, false),
    ("AKDT", -480, true),
    ("HST", -600, false),
    ("BRT", -180, false),
    ("SAST", 120, false),
    ("MSK", 180, false),
    ("AWST", 480, false),
    ("JST", 540, false),
    ("KST", 540, false),
    ("ACST", 570, false),
    ("ACDT", 630, true),
    ("AEST", 600, false),
    ("AEDT", 660, true),
    ("NZST", 720, false),
    ("NZDT", 780, true),
];

/// What a row says about the hour that autumn's clock change repeats.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Pass {
    Unsaid,
    First,
    Second,
    /// Some files raise it all summer, and others only on the second pass.
    Flag(bool),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Season {
    Summer,
    /// A bare CET, which old exports write all year round.
    WinterOrBoth,
    Both,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Zone {
    Unsaid,
    /// Seconds east of UTC.
    Offset(i32),
    Region(Tz, Season),
    /// EST, PDT and the like, which people also write for the local time all year.
    Abbreviated {
        east: i32,
        is_summer: bool,
    },
    /// Said to be local, in words that do not tell where.
    Local,
}

impl Zone {
    /// Z, +01:00, UTC+1, (CET/CEST), Europe/Brussels and the like.
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.trim().trim_matches(['(', ')', '[', ']']).trim();
        if text == "Z" {
            return Some(Self::Offset(0));
        }
        let upper = text.to_ascii_uppercase();
        if let Some(&(_, minutes, is_summer)) = ABBREVIATIONS.iter().find(|known| known.0 == upper)
        {
            return Some(Self::Abbreviated {
                east: 60 * minutes,
                is_summer,
            });
        }
        let (tz, season) = match upper.as_str() {
            "EPT" | "EST/EDT" => (Tz::America__New_York, Season::Both),
            "CPT" | "CST/CDT" => (Tz::America__Chicago, Season::Both),
            "MPT" | "MST/MDT" => (Tz::America__Denver, Season::Both),
            "PPT" | "PST/PDT" => (Tz::America__Los_Angeles, Season::Both),
            "Z" | "UTC" | "GMT" => return Some(Self::Offset(0)),
            "CET/CEST" | "CET-CEST" | "MEZ/MESZ" => (Tz::Europe__Brussels, Season::Both),
            "EET/EEST" => (Tz::Europe__Helsinki, Season::Both),
            "WET/WEST" | "GMT/BST" => (Tz::Europe__London, Season::Both),
            "CET" | "MEZ" => (Tz::Europe__Brussels, Season::WinterOrBoth),
            "EET" => (Tz::Europe__Helsinki, Season::WinterOrBoth),
            "WET" => (Tz::Europe__London, Season::WinterOrBoth),
            "CEST" | "MESZ" => (Tz::Europe__Brussels, Season::Summer),
            "EEST" => (Tz::Europe__Helsinki, Season::Summer),
            "WEST" | "BST" => (Tz::Europe__London, Season::Summer),
            name if name.contains('/') => (Tz::from_str_insensitive(text).ok()?, Season::Both),
            other => {
                return offset(
                    other
                        .trim_start_matches("UTC")
                        .trim_start_matches("GMT")
                        .trim_end_matches(" UTC"),
                );
            }
        };
        Some(Self::Region(tz, season))
    }

    /// The zone that a header such as `MTU (CET/CEST)`, `TimeUTC` or `utc_timestamp` names.
    pub fn in_header(header: &str) -> Self {
        let header = header.replace('（', "(").replace('）', ")");
        let lower = header.to_ascii_lowercase().replace("cet_cest", "cet/cest");
        let words = lower
            .split([' ', '_', '(', '[', ','])
            .filter(|word| word.len() > 2);
        let pieces = pieces(&header);
        let named = bracketed(&lower)
            .chain(words)
            .chain(
                pieces
                    .iter()
                    .map(String::as_str)
                    .filter(|piece| piece.len() > 2),
            )
            .find_map(Self::parse);
        let is_abbreviation = |part: &str| {
            (2..=4).contains(&part.len())
                && part.ends_with('T')
                && part.bytes().all(|b| b.is_ascii_uppercase())
        };
        let is_local = bracketed(&header).any(is_abbreviation)
            || [
                "local", "lokal", "ortszeit", "eastern", "central", "mountain", "pacific",
            ]
            .iter()
            .any(|word| lower.contains(word));
        match named {
            Some(zone) => zone,
            None if lower.ends_with("utc") => Self::Offset(0),
            None if is_local => Self::Local,
            None => Self::Unsaid,
        }
    }

    pub fn is_named(self) -> bool {
        !matches!(self, Self::Unsaid | Self::Local)
    }

    /// The region whose clock changes apply. None where the offset is fixed or unknown.
    pub fn region(self, given: Option<Tz>) -> Option<Tz> {
        match (self, given) {
            (Self::Offset(_), _) => None,
            (Self::Region(_, Season::WinterOrBoth), Some(tz)) if tz.name().starts_with("Etc/") => {
                Some(tz)
            }
            (Self::Region(tz, _), _) => Some(tz),
            _ => given,
        }
    }

    pub fn without_season(self) -> Self {
        if let Self::Region(tz, _) = self {
            Self::Region(tz, Season::Both)
        } else {
            self
        }
    }
}

fn offset(text: &str) -> Option<Zone> {
    let (sign, digits) = text
        .strip_prefix('+')
        .map(|rest| (1, rest))
        .or(text.strip_prefix('-').map(|rest| (-1, rest)))?;
    let (hours, minutes) = digits
        .split_once(':')
        .or(digits.split_at_checked(2).filter(|_| digits.len() == 4))
        .unwrap_or((digits, "0"));
    let (hours, minutes) = (
        hours.parse::<u8>().ok().filter(|&h| h < 15)?,
        minutes.parse::<u8>().ok().filter(|&m| m < 60)?,
    );
    Some(Zone::Offset(
        sign * (i32::from(hours) * 3600 + i32::from(minutes) * 60),
    ))
}

fn bracketed(header: &str) -> impl Iterator<Item = &str> {
    header
        .split(['(', '['])
        .skip(1)
        .filter_map(|part| part.split([')', ']']).next())
}
