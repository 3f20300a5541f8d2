//! The names of series, and how words pick one.

use super::unit::without_unit;
use crate::error::{Error, shown};

/// The [`Query::distance`] up to which a name is the one asked for, and not merely like it.
pub(crate) const EQUAL_LABEL: u8 = 2;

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

/// Like [`words`], but `ActualGenerationOutput` and `DSTFlag` come apart too.
pub(crate) fn pieces(text: &str) -> Vec<String> {
    let letters: Vec<char> = text.chars().collect();
    let mut spaced = String::new();
    for (i, &letter) in letters.iter().enumerate() {
        let follows = |is: fn(char) -> bool| i > 0 && is(letters[i - 1]);
        let leads_word = letters.get(i + 1).is_some_and(|next| next.is_lowercase());
        if letter.is_uppercase()
            && (follows(char::is_lowercase) || (follows(char::is_uppercase) && leads_word))
        {
            spaced.push(' ');
        }
        spaced.push(letter);
    }
    words(&spaced)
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
            words: words(&without_unit(text).0),
        }
    }

    /// Lower is closer: equal, equal to one label, as whole words, as parts of words.
    pub fn distance(&self, name: &Name) -> Option<u8> {
        let text = name.text();
        let all = words(&text);
        let pieces = pieces(&text);
        let is_whole = |word: &String| all.contains(word) || pieces.contains(word);
        let is_part =
            |word: &String| is_whole(word) || all.iter().any(|own| self.is_part_of(word, own));
        if self.words.is_empty() || name.key() == self.text.to_lowercase() {
            Some(0)
        } else if all == self.words {
            Some(1)
        } else if name.labels.iter().any(|label| words(label) == self.words) {
            Some(EQUAL_LABEL)
        } else if self.words.iter().all(is_whole) {
            Some(3)
        } else {
            self.words.iter().all(is_part).then_some(4)
        }
    }

    /// A code is never a part: NL is not in Finland, nor WP1 in WP12.
    fn is_part_of(&self, word: &str, own: &str) -> bool {
        let is_code = word.len() <= 3 && self.text.contains(&word.to_uppercase());
        let fits = |(at, _): (usize, &str)| {
            let is_long = word.chars().count() >= if at == 0 { 3 } else { 4 };
            let splits_number =
                |a: &str, b: &str| a.ends_with(char::is_numeric) && b.starts_with(char::is_numeric);
            is_long
                && !splits_number(word, &own[at + word.len()..])
                && !splits_number(&own[..at], word)
        };
        !is_code && own.match_indices(word).any(fits)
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
