//! Numbers as people write them.

use crate::DecimalMark;
use crate::error::Fault;

const MISSING: [&str; 20] = [
    "nd", "n/d", "n.d.", "k.a.", "", "-", "--", "–", "—", "n/a", "n/e", "na", "nan", "null",
    "none", "#n/a", "#nv", "n.a.", "?", "missing",
];

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Number {
    Missing,
    /// With the decimal mark that it shows the file to use.
    Certain(f64, Option<DecimalMark>),
    /// Like 1,234: the value if its mark is the decimal one. It is a thousand times that if not.
    Either(f64, DecimalMark),
}

impl Number {
    /// NaN if it is missing.
    pub fn value(self, decimal: DecimalMark) -> f64 {
        match self {
            Self::Missing => f64::NAN,
            Self::Either(value, mark) if mark != decimal => (value * 1e3).round(),
            Self::Certain(value, _) | Self::Either(value, _) => value,
        }
    }
}

/// Yes or no, as tables write it.
pub(crate) fn flag(text: &str) -> Option<bool> {
    match text.to_lowercase().as_str() {
        "true" | "yes" | "y" | "t" | "on" | "1" | "wahr" | "ja" | "vrai" | "waar" => Some(true),
        "false" | "no" | "n" | "f" | "off" | "0" | "falsch" | "nein" | "faux" | "onwaar" => {
            Some(false)
        }
        _ => None,
    }
}

pub(crate) fn parse(text: &str) -> Option<Number> {
    if MISSING.iter().any(|word| text.eq_ignore_ascii_case(word)) {
        return Some(Number::Missing);
    }
    let (sign, body) = match text.strip_prefix(['-', '\u{2212}', '–']) {
        Some(body) => (-1.0, body),
        None => (1.0, text.strip_prefix('+').unwrap_or(text)),
    };
    let Some(at) = body.rfind([',', '.']) else {
        return Some(Number::Certain(sign * plain(&ungrouped(body, ' ')?)?, None));
    };
    let (whole, fraction) = (&body[..at], &body[at + 1..]);
    let (mark, other) = if body[at..].starts_with('.') {
        ('.', ',')
    } else {
        (',', '.')
    };
    let as_mark = |c| {
        if c == '.' {
            DecimalMark::Point
        } else {
            DecimalMark::Comma
        }
    };
    if whole.contains(mark) {
        return Some(Number::Certain(
            sign * plain(&ungrouped(body, mark)?)?,
            Some(as_mark(other)),
        ));
    }
    let digits = |text: &str| text.bytes().all(|b| b.is_ascii_digit());
    let is_usual = mark == '.' && digits(whole);
    let value = sign
        * if is_usual {
            plain(body)?
        } else {
            plain(&format!("{}.{fraction}", ungrouped(whole, other)?))?
        };
    let could_group = fraction.len() == 3
        && digits(fraction)
        && (1..=3).contains(&whole.len())
        && digits(whole)
        && !whole.starts_with('0');
    Some(if could_group {
        Number::Either(value, as_mark(mark))
    } else {
        Number::Certain(value, Some(as_mark(mark)))
    })
}

fn plain(text: &str) -> Option<f64> {
    text.parse()
        .ok()
        .filter(|x: &f64| x.is_finite() && !text.starts_with(['+', '-']))
}

/// Without its separators of thousands, if they stand where they should.
fn ungrouped(text: &str, separator: char) -> Option<std::borrow::Cow<'_, str>> {
    let separates = |c: char| c == separator || c.is_whitespace() || "'’".contains(c);
    if !text.contains(separates) {
        return Some(text.into());
    }
    let groups: Vec<&str> = text.split(separates).collect();
    let is_sound =
        (1..=3).contains(&groups[0].len()) && groups[1..].iter().all(|group| group.len() == 3);
    is_sound.then(|| groups.concat().into())
}

/// What a file's numbers say about its decimal mark: the first line that shows each.
#[derive(Debug, Default)]
pub(crate) struct Evidence {
    point: Option<usize>,
    comma: Option<usize>,
    open_point: Option<usize>,
    open_comma: Option<usize>,
    /// The largest whole number, and the largest that is open.
    largest: (f64, f64),
    /// Each column's number in the row before.
    previous: Vec<Number>,
    /// A mark that stands beside a whole number as only thousands do, like 1.012 after 987.
    grouping: Option<DecimalMark>,
    /// How many lines have an open number, and the last of them.
    open_lines: (usize, usize),
}

impl Evidence {
    /// Learns from the numbers that follow each other in a column.
    pub fn follow(&mut self, column: usize, number: Number, line: usize) {
        if self.previous.len() <= column {
            self.previous.resize(column + 1, Number::Missing);
        }
        let previous = std::mem::replace(&mut self.previous[column], number);
        if let (Number::Certain(whole, None), Number::Either(open, mark))
        | (Number::Either(open, mark), Number::Certain(whole, None)) = (previous, number)
            && whole < 1000.0
            && (0.0..=2.0 * whole).contains(&(1000.0 * open))
        {
            self.grouping = Some(mark);
        }
        if matches!(number, Number::Either(..)) && line > self.open_lines.1 {
            self.open_lines = (self.open_lines.0 + 1, line);
        }
    }

    pub fn add(&mut self, number: Number, line: usize) {
        let first = match number {
            Number::Certain(_, Some(DecimalMark::Point)) => &mut self.point,
            Number::Certain(_, Some(DecimalMark::Comma)) => &mut self.comma,
            Number::Either(value, mark) => {
                self.largest.1 = self.largest.1.max(value.abs());
                if mark == DecimalMark::Point {
                    &mut self.open_point
                } else {
                    &mut self.open_comma
                }
            }
            Number::Certain(value, None) => {
                return self.largest.0 = self.largest.0.max(value.abs());
            }
            Number::Missing => return,
        };
        first.get_or_insert(line);
    }

    pub fn decide(
        &self,
        given: Option<DecimalMark>,
        has_semicolons: bool,
    ) -> Result<DecimalMark, Fault> {
        let key = "set `decimal` to \"point\" or \"comma\"";
        let open = |line, number: &str| {
            Err(Fault::at(
                line,
                format!(
                    "a number like {number} may have a decimal mark or a thousands separator; {key}"
                ),
            ))
        };
        // 987 beside 1.234 looks like thousands, even in a file whose form suggests decimal points.
        let looks_grouped =
            (100.0..1000.0).contains(&self.largest.0) && self.largest.1 < self.largest.0 / 2.0;
        let groups = |mark| self.grouping == Some(mark) && self.open_lines.0 >= 5;
        match (given, self.point, self.comma) {
            (_, Some(a), Some(b)) => Err(Fault::at(
                a.max(b),
                format!(
                    "line {a} has a decimal point and line {b} a decimal comma; use one of them"
                ),
            )),
            (Some(DecimalMark::Comma), Some(line), _)
            | (Some(DecimalMark::Point), _, Some(line)) => Err(Fault::at(
                line,
                "this line does not have the decimal mark that `decimal` names; correct that key",
            )),
            (Some(mark), ..) => Ok(mark),
            (_, Some(_), _) => Ok(DecimalMark::Point),
            (_, _, Some(_)) => Ok(DecimalMark::Comma),
            _ => match (self.open_comma, self.open_point) {
                (Some(_), None) if groups(DecimalMark::Comma) => Ok(DecimalMark::Point),
                (None, Some(_)) if groups(DecimalMark::Point) => Ok(DecimalMark::Comma),
                (Some(line), _) => open(line, "1,234"),
                (_, Some(line)) if has_semicolons || looks_grouped => open(line, "1.234"),
                _ => Ok(DecimalMark::Point),
            },
        }
    }
}
