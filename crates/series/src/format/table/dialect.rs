//! The delimiter of a text, and where its header and data begin.

use super::cell::Cell;
use super::header::{date_parts, names_time};
use crate::error::Fault;
use crate::format::number;
use crate::format::unit::Unit;

pub(crate) const DELIMITERS: [char; 4] = ['\t', ';', ',', '|'];

pub(super) struct Dialect {
    pub delimiter: char,
    pub headers: Vec<String>,
    /// The place of the first record with data.
    pub first_data: usize,
    /// AEMO's reports begin each record with its type: C for a comment, I for the header, D for data.
    pub has_record_types: bool,
}

/// None while a quote is open. A line that Excel has quoted once more as a whole is unwrapped.
pub(crate) fn split(record: &str, delimiter: char) -> Option<Vec<String>> {
    let fields = split_once(record, delimiter)?;
    let is_wrapped = record.starts_with('"')
        && fields[0].contains(delimiter)
        && fields[1..].iter().all(String::is_empty);
    if is_wrapped {
        split_once(&fields[0], delimiter).or(Some(fields))
    } else {
        Some(fields)
    }
}

fn split_once(record: &str, delimiter: char) -> Option<Vec<String>> {
    let (mut fields, mut field, mut is_quoted) = (Vec::new(), String::new(), false);
    let mut chars = record.chars().peekable();
    while let Some(c) = chars.next() {
        match c {
            '"' if is_quoted && chars.next_if_eq(&'"').is_some() => field.push('"'),
            '"' if is_quoted => is_quoted = false,
            '"' if field.trim().is_empty() => is_quoted = true,
            _ if c == delimiter && !is_quoted => {
                fields.push(std::mem::take(&mut field).trim().to_owned())
            }
            _ => field.push(c),
        }
    }
    fields.push(field.trim().to_owned());
    (!is_quoted).then_some(fields)
}

/// Whether a field that begins with a quote has not ended, under any delimiter.
pub(super) fn is_open(record: &str) -> bool {
    record.matches('"').count() % 2 == 1
        && DELIMITERS
            .iter()
            .any(|&delimiter| split_once(record, delimiter).is_none())
}

impl Dialect {
    /// From the first records: the delimiter under which most of them hold a time and a number.
    pub fn new(records: &[(usize, String)]) -> Result<Self, Fault> {
        let candidates = DELIMITERS
            .iter()
            .rev()
            .filter_map(|&delimiter| Self::with(records, delimiter));
        let nothing = || match records.len() {
            0 => Fault::new("is empty; give a table with a column of times and a column of MW"),
            _ => Fault::at(
                records[records.len().min(2) - 1].0,
                "no row has a time and a number; write rows like 2024-01-31T13:00:00Z,120.5",
            ),
        };
        candidates
            .max_by_key(|candidate| candidate.0)
            .map(|candidate| candidate.1)
            .ok_or_else(nothing)
    }

    fn with(records: &[(usize, String)], delimiter: char) -> Option<(usize, Self)> {
        let rows: Vec<Vec<String>> = records
            .iter()
            .map(|(_, record)| split(record, delimiter).unwrap_or_default())
            .collect();
        let year = rows
            .iter()
            .find_map(|row| date_parts(row))
            .map(|parts| parts[0]);
        let time_column = |row: &[String], numbers: Option<usize>| {
            let has_year = |&c: &usize| {
                row.get(c)
                    .and_then(|cell| Cell::Text(cell).count())
                    .is_some_and(|year| (1900..2200).contains(&year))
            };
            if let Some(column) = year.filter(has_year) {
                return Some(column);
            }
            let column = (0..row.len())
                .find(|&c| Cell::Text(&row[c]).stamp(numbers == Some(c)).is_some())?;
            (0..row.len())
                .any(|c| c != column && number::parse(&row[c]).is_some())
                .then_some(column)
        };
        let named = rows
            .iter()
            .filter(|row| row.len() > 1)
            .find_map(|row| row.iter().position(|cell| names_time(cell)));
        let found = [None, named].map(|numbers| {
            rows.iter()
                .map(|row| time_column(row, numbers))
                .collect::<Vec<_>>()
        });
        let count = |columns: &[Option<usize>]| columns.iter().flatten().count();
        let columns = &found[usize::from(2 * count(&found[0]) < count(&found[1]))];

        // Lines above the header may hold a date too, but they do not look like most rows.
        let mut shapes: Vec<(usize, usize)> = columns
            .iter()
            .zip(&rows)
            .filter_map(|(c, row)| Some(((*c)?, row.len())))
            .collect();
        shapes.sort_unstable();
        let usual = shapes.chunk_by(|a, b| a == b).max_by_key(|run| run.len())?;
        let (time, width) = usual[0];
        let is_data = |i: usize| columns[i] == Some(time) && rows[i].len() > time;
        let is_header = |i: usize| {
            let has_text = rows[i].iter().any(|cell| number::parse(cell).is_none());
            let cell = rows[i].get(time).map_or("", String::as_str);
            let holds_time = cell.starts_with(|c: char| c.is_ascii_digit());
            !is_data(i)
                && has_text
                && !holds_time
                && rows[i].len() > 1
                && 2 * filled(&rows[i]) >= width
        };
        let first_usual = (0..rows.len()).find(|&i| {
            is_data(i)
                && (rows[i].len() == width)
                && (i + 1..rows.len().min(i + 3)).all(|j| !is_header(j) || j + 1 == rows.len())
        })?;
        let header = (0..first_usual).rev().find(|&i| {
            is_header(i) || (!is_data(i) && rows[i].len() == width && rows[i][time].is_empty())
        });
        // pandas puts the name of the index on a row of its own.
        let header =
            header.map(|i| i + usize::from(i + 1 < first_usual && names_index(&rows[i + 1], time)));
        let mut headers = header.map_or_else(
            || vec![String::new(); width],
            |i| stacked(&rows[..=i], time),
        );
        let has_record_types =
            time >= 4 && headers.len() > 4 && headers[0] == "I" && rows[first_usual][0] == "D";
        if has_record_types {
            headers[..4].fill(String::new());
        }
        headers.iter_mut().for_each(|header| {
            *header = header.trim_start_matches(['#', ' ', '\u{feff}']).to_owned()
        });
        let agrees = usize::from(header.is_some() && headers.len() == width);
        Some((
            usual.len() * (1 + agrees),
            Self {
                delimiter,
                headers,
                first_data: header.map_or(first_usual, |i| i + 1),
                has_record_types,
            },
        ))
    }
}

fn filled(row: &[String]) -> usize {
    row.iter().filter(|cell| !cell.is_empty()).count()
}

fn names_index(row: &[String], time: usize) -> bool {
    row.len() > 1
        && filled(row) == 1
        && row
            .get(time)
            .is_some_and(|cell| cell.starts_with(char::is_alphabetic))
}

/// A header may have several rows: plant, type and kind as pandas writes them, or names above units.
fn stacked(rows: &[Vec<String>], time: usize) -> Vec<String> {
    let Some((last, above)) = rows.split_last() else {
        return Vec::new();
    };
    let mut headers = last.clone();
    let mut lower = last;
    for upper in above.iter().rev() {
        let units = lower
            .iter()
            .filter(|cell| Unit::parse(cell.trim_matches(['[', ']', '(', ')'])).is_some())
            .count();
        let has_twins = (1..headers.len().min(500))
            .any(|c| !headers[c].is_empty() && headers[..c].contains(&headers[c]));
        let continues = lower.get(time).is_some_and(String::is_empty)
            || units + 1 >= lower.len()
            || names_index(last, time)
            || has_twins;
        let Some(cells) =
            spread(upper, time).filter(|cells| continues && cells.len() == last.len())
        else {
            break;
        };
        for (header, cell) in headers.iter_mut().zip(&cells) {
            *header = format!("{cell} {header}").trim().to_owned();
        }
        lower = upper;
    }
    headers
}

/// The row with each merged cell repeated over its columns. None if it is a title.
fn spread(row: &[String], time: usize) -> Option<Vec<String>> {
    let is_full = filled(row) + 1 >= row.len() && row.last().is_some_and(|cell| !cell.is_empty());
    let is_merged = row.get(time)?.is_empty() && !row.get(time + 1)?.is_empty();
    let mut row = row.to_vec();
    for c in (time + 2..row.len()).filter(|_| is_merged) {
        if row[c].is_empty() {
            row[c] = row[c - 1].clone();
        }
    }
    (is_full || is_merged).then_some(row)
}
