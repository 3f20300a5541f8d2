//! A small table whose rows are numbered steps, not times.

use std::path::Path;

use super::number::{self, Evidence, Number};
use super::small::{self, Table};
use super::unit::{Unit, without_unit};
use crate::ReadOptions;
use crate::error::{Error, Fault, shown};

const MOST_STEPS: usize = 10_000;

/// A name, and one value in MW for each step from 1. NaN where there is none.
type Column = (String, Vec<f64>);

/// The columns of numbers in a text table or workbook with a `step` column. None if the file has no such column.
pub fn read_steps(path: &Path, options: &ReadOptions) -> Result<Option<Vec<Column>>, Error> {
    let table = small::read(path, &["step"]).map_err(|fault| fault.in_file(path))?;
    table
        .map(|table| columns(&table, options))
        .transpose()
        .map_err(|fault| fault.in_file(path))
}

/// Each row's step, from 0.
fn steps(table: &Table) -> Result<Vec<usize>, Fault> {
    let mut steps = Vec::new();
    let mut seen = vec![false; MOST_STEPS];
    for row in &table.rows {
        let text = shown(&row.cells[table.key], 40);
        let step = text
            .replace(',', ".")
            .parse::<f64>()
            .ok()
            .filter(|step| step.fract() == 0.0 && (1.0..=MOST_STEPS as f64).contains(step));
        let step = step.ok_or_else(|| {
            Fault::at(
                row.line,
                format!("`{text}` is not a step; count them from 1"),
            )
        })? as usize
            - 1;
        if std::mem::replace(&mut seen[step], true) {
            return Err(Fault::at(
                row.line,
                format!("step {text} is given twice; keep one row"),
            ));
        }
        steps.push(step);
    }
    Ok(steps)
}

/// None for a column of text. Yes and no are 1 and 0.
fn numbers(table: &Table, column: usize) -> Result<Option<Vec<Number>>, Fault> {
    let parse = |text: &str| {
        number::parse(text).or_else(|| Some(Number::Certain(f64::from(number::flag(text)?), None)))
    };
    let numbers: Vec<Option<Number>> = table
        .rows
        .iter()
        .map(|row| parse(&row.cells[column]))
        .collect();
    let Some(at) = numbers.iter().position(Option::is_none) else {
        return Ok(numbers.into_iter().collect());
    };
    if numbers
        .iter()
        .flatten()
        .all(|number| *number == Number::Missing)
    {
        return Ok(None);
    }
    let text = shown(&table.rows[at].cells[column], 40);
    let header = shown(&table.headers[column], 80);
    Err(Fault::at(
        table.rows[at].line,
        format!("`{text}` in column `{header}` is not a number; correct it"),
    ))
}

fn columns(table: &Table, options: &ReadOptions) -> Result<Vec<Column>, Fault> {
    let steps = steps(table)?;
    let mut evidence = Evidence::default();
    let mut parsed = Vec::new();
    for (c, header) in table
        .headers
        .iter()
        .enumerate()
        .filter(|&(c, header)| c != table.key && !header.is_empty())
    {
        let Some(numbers) = numbers(table, c)? else {
            continue;
        };
        let (name, unit) = without_unit(header);
        if unit.is_some_and(|unit| unit.is_energy) {
            return Err(Fault::new(format!(
                "`{}` is energy; give each step's mean power in MW",
                shown(header, 80)
            )));
        }
        for (&number, row) in numbers.iter().zip(&table.rows) {
            evidence.add(number, row.line);
            evidence.follow(c, number, row.line);
        }
        parsed.push((name, unit.unwrap_or(Unit::MW), numbers));
    }
    let decimal = evidence.decide(options.decimal, table.delimiter == ';')?;
    let length = steps.iter().max().map_or(0, |last| last + 1);
    let column = |(name, unit, numbers): (String, Unit, Vec<Number>)| {
        let mut mw = vec![f64::NAN; length];
        for (number, &step) in numbers.into_iter().zip(&steps) {
            mw[step] = unit.to_mega(number.value(decimal));
        }
        (name, mw)
    };
    Ok(parsed.into_iter().map(column).collect())
}
