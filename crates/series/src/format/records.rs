//! A small table with a row for each thing, such as a generator.

use std::path::Path;

use super::number::{self, Evidence, Number};
use super::small::{self, Row};
use crate::error::Error;
use crate::{DecimalMark, ReadOptions};

/// A table's header and rows.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Records {
    /// As written.
    pub headers: Vec<String>,
    /// From 1.
    pub header_line: usize,
    /// Without comments and empty rows.
    pub rows: Vec<Record>,
}

/// One row.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Record {
    /// From 1.
    pub line: usize,
    /// One for each header.
    pub cells: Vec<Field>,
}

/// One cell.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Field {
    /// Without quotes and the spaces around it.
    pub text: String,
    /// Read with the file's decimal mark.
    pub number: Option<f64>,
}

impl Field {
    /// True, yes or 1; false, no or 0.
    pub fn flag(&self) -> Option<bool> {
        number::flag(&self.text).or(self
            .number
            .filter(|&x| x == 0.0 || x == 1.0)
            .map(|x| x == 1.0))
    }

    /// Whether it is empty, or says NA or the like.
    pub fn is_missing(&self) -> bool {
        number::parse(&self.text) == Some(Number::Missing)
    }
}

/// The rows of a text table or workbook that has a column with one of these names. None if it has none.
pub fn read_records(
    path: &Path,
    keys: &[&str],
    options: &ReadOptions,
) -> Result<Option<Records>, Error> {
    let Some(table) = small::read(path, keys).map_err(|fault| fault.in_file(path))? else {
        return Ok(None);
    };
    let mut evidence = Evidence::default();
    for row in &table.rows {
        let others = row
            .cells
            .iter()
            .enumerate()
            .filter(|&(c, _)| c != table.key);
        for number in others.filter_map(|(_, text)| number::parse(text)) {
            // Its columns hold unlike things, so the size of a whole number says nothing of the others.
            if !matches!(number, Number::Certain(_, None)) {
                evidence.add(number, row.line);
            }
        }
    }
    let decimal = evidence
        .decide(options.decimal, table.delimiter == ';')
        .map_err(|fault| fault.in_file(path))?;
    let rows = table
        .rows
        .into_iter()
        .map(|row| record(row, decimal))
        .collect();
    Ok(Some(Records {
        headers: table.headers,
        header_line: table.header_line,
        rows,
    }))
}

fn record(row: Row, decimal: DecimalMark) -> Record {
    let field = |text: String| Field {
        number: number::parse(&text)
            .map(|number| number.value(decimal))
            .filter(|x| !x.is_nan()),
        text,
    };
    Record {
        line: row.line,
        cells: row.cells.into_iter().map(field).collect(),
    }
}
