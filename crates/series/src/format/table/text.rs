//! Delimited text. Rows are sifted and checked here, where their lines are known.

use std::io::Read;

use super::cell::{Cell, Sample};
use super::dialect::{Dialect, is_open, split};
use super::layout::Layout;
use super::lines::{Lines, too_long};
use super::preamble::Preamble;
use super::rows::Rows;
use crate::error::Fault;
use crate::format::collect::Collector;
use crate::format::{encoding, stored};
use crate::limits;

/// The records from which the layout is worked out.
const SAMPLE: usize = 200;

/// Joins the lines of a quoted field.
#[derive(Default)]
struct Records {
    done: Vec<(usize, String)>,
    open: Option<(usize, String)>,
    /// The first comments that are not in `done`.
    comments: Vec<(usize, String)>,
}

impl Records {
    fn add(&mut self, line: usize, bytes: &[u8]) -> Result<(), Fault> {
        let text = encoding::narrow(bytes);
        let text = text.trim_matches(['\r', '\u{1a}', '\u{feff}']);
        let (line, record, is_open) = match self.open.take() {
            Some((first, start)) => (
                first,
                start + " " + text,
                text.matches('"').count().is_multiple_of(2),
            ),
            None if text
                .trim_matches(|c: char| c.is_whitespace() || ",;|\"".contains(c))
                .is_empty() =>
            {
                return Ok(());
            }
            None if text.starts_with('#') && !self.done.is_empty() && !text.starts_with("#N") => {
                if self.comments.len() < SAMPLE {
                    self.comments.push((line, text.to_owned()));
                }
                return Ok(());
            }
            None => (line, text.to_owned(), is_open(text)),
        };
        if record.len() > limits::LINE_BYTES {
            return Err(too_long(line));
        }
        if is_open {
            self.open = Some((line, record))
        } else {
            self.done.push((line, record))
        }
        Ok(())
    }
}

pub(crate) fn read_text(source: &mut dyn Read, collector: &mut Collector) -> Result<(), Fault> {
    let (mut lines, mut records) = (Lines::new(source), Records::default());
    while records.done.len() < SAMPLE && lines.next_block()? {
        lines
            .all()
            .try_for_each(|(line, bytes)| records.add(line, bytes))?;
    }
    stored::check_format(records.done.first().map_or("", |record| &record.1))?;
    let is_stored = records
        .done
        .first()
        .is_some_and(|record| record.1.starts_with(stored::MARK));
    let mut body = Body::new(&mut records, collector)?;
    body.rows.layout.timing.is_stored = is_stored;
    let needed = body.rows.needed_words();
    let sieve = needed
        .iter()
        .flat_map(|word| word.split(|c: char| !c.is_ascii()))
        .max_by_key(|word| word.len());
    let sieve = sieve.filter(|word| !word.is_empty() && !body.rows.layout.labels.is_empty());
    loop {
        records
            .done
            .drain(..)
            .try_for_each(|(line, record)| body.add(line, &record))?;
        if !lines.next_block()? {
            break;
        }
        match sieve.filter(|_| records.open.is_none()) {
            Some(word) => lines
                .holding(word)
                .into_iter()
                .try_for_each(|(line, bytes)| records.add(line, bytes))?,
            None => lines
                .all()
                .try_for_each(|(line, bytes)| records.add(line, bytes))?,
        }
    }
    if let Some((line, _)) = records.open {
        return Err(unclosed(line));
    }

    body.rows.finish(body.delimiter == ';')
}

/// Whether the first lines of a text have times and numbers.
pub(crate) fn holds_table(text: &str) -> bool {
    let records: Vec<(usize, String)> = (1..)
        .zip(
            text.lines()
                .filter(|line| !line.trim().is_empty())
                .take(SAMPLE)
                .map(str::to_owned),
        )
        .collect();
    Dialect::new(&records).is_ok()
}

fn unclosed(line: usize) -> Fault {
    Fault::at(
        line,
        "a quote opened here is never closed; the file may be cut short, so get it again",
    )
}

struct Body<'a, 'b> {
    rows: Rows<'a, 'b>,
    delimiter: char,
    has_record_types: bool,
}

impl<'a, 'b> Body<'a, 'b> {
    /// Takes the title and the header out of `records`.
    fn new(records: &mut Records, collector: &'a mut Collector<'b>) -> Result<Self, Fault> {
        let Records { done, comments, .. } = records;
        let Dialect {
            delimiter,
            headers,
            first_data,
            has_record_types,
        } = Dialect::new(&done[..done.len().min(SAMPLE)])?;
        let header_line = done[first_data.saturating_sub(1)].0;
        let above = done
            .iter()
            .chain(&*comments)
            .filter(|record| record.0 < header_line);
        // The upper rows of a header speak of their own columns.
        let is_remark = |text: &&str| {
            text.starts_with('#')
                || split(text, delimiter).is_none_or(|cells| {
                    cells.len() != headers.len()
                        || cells.last().is_some_and(String::is_empty)
                        || cells.len() == 2
                })
        };
        let preamble = Preamble::new(above.map(|record| record.1.as_str()).filter(is_remark));
        done.drain(..first_data);
        let fields: Vec<_> = done
            .iter()
            .take(SAMPLE)
            .map(|(_, record)| split(record, delimiter).unwrap_or_default())
            .collect();
        let sample: Vec<Vec<Cell>> = fields
            .iter()
            .map(|row| row.iter().map(|field| Cell::Text(field)).collect())
            .collect();
        let layout = Layout::new(headers, Sample(&sample), &preamble).map_err(|fault| Fault {
            line: Some(header_line),
            ..fault
        })?;
        let mut rows = Rows::new(layout, collector);
        for ((line, _), cells) in done.iter().zip(&sample) {
            rows.study(*line, cells)?;
        }
        Ok(Self {
            rows,
            delimiter,
            has_record_types,
        })
    }

    fn add(&mut self, line: usize, record: &str) -> Result<(), Fault> {
        if self.has_record_types && record.starts_with('C') {
            return Ok(());
        }
        if !record.contains('"') {
            let fields: Vec<&str> = record.split(self.delimiter).collect();
            if fields.len() == self.rows.layout.headers.len() {
                return self.rows.add(line, |c| Cell::text(Some(fields[c])));
            }
        }
        let fields = split(record, self.delimiter).ok_or_else(|| unclosed(line))?;
        let fields = self.fitted(line, fields)?;
        self.rows.add(line, |c| Cell::text(Some(&fields[c])))
    }

    /// A row with a cell too many or too few would put values in the wrong columns.
    fn fitted(&self, line: usize, mut fields: Vec<String>) -> Result<Vec<String>, Fault> {
        let (headers, time) = (&self.rows.layout.headers, self.rows.layout.timing.column());
        let named = headers
            .iter()
            .rposition(|header| !header.is_empty())
            .map_or(headers.len(), |last| last + 1);
        let fits = fields.len() >= named && fields.iter().skip(headers.len()).all(String::is_empty);
        let is_remark = fields
            .iter()
            .all(|field| Cell::Text(field).stamp(false).is_none())
            && (fields.len() == 1 || time == 0);
        if !fits && !is_remark {
            let remedy = match fields.len() > headers.len() && self.delimiter == ',' {
                true => "put numbers with a comma in quotes, or save the file with semicolons",
                false => "correct the row; if it is the last, the file is cut short",
            };
            return Err(Fault::at(
                line,
                format!(
                    "this row has {} cells, but the header has {}; {remedy}",
                    fields.len(),
                    headers.len()
                ),
            ));
        }
        if !fits {
            fields = [vec![String::new(); time], vec![fields.join(" ")]].concat();
        }
        fields.resize(headers.len(), String::new());
        Ok(fields)
    }
}
