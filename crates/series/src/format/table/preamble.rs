//! What the comments and titles above a table say about its units and times.

use crate::format::unit::Unit;
use crate::format::zone::Zone;

/// The words of each line.
#[derive(Debug, Default)]
pub(super) struct Preamble(Vec<Vec<String>>);

impl Preamble {
    pub fn new<'a>(lines: impl Iterator<Item = &'a str>) -> Self {
        let words = |line: &str| {
            line.split(|c: char| c.is_whitespace() || "#,;|=\"'{}()[]\\".contains(c))
                .flat_map(|word| word.splitn(if word.contains(['+', '-']) { 1 } else { 2 }, ':'))
                .map(|word| word.trim_matches([':', '.']).to_lowercase())
                .filter(|word| !word.is_empty())
                .collect()
        };
        Self(lines.take(100).map(words).collect())
    }

    /// As in "electricity in kW", or else in "Unit: kW".
    pub fn unit(&self, header: &str) -> Option<Unit> {
        let is_about_units = |line: &&Vec<String>| {
            !has(line, &["capacity", "installed", "rated", "leistung"]) || has(line, &["in"])
        };
        // "2000 kW" is a size, and a lone W may be the west.
        let stated = |pair: &[String]| {
            let is_led = [
                "in",
                "unit",
                "units",
                "einheit",
                "unité",
                "eenheid",
                "are",
                "is",
                "values",
                "power",
                "energy",
                "output",
                "generation",
                "production",
            ]
            .contains(&pair[0].as_str());
            Unit::parse(&pair[1]).filter(|_| is_led)
        };
        let general = || {
            only(
                self.0
                    .iter()
                    .filter(is_about_units)
                    .flat_map(|line| line.windows(2))
                    .filter_map(stated),
            )
        };
        self.after(header).find_map(Unit::parse).or_else(general)
    }

    /// As in "time in UTC", or else in "Time zone: CET".
    pub fn zone(&self, header: &str) -> Option<Zone> {
        let is_about_zones = |line: &&Vec<String>| {
            let has_date = line
                .iter()
                .any(|word| word.len() > 4 && word.starts_with(|c: char| c.is_ascii_digit()));
            has(line, &["zone", "timezone", "time_zone", "tz", "zeitzone"])
                || (has(
                    line,
                    &["time", "times", "timestamp", "timestamps", "zeit", "zeiten"],
                ) && !has_date)
        };
        let named =
            |word: &str| Zone::parse(word).filter(|_| word.starts_with(char::is_alphabetic));
        let general = || {
            only(
                self.0
                    .iter()
                    .filter(is_about_zones)
                    .flatten()
                    .filter_map(|word| named(word)),
            )
        };
        let offset = || {
            self.0
                .iter()
                .filter(is_about_zones)
                .filter(|line| line.len() <= 3)
                .find_map(|line| Zone::parse(line.last()?))
        };
        self.after(header)
            .find_map(named)
            .or_else(general)
            .or_else(offset)
    }

    /// As in "Times mark the end of the interval" or "hour ending".
    pub fn names_end(&self) -> bool {
        let spans = ["interval", "hour", "period", "intervals"];
        let says_so = |line: &Vec<String>| {
            let is_ending = line
                .windows(2)
                .any(|pair| spans.contains(&pair[0].as_str()) && pair[1] == "ending");
            let is_end_of = line.windows(2).any(|pair| pair == ["end", "of"]) && has(line, &spans);
            let is_date = line
                .iter()
                .any(|word| word.len() > 5 && word.starts_with(|c: char| c.is_ascii_digit()));
            (is_ending || is_end_of || has(line, &["hour-ending"]))
                && !is_date
                && !has(line, &["start", "beginning"])
        };
        self.0.iter().any(says_so)
    }

    /// The word that follows each mention of a header, after any "is" or "in".
    fn after(&self, header: &str) -> impl Iterator<Item = &str> {
        let name: Vec<String> = header.split_whitespace().map(str::to_lowercase).collect();
        let rests = self
            .0
            .iter()
            .flat_map(|line| (0..line.len()).map(move |at| &line[at..]));
        rests
            .filter_map(move |rest| rest.strip_prefix(&name[..]).filter(|_| !name.is_empty()))
            .filter_map(|rest| {
                rest.iter()
                    .map(String::as_str)
                    .find(|word| !["is", "are", "in"].contains(word))
            })
    }
}

fn has(line: &[String], words: &[&str]) -> bool {
    line.iter().any(|word| words.contains(&word.as_str()))
}

fn only<T: PartialEq>(mut items: impl Iterator<Item = T>) -> Option<T> {
    let first = items.next()?;
    items.all(|other| other == first).then_some(first)
}
