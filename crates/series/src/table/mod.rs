//! Tables, wide or long, from delimited text or Parquet.

mod dialect;
mod layout;
mod lines;
mod parquet;
mod rows;
mod steps;
mod text;
mod unit;

pub(crate) use self::parquet::read_parquet;
pub use self::steps::read_steps;
pub(crate) use self::text::read_text;
pub(crate) use self::unit::without_unit;
use crate::stamp::Stamp;

#[derive(Debug, Clone, Copy)]
enum Cell<'a> {
    /// Trimmed, and empty for a null.
    Text(&'a str),
    Number(f64),
    Time(Stamp),
}

impl<'a> Cell<'a> {
    fn text(text: Option<&'a str>) -> Self {
        Self::Text(
            text.unwrap_or("")
                .trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}'),
        )
    }

    fn to_text(self) -> std::borrow::Cow<'a, str> {
        match self {
            Self::Text(text) => text.into(),
            Self::Number(x) => x.to_string().into(),
            Self::Time(_) => "".into(),
        }
    }

    fn is_empty(self) -> bool {
        matches!(self, Self::Text(""))
    }

    /// A plain number counts as a time only where the header says that it is one.
    fn stamp(self, numbers_too: bool) -> Option<Stamp> {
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
