//! A table's cells, and its first rows.

use crate::format::number::{self, Number};
use crate::format::stamp::Stamp;

#[derive(Debug, Clone, Copy)]
pub(super) enum Cell<'a> {
    /// Trimmed, and empty for a null.
    Text(&'a str),
    Number(f64),
    Time(Stamp),
}

impl<'a> Cell<'a> {
    pub fn text(text: Option<&'a str>) -> Self {
        Self::Text(
            text.unwrap_or("")
                .trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}'),
        )
    }

    pub fn to_text(self) -> std::borrow::Cow<'a, str> {
        match self {
            Self::Text(text) => text.into(),
            Self::Number(x) => x.to_string().into(),
            Self::Time(_) => "".into(),
        }
    }

    pub fn is_empty(self) -> bool {
        matches!(self, Self::Text(""))
    }

    /// A plain number counts as a time only where the header says that it is one.
    pub fn stamp(self, numbers_too: bool) -> Option<Stamp> {
        match self {
            Self::Time(stamp) => Some(stamp),
            Self::Number(x) => Stamp::from_number(x).filter(|_| numbers_too),
            Self::Text(text) => match text.replacen(',', ".", 1).parse() {
                Ok(x) => Self::Number(x).stamp(numbers_too),
                Err(_) => Stamp::parse(text),
            },
        }
    }
}

impl Cell<'_> {
    pub fn is_missing(self) -> bool {
        matches!(self, Self::Text(text) if number::parse(text) == Some(Number::Missing))
    }

    pub fn is_number(self) -> bool {
        match self {
            Self::Text(text) => number::parse(text).is_some(),
            other => matches!(other, Self::Number(_)),
        }
    }

    /// A whole number from 0 on, also as 7.0.
    pub fn count(self) -> Option<u32> {
        let x = match self {
            Self::Text(text) => text.replacen(',', ".", 1).parse().ok()?,
            Self::Number(x) => x,
            Self::Time(_) => return None,
        };
        (x.fract() == 0.0 && (0.0..4e9).contains(&x)).then_some(x as u32)
    }
}

/// The rows from which a table's layout is worked out.
#[derive(Clone, Copy)]
pub(super) struct Sample<'a>(pub &'a [Vec<Cell<'a>>]);

impl<'a> Sample<'a> {
    pub fn filled(self, column: usize) -> impl Iterator<Item = Cell<'a>> {
        self.0
            .iter()
            .filter_map(move |row| row.get(column).copied())
            .filter(|cell| !cell.is_missing())
    }

    pub fn mostly(self, column: usize, holds: impl Fn(Cell) -> bool) -> bool {
        let count = self.filled(column).filter(|&cell| holds(cell)).count();
        count > 0 && 2 * count >= self.filled(column).count()
    }
}
