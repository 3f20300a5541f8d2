//! Delimited text. Rows are sifted and checked here, where their lines are known, and polars parses them in batches.

use std::io::{Cursor, Read};
use std::sync::Arc;

use polars::prelude::{
    CsvParseOptions, CsvReadOptions, DataType, Field, PolarsResult, Schema, SerReader,
    StringChunked,
};

use super::Cell;
use super::dialect::{Dialect, is_open, split};
use super::layout::Layout;
use super::lines::{Lines, too_long};
use super::rows::Rows;
use crate::collect::Collector;
use crate::error::Fault;
use crate::{encoding, limits};

/// The records from which the layout is worked out.
const SAMPLE: usize = 200;
const BATCH_BYTES: usize = 2 << 20;

/// Joins the lines of a quoted field.
#[derive(Default)]
struct Records {
    done: Vec<(usize, String)>,
    open: Option<(usize, String)>,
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
    crate::entsoe::check_format(records.done.first().map_or("", |record| &record.1))?;
    let mut body = Body::new(&mut records.done, collector)?;
    let labels: Vec<String> = body
        .rows
        .layout
        .values
        .iter()
        .map(|value| value.label.clone())
        .collect();
    let needed = body.rows.collector.query.needed_in_rows(&labels);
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
    body.flush()?;
    body.rows.finish(body.delimiter == ';')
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
    batch: Vec<u8>,
    lines: Vec<usize>,
}

impl<'a, 'b> Body<'a, 'b> {
    /// Takes the title and the header out of `records`.
    fn new(
        records: &mut Vec<(usize, String)>,
        collector: &'a mut Collector<'b>,
    ) -> Result<Self, Fault> {
        let Dialect {
            delimiter,
            headers,
            first_data,
        } = Dialect::new(&records[..records.len().min(SAMPLE)])?;
        let header_line = records[first_data.saturating_sub(1)].0;
        records.drain(..first_data);
        let fields: Vec<_> = records
            .iter()
            .take(SAMPLE)
            .map(|(_, record)| split(record, delimiter).unwrap_or_default())
            .collect();
        let sample: Vec<Vec<Cell>> = fields
            .iter()
            .map(|row| row.iter().map(|field| Cell::Text(field)).collect())
            .collect();
        let layout = Layout::new(headers, &sample).map_err(|fault| Fault {
            line: Some(header_line),
            ..fault
        })?;
        let mut rows = Rows::new(layout, collector);
        records
            .iter()
            .zip(&sample)
            .try_for_each(|((line, _), cells)| rows.study(*line, cells))?;
        Ok(Self {
            rows,
            delimiter,
            batch: Vec::new(),
            lines: Vec::new(),
        })
    }

    fn add(&mut self, line: usize, record: &str) -> Result<(), Fault> {
        if !record.contains('"')
            && record.matches(self.delimiter).count() + 1 == self.rows.layout.headers.len()
        {
            self.batch.extend(record.as_bytes());
        } else {
            let fields = self.fitted(
                line,
                split(record, self.delimiter).ok_or_else(|| unclosed(line))?,
            )?;
            let quoted: Vec<String> = fields
                .iter()
                .map(|field| format!("\"{}\"", field.replace('"', "\"\"")))
                .collect();
            self.batch.extend(
                quoted
                    .join(self.delimiter.encode_utf8(&mut [0; 4]))
                    .as_bytes(),
            );
        }
        self.batch.push(b'\n');
        self.lines.push(line);
        if self.batch.len() > BATCH_BYTES {
            self.flush()
        } else {
            Ok(())
        }
    }

    /// A row with a cell too many or too few would put values in the wrong columns.
    fn fitted(&self, line: usize, mut fields: Vec<String>) -> Result<Vec<String>, Fault> {
        let (headers, time) = (&self.rows.layout.headers, self.rows.layout.time);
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

    fn flush(&mut self) -> Result<(), Fault> {
        let Some(&first) = self.lines.first() else {
            return Ok(());
        };
        let columns = self.parse().map_err(|cause| Fault {
            line: Some(first),
            ..Fault::unreadable(cause)
        })?;
        if columns
            .iter()
            .any(|column| column.len() != self.lines.len())
        {
            return Err(Fault::at(
                first,
                "the rows from here on are garbled; get the file again",
            ));
        }
        self.lines
            .drain(..)
            .enumerate()
            .try_for_each(|(i, line)| self.rows.add(line, |c| Cell::text(columns[c].get(i))))
    }

    fn parse(&mut self) -> PolarsResult<Vec<StringChunked>> {
        let fields = (0..self.rows.layout.headers.len())
            .map(|c| Field::new(c.to_string().into(), DataType::String));
        let frame = CsvReadOptions::default()
            .with_has_header(false)
            .with_schema(Some(Arc::new(Schema::from_iter(fields))))
            .with_parse_options(CsvParseOptions::default().with_separator(self.delimiter as u8))
            .into_reader_with_file_handle(Cursor::new(std::mem::take(&mut self.batch)))
            .finish()?;
        frame
            .columns()
            .iter()
            .map(|column| Ok(column.str()?.rechunk().into_owned()))
            .collect()
    }
}
