//! CSV, with numbers in full and users' text kept as text.

use std::borrow::Cow;
use std::io::{self, Write};

pub enum Cell<'a> {
    Text(&'a str),
    Whole(usize),
    /// Empty unless it is finite.
    Number(f64),
}

pub struct Table<W: Write> {
    writer: csv::Writer<W>,
    field: Vec<u8>,
}

impl<W: Write> Table<W> {
    pub fn new<'a>(out: W, header: impl IntoIterator<Item = &'a str>) -> io::Result<Self> {
        let mut table = Self::continued(out);
        table
            .row(header.into_iter().map(Cell::Text))
            .map(|()| table)
    }

    /// For rows that follow those of another.
    pub fn continued(out: W) -> Self {
        Self {
            writer: csv::Writer::from_writer(out),
            field: Vec::new(),
        }
    }

    pub fn row<'a>(&mut self, cells: impl IntoIterator<Item = Cell<'a>>) -> io::Result<()> {
        for cell in cells {
            self.field.clear();
            match cell {
                Cell::Text(text) => self.field.extend(as_text(text).as_bytes()),
                Cell::Whole(n) => write!(self.field, "{n}")?,
                Cell::Number(x) if x.is_finite() => write!(self.field, "{:?}", x + 0.0)?,
                Cell::Number(_) => {}
            }
            self.writer.write_field(&self.field).map_err(plain)?;
        }
        self.writer.write_record(None::<&[u8]>).map_err(plain)
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.writer.flush()
    }
}

/// Keeps the kind of an I/O error, such as a closed pipe.
fn plain(error: csv::Error) -> io::Error {
    match error.into_kind() {
        csv::ErrorKind::Io(cause) => cause,
        other => io::Error::other(format!("{other:?}")),
    }
}

/// With an apostrophe before what a spreadsheet would run as a formula.
pub fn as_text(text: &str) -> Cow<'_, str> {
    match text.trim_start().starts_with(['=', '+', '-', '@']) {
        true => format!("'{text}").into(),
        false => text.into(),
    }
}
