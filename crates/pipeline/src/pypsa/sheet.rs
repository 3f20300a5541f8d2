//! One CSV file, as pandas wrote it or a spreadsheet saved it again.

use std::path::Path;

use crate::base::error::{Error, Result};
use crate::base::files::read_text;

#[derive(Default)]
pub(super) struct Sheet {
    /// For messages.
    pub file: String,
    pub headers: Vec<String>,
    pub rows: Vec<Row>,
    has_decimal_comma: bool,
}

pub(super) struct Row {
    pub line: u64,
    /// One for each header.
    pub cells: Vec<String>,
}

impl Sheet {
    /// Empty if there is no such file.
    pub fn read(path: &Path) -> Result<Self> {
        let text = if path.exists() {
            read_text(path)?.0
        } else {
            String::new()
        };
        Self::parse(path.display().to_string(), &text)
    }

    pub fn parse(file: String, text: &str) -> Result<Self> {
        let delimiter = delimiter(text);
        let mut reader = csv::ReaderBuilder::new()
            .delimiter(delimiter)
            .has_headers(false)
            .flexible(true)
            .trim(csv::Trim::All)
            .from_reader(text.as_bytes());
        let mut sheet = Self {
            file,
            ..Self::default()
        };
        for record in reader.records() {
            let record =
                record.map_err(|cause| Error::unreadable(Path::new(&sheet.file), cause))?;
            let line = record.position().map_or(0, csv::Position::line);
            let is_hint = line == 1 && record.get(0).is_some_and(|cell| cell.starts_with("sep="));
            if !is_hint && record.iter().any(|cell| !cell.is_empty()) {
                sheet.add(line, record.iter().map(str::to_owned).collect())?;
            }
        }
        let has_comma =
            |cell: &String| cell.contains(',') && cell.replace(',', ".").parse::<f64>().is_ok();
        sheet.has_decimal_comma =
            delimiter != b',' && sheet.rows.iter().any(|row| row.cells.iter().any(has_comma));
        Ok(sheet)
    }

    fn add(&mut self, line: u64, mut cells: Vec<String>) -> Result<()> {
        let fault = |cause: String| Err(Error::Input(format!("{}:{line}: {cause}", self.file)));
        if self.headers.is_empty() {
            let mut seen = std::collections::HashSet::new();
            if let Some(twice) = cells
                .iter()
                .find(|cell| !cell.is_empty() && !seen.insert(*cell))
            {
                return fault(format!("there are two columns `{twice}`; keep one"));
            }
            while cells.last().is_some_and(String::is_empty) {
                cells.pop();
            }
            self.headers = cells;
            return Ok(());
        }
        let width = self.headers.len();
        if cells
            .get(width..)
            .is_none_or(|extra| extra.iter().any(|cell| !cell.is_empty()))
        {
            return fault(format!(
                "this row does not have the header's {width} cells; correct it, or export the network again"
            ));
        }
        cells.truncate(width);
        self.rows.push(Row { line, cells });
        Ok(())
    }

    pub fn column(&self, name: &str) -> Option<usize> {
        let exact = self.headers.iter().position(|header| header == name);
        let is_alike = |header: &String| header.replace([' ', '-'], "_").eq_ignore_ascii_case(name);
        exact.or_else(|| self.headers.iter().position(is_alike))
    }

    /// Empty if there is no such column.
    pub fn text<'a>(&self, row: &'a Row, name: &str) -> &'a str {
        self.column(name).map_or("", |column| &row.cells[column])
    }

    /// NaN for an empty cell, and None for text.
    pub fn number(&self, cell: &str) -> Option<f64> {
        match cell {
            "" | "n/a" | "NA" | "N/A" | "None" => Some(f64::NAN),
            _ if self.has_decimal_comma && cell.contains('.') => None,
            _ if self.has_decimal_comma => cell.replace(',', ".").parse().ok(),
            _ => cell.parse().ok(),
        }
    }
}

/// The most frequent one in the first line, outside quotes.
fn delimiter(text: &str) -> u8 {
    let header = text
        .lines()
        .find(|line| !line.trim().is_empty())
        .unwrap_or("");
    let unquoted: String = header.split('"').step_by(2).collect();
    let count = |mark: &u8| unquoted.bytes().filter(|byte| byte == mark).count();
    [b'|', b'\t', b';', b',']
        .into_iter()
        .max_by_key(count)
        .unwrap_or(b',')
}
