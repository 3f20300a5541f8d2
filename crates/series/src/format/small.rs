//! A small table without times, known by the name of one column.

use std::io::{Cursor, Read};
use std::path::Path;

use super::encoding::decode_text;
use super::table::{DELIMITERS, split};
use super::workbook;
use crate::error::Fault;
use crate::limits;

const MOST_BYTES: u64 = 64 << 20;
/// The header must be among the first lines.
const TITLE_LINES: usize = 20;

pub(super) struct Table {
    pub delimiter: char,
    pub header_line: usize,
    pub headers: Vec<String>,
    /// The column by which it is known.
    pub key: usize,
    pub rows: Vec<Row>,
}

pub(super) struct Row {
    pub line: usize,
    /// One for each header.
    pub cells: Vec<String>,
}

/// None if the file has no column with one of these names.
pub(super) fn read(path: &Path, keys: &[&str]) -> Result<Option<Table>, Fault> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(MOST_BYTES).read_to_end(&mut bytes))
        .map_err(Fault::unreadable)?;
    let mut tables = Vec::new();
    for text in texts(&bytes)? {
        tables.extend(parse(&text, keys, bytes.len() as u64 == MOST_BYTES)?);
    }
    if tables.len() > 1 {
        return Err(Fault::new(format!(
            "has several sheets with a column `{}`; keep one",
            keys.join("` or `")
        )));
    }
    Ok(tables.pop())
}

fn texts(bytes: &[u8]) -> Result<Vec<String>, Fault> {
    let archive = bytes
        .starts_with(b"PK")
        .then(|| zip::ZipArchive::new(Cursor::new(bytes)).ok())
        .flatten();
    match archive.filter(|archive| workbook::is_workbook(archive.file_names())) {
        None => Ok(vec![decode_text(bytes)]),
        Some(archive)
            if archive
                .decompressed_size()
                .is_none_or(|size| size > u128::from(limits::UNPACKED_BYTES)) =>
        {
            Ok(Vec::new())
        }
        Some(_) => Ok(workbook::sheets(Cursor::new(bytes))?
            .into_iter()
            .map(|sheet| sheet.text)
            .collect()),
    }
}

fn parse(text: &str, keys: &[&str], is_cut: bool) -> Result<Option<Table>, Fault> {
    let mut lines = (1..).zip(text.lines()).filter(|(_, line)| {
        line.contains(|c: char| c.is_alphanumeric() || c == '*') && !line.starts_with('#')
    });
    let Some(mut table) = lines
        .by_ref()
        .take(TITLE_LINES)
        .find_map(|(line, text)| with_header(line, text, keys))
    else {
        return Ok(None);
    };
    if is_cut {
        return Err(Fault::new(format!(
            "is larger than {} MB; keep only the rows that the plan needs",
            MOST_BYTES >> 20
        )));
    }
    let named = table.headers.len();
    for (line, record) in lines {
        let fits = |cells: &Vec<String>| {
            cells.len() >= named && cells[named..].iter().all(String::is_empty)
        };
        let mut cells = split(record, table.delimiter).filter(fits).ok_or_else(|| {
            Fault::at(
                line,
                format!("this row does not have the header's {named} cells; correct it"),
            )
        })?;
        cells.truncate(named);
        if cells != table.headers {
            table.rows.push(Row { line, cells });
        }
    }
    Ok(Some(table))
}

fn with_header(line: usize, text: &str, keys: &[&str]) -> Option<Table> {
    let under = |&delimiter: &char| {
        let mut headers = split(text, delimiter)?;
        let key = headers
            .iter()
            .position(|cell| keys.iter().any(|key| cell.eq_ignore_ascii_case(key)))?;
        while headers.last().is_some_and(String::is_empty) {
            headers.pop();
        }
        Some(Table {
            delimiter,
            header_line: line,
            headers,
            key,
            rows: Vec::new(),
        })
    };
    DELIMITERS
        .iter()
        .filter_map(under)
        .max_by_key(|table| table.headers.len())
}
