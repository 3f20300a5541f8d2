//! Excel workbooks. Each sheet becomes tab-separated text, a line a row, and is then read as any other table.

use std::io::{Read, Seek};
use std::panic::{AssertUnwindSafe, catch_unwind};

use calamine::{CellErrorType, DataRef, ExcelDateTime, Reader, SheetType, Xlsx};

use crate::error::Fault;
use crate::limits;

pub(super) struct Sheet {
    pub name: String,
    pub text: String,
}

pub(super) fn is_workbook<'a>(mut entries: impl Iterator<Item = &'a str>) -> bool {
    entries.any(|entry| entry == "xl/workbook.xml")
}

/// The caller has checked how large the workbook unpacks.
pub(super) fn sheets(source: impl Read + Seek) -> Result<Vec<Sheet>, Fault> {
    // calamine panics on some garbled files.
    catch_unwind(AssertUnwindSafe(|| read(source)))
        .unwrap_or_else(|_| Err(Fault::unreadable("it is garbled")))
}

fn read(source: impl Read + Seek) -> Result<Vec<Sheet>, Fault> {
    let mut workbook = Xlsx::new(source).map_err(Fault::unreadable)?;
    let names: Vec<String> = workbook
        .sheets_metadata()
        .iter()
        .filter(|sheet| sheet.typ == SheetType::WorkSheet)
        .map(|sheet| sheet.name.clone())
        .collect();
    let mut sheets = Vec::new();
    let mut bytes_left = 4 * limits::UNPACKED_BYTES as usize;
    for name in names {
        let mut cells = workbook
            .worksheet_cells_reader(&name)
            .map_err(Fault::unreadable)?;
        let mut rows = Rows::default();
        while let Some(cell) = cells.next_cell().map_err(Fault::unreadable)? {
            let (row, column) = cell.get_position();
            rows.put(row as usize, column as usize, &text(cell.get_value()))?;
            if rows.bytes() > bytes_left {
                return Err(Fault::new(
                    "has too many cells; save the sheet that you need as CSV",
                ));
            }
        }
        bytes_left -= rows.bytes();
        sheets.push(Sheet {
            name,
            text: rows.into_text(),
        });
    }
    Ok(sheets)
}

#[derive(Default)]
struct Rows {
    /// Each with the column of its last cell.
    lines: Vec<(String, usize)>,
    last_column: usize,
    letters: usize,
}

impl Rows {
    fn put(&mut self, row: usize, column: usize, text: &str) -> Result<(), Fault> {
        if text.is_empty() {
            return Ok(());
        }
        if column >= limits::COLUMNS || row >= 1 << 20 {
            return Err(Fault::new(format!(
                "has a cell beyond column {} or the last row; cut it to what you need",
                limits::COLUMNS
            )));
        }
        if self.lines.len() <= row {
            self.lines.resize(row + 1, Default::default());
        }
        let (line, reached) = &mut self.lines[row];
        if column <= *reached && !line.is_empty() {
            return Err(Fault::unreadable("its cells are out of order"));
        }
        line.extend(std::iter::repeat_n('\t', column - *reached));
        line.push_str(text);
        *reached = column;
        self.last_column = self.last_column.max(column);
        self.letters += text.len();
        Ok(())
    }

    fn bytes(&self) -> usize {
        self.letters + self.lines.len() * (self.last_column + 1)
    }

    fn into_text(self) -> String {
        let mut text = String::with_capacity(self.bytes());
        for (line, reached) in self.lines {
            text.push_str(&line);
            text.extend(std::iter::repeat_n('\t', self.last_column - reached));
            text.push('\n');
        }
        text
    }
}

fn text(value: &DataRef) -> String {
    match value {
        DataRef::Empty => String::new(),
        DataRef::Int(x) => x.to_string(),
        DataRef::Bool(x) => x.to_string(),
        // A fourth decimal keeps 1.234 from looking like thousands.
        DataRef::Float(x) => {
            let text = x.to_string();
            if text
                .split_once('.')
                .is_some_and(|(_, fraction)| fraction.len() == 3)
            {
                text + "0"
            } else {
                text
            }
        }
        DataRef::DateTime(time) => stamp(time),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            quoted(text)
        }
        DataRef::SharedString(text) => quoted(text),
        DataRef::Error(CellErrorType::NA) => "#N/A".to_owned(),
        DataRef::Error(error) => quoted(&format!("\"{error}\"")),
    }
}

fn quoted(text: &str) -> String {
    let text = text.replace(['\t', '\n', '\r'], " ");
    if text.contains('"') {
        format!("\"{}\"", text.replace('"', "\"\""))
    } else {
        text
    }
}

/// To the nearest second, since a time that a formula has added up may lie just short of the hour.
fn stamp(time: &ExcelDateTime) -> String {
    let days = time.as_f64();
    if !(0.0..100_000.0).contains(&days) {
        return days.to_string();
    }
    if days <= 1.0 || time.is_duration() {
        let seconds = (days * 86_400.0).round() as i64;
        return format!(
            "{:02}:{:02}:{:02}",
            seconds / 3600,
            seconds / 60 % 60,
            seconds % 60
        );
    }
    let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
    format!("{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}.{milli:03}")
}
