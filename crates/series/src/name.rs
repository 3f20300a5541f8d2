//! The names of series, and how words pick one.

use crate::error::{Error, shown};

/// All that labels a series: column, area, production type, unit, kind of document.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) struct Name {
    pub labels: Vec<String>,
    /// Consumption, capacity and the like, over which generation wins.
    pub is_secondary: bool,
}

impl Name {
    pub fn new<S: AsRef<str>>(labels: impl IntoIterator<Item = S>) -> Self {
        let mut kept: Vec<String> = Vec::new();
        for label in labels.into_iter().map(|label| {
            label
                .as_ref()
                .split_whitespace()
                .collect::<Vec<_>>()
                .join(" ")
        }) {
            if !label.is_empty() && !kept.contains(&label) {
                kept.push(label);
            }
        }
        let text = kept.join(" ").to_lowercase();
        Self {
            is_secondary: ["consumption", "capacity"]
                .iter()
                .any(|word| text.contains(word)),
            labels: kept,
        }
    }

    pub fn text(&self) -> String {
        self.labels.join(", ")
    }

    /// The same for every spelling of one name.
    pub fn key(&self) -> String {
        self.text().to_lowercase()
    }
}

pub(crate) fn words(text: &str) -> Vec<String> {
    text.split(|c: char| !c.is_alphanumeric())
        .filter(|word| !word.is_empty())
        .map(str::to_lowercase)
        .collect()
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Query {
    text: String,
    words: Vec<String>,
}

impl Query {
    pub fn new(text: Option<&str>) -> Self {
        let text = text.unwrap_or("");
        // Headers lose their unit, so a header that is copied whole must lose it too.
        Self {
            text: text.to_owned(),
            words: words(&crate::table::without_unit(text).0),
        }
    }

    /// Lower is closer: equal, equal to one label, as whole words, as parts of words.
    pub fn distance(&self, name: &Name) -> Option<u8> {
        let (key, all) = (name.key(), words(&name.text()));
        if self.words.is_empty() || key == self.text.to_lowercase() {
            Some(0)
        } else if all == self.words {
            Some(1)
        } else if name.labels.iter().any(|label| words(label) == self.words) {
            Some(2)
        } else if self.words.iter().all(|word| all.contains(word)) {
            Some(3)
        } else {
            self.words
                .iter()
                .all(|word| key.contains(word))
                .then_some(4)
        }
    }

    /// The words that no header supplies, which a wanted row must therefore hold.
    pub fn needed_in_rows(&self, headers: &[String]) -> Vec<String> {
        let headers = headers.join(" ").to_lowercase();
        self.words
            .iter()
            .filter(|word| !headers.contains(*word))
            .cloned()
            .collect()
    }

    /// The place of the one series that is meant. `has_values` tells real series from empty columns.
    pub fn choose(
        &self,
        names: &[Name],
        has_values: impl Fn(usize) -> bool,
        file: String,
    ) -> Result<usize, Error> {
        let rank = |i: usize| {
            Some((
                self.distance(&names[i])?,
                names[i].is_secondary,
                self.words.is_empty() && !has_values(i),
            ))
        };
        let best = (0..names.len()).filter_map(rank).min();
        let left: Vec<usize> = (0..names.len())
            .filter(|&i| best.is_some() && rank(i) == best)
            .collect();
        let asked = shown(&self.text, 80);
        let (cause, listed) = match left[..] {
            [only] => return Ok(only),
            [] => (
                format!("no series matches `{asked}`"),
                (0..names.len()).collect(),
            ),
            _ if self.words.is_empty() => ("there are several series".to_owned(), left.clone()),
            _ => (
                format!("{} series match `{asked}`", left.len()),
                left.clone(),
            ),
        };
        let mut message = format!(
            "{cause}; set `series` to words that pick one (`gustflow inspect` lists them all):"
        );
        listed
            .iter()
            .take(30)
            .for_each(|&i| message += &format!("\n    {}", shown(&names[i].text(), 200)));
        Err(Error::Choice {
            file,
            message,
            matches: left.len(),
        })
    }
}
