//! A small table whose rows are numbered steps, not times.

use std::io::Read;
use std::path::Path;

use super::dialect::{DELIMITERS, split};
use super::unit::{Unit, without_unit};
use crate::error::{Error, Fault, shown};
use crate::number::{self, Evidence, Number};
use crate::{ReadOptions, decode_text};

const MOST_BYTES: u64 = 64 << 20;
const MOST_STEPS: usize = 10_000;

/// A name, and one value in MW for each step from 1. NaN where there is none.
type Column = (String, Vec<f64>);

/// The columns of numbers in a text table with a `step` column. None if the file has no such column.
pub fn read_steps(path: &Path, options: &ReadOptions) -> Result<Option<Vec<Column>>, Error> {
    let mut bytes = Vec::new();
    let read =
        std::fs::File::open(path).and_then(|file| file.take(MOST_BYTES).read_to_end(&mut bytes));
    read.map_err(|cause| Fault::unreadable(cause).in_file(path))?;
    let text = decode_text(&bytes)
        .replace("\r\n", "\n")
        .replace('\r', "\n");
    let mut lines = (1..)
        .zip(text.lines())
        .filter(|(_, line)| line.contains(char::is_alphanumeric) && !line.starts_with('#'));
    let header = lines.by_ref().take(20).find_map(|(_, line)| {
        let headers = DELIMITERS
            .iter()
            .filter_map(|&delimiter| Some((delimiter, split(line, delimiter)?)));
        let with_step = |(delimiter, cells): (char, Vec<String>)| {
            Some((
                delimiter,
                cells
                    .iter()
                    .position(|cell| cell.eq_ignore_ascii_case("step"))?,
                cells,
            ))
        };
        headers
            .filter_map(with_step)
            .max_by_key(|header| header.2.len())
    });
    let Some((delimiter, step_column, headers)) = header else {
        return Ok(None);
    };
    if bytes.len() as u64 == MOST_BYTES {
        return Err(
            Fault::new("is too large for a table of steps; keep only the plan's steps")
                .in_file(path),
        );
    }
    let rows =
        rows(lines, delimiter, step_column, &headers).map_err(|fault| fault.in_file(path))?;
    columns(&rows, &headers, step_column, delimiter, options)
        .map(Some)
        .map_err(|fault| fault.in_file(path))
}

/// The line, the step from 0, and the cells.
type Row = (usize, usize, Vec<String>);

fn rows<'a>(
    lines: impl Iterator<Item = (usize, &'a str)>,
    delimiter: char,
    step_column: usize,
    headers: &[String],
) -> Result<Vec<Row>, Fault> {
    let (mut rows, mut seen) = (Vec::new(), vec![false; MOST_STEPS]);
    let named = headers
        .iter()
        .rposition(|header| !header.is_empty())
        .map_or(0, |last| last + 1);
    for (line, record) in lines {
        let fits = |cells: &Vec<String>| {
            cells.len() >= named && cells[named..].iter().all(String::is_empty)
        };
        let cells = split(record, delimiter).filter(fits);
        let cells = cells.ok_or_else(|| {
            Fault::at(
                line,
                format!("this row does not have the header's {named} cells; correct it"),
            )
        })?;
        let step = cells[step_column].replace(',', ".").parse::<f64>().ok();
        let step =
            step.filter(|step| step.fract() == 0.0 && (1.0..=MOST_STEPS as f64).contains(step));
        let text = shown(&cells[step_column], 40);
        let step = step
            .ok_or_else(|| Fault::at(line, format!("`{text}` is not a step; count them from 1")))?
            as usize
            - 1;
        if std::mem::replace(&mut seen[step], true) {
            return Err(Fault::at(
                line,
                format!("step {text} is given twice; keep one row"),
            ));
        }
        rows.push((line, step, cells[..named].to_vec()));
    }
    Ok(rows)
}

fn columns(
    rows: &[Row],
    headers: &[String],
    step_column: usize,
    delimiter: char,
    options: &ReadOptions,
) -> Result<Vec<Column>, Fault> {
    let (mut evidence, mut parsed) = (Evidence::default(), Vec::new());
    for (c, header) in headers
        .iter()
        .enumerate()
        .filter(|&(c, header)| c != step_column && !header.is_empty())
    {
        let numbers: Vec<Option<Number>> =
            rows.iter().map(|row| number::parse(&row.2[c])).collect();
        let (name, unit) = without_unit(header);
        match numbers.iter().position(Option::is_none) {
            Some(_)
                if numbers
                    .iter()
                    .flatten()
                    .all(|number| *number == Number::Missing) =>
            {
                continue;
            }
            Some(at) => {
                let (text, header) = (shown(&rows[at].2[c], 40), shown(header, 80));
                return Err(Fault::at(
                    rows[at].0,
                    format!("`{text}` in column `{header}` is not a number; correct it"),
                ));
            }
            None if unit.is_some_and(|unit| unit.is_energy) => {
                return Err(Fault::new(format!(
                    "`{}` is energy; give each step's mean power in MW",
                    shown(header, 80)
                )));
            }
            None => numbers
                .iter()
                .flatten()
                .zip(rows)
                .for_each(|(&number, row)| evidence.add(number, row.0)),
        }
        parsed.push((name, unit.unwrap_or(Unit::MW), numbers));
    }
    let decimal = evidence.decide(options.decimal, delimiter == ';')?;
    let steps = rows.iter().map(|row| row.1 + 1).max().unwrap_or(0);
    let column = |(name, unit, numbers): (String, Unit, Vec<Option<Number>>)| {
        let mut mw = vec![f64::NAN; steps];
        for (number, row) in numbers.into_iter().flatten().zip(rows) {
            mw[row.1] = unit.to_mega(match number {
                Number::Missing => f64::NAN,
                Number::Either(value, mark) if mark != decimal => (value * 1e3).round(),
                Number::Certain(value, _) | Number::Either(value, _) => value,
            });
        }
        (name, mw)
    };
    Ok(parsed.into_iter().map(column).collect())
}
