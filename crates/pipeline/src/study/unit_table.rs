//! The file that `generators.table` names: a row a unit, and a column a key of [[generator]].

use std::path::Path;

use gustflow_series::{Field, ReadOptions, Record, read_records};

use super::unit::{KEYS, Unit, named, no_such_name, with_id};
use crate::config::{Faults, Key, nearest};

enum Column {
    Name,
    Id,
    Key(&'static Key<Unit>),
    Ignored,
}

pub(super) fn apply(path: &Path, options: &ReadOptions, units: &mut [Unit], faults: &Faults) {
    let table = match read_records(path, &["name", "id"], options) {
        Ok(Some(table)) => table,
        Ok(None) => {
            return faults.add(format!(
                "{}:1: has no column `name` or `id`; add one to say whose row it is",
                path.display()
            ));
        }
        Err(error) => return faults.add(error.to_string()),
    };
    let mut columns = Vec::new();
    for (c, header) in table.headers.iter().enumerate() {
        let is_empty = table.rows.iter().all(|row| row.cells[c].text.is_empty());
        let is_repeated = table.headers[..c]
            .iter()
            .any(|earlier| spelling(earlier) == spelling(header));
        match column(header, is_empty, is_repeated) {
            Ok(column) => columns.push(column),
            Err(cause) => {
                return faults.add(format!("{}:{}: {cause}", path.display(), table.header_line));
            }
        }
    }
    for row in &table.rows {
        let place = format!("{}:{}", path.display(), row.line);
        if let Err(cause) = apply_row(row, &columns, units, &place) {
            faults.add(format!("{place}: {cause}"));
        }
    }
}

fn spelling(header: &str) -> String {
    header
        .to_lowercase()
        .split_whitespace()
        .collect::<Vec<_>>()
        .join("_")
}

fn column(header: &str, is_empty: bool, is_repeated: bool) -> Result<Column, String> {
    match spelling(header).as_str() {
        // A spreadsheet's spare column, or the index that pandas writes.
        "" | "unnamed:_0" => Ok(Column::Ignored),
        "remark" | "remarks" | "comment" | "comments" | "note" | "notes" => Ok(Column::Ignored),
        _ if is_repeated && !is_empty => Err(format!("there are two columns `{header}`; keep one")),
        "name" => Ok(Column::Name),
        "id" => Ok(Column::Id),
        name => KEYS
            .iter()
            .find(|key| key.name == name)
            .map(Column::Key)
            .ok_or_else(|| {
                format!(
                    "`{header}` is not a known key; did you mean `{}`?",
                    nearest(name, KEYS.iter().map(|key| key.name))
                )
            }),
    }
}

fn apply_row(
    row: &Record,
    columns: &[Column],
    units: &mut [Unit],
    place: &str,
) -> Result<(), String> {
    let filled = || {
        columns
            .iter()
            .zip(&row.cells)
            .filter(|(_, cell)| !cell.text.is_empty())
    };
    let mut picked: Option<Vec<usize>> = None;
    for (column, cell) in filled() {
        let Some(found) = pick(column, cell, units)? else {
            continue;
        };
        let both: Vec<usize> = found
            .into_iter()
            .filter(|i| picked.as_ref().is_none_or(|earlier| earlier.contains(i)))
            .collect();
        if both.is_empty() {
            return Err(
                "its `name` and its `id` are not those of one generator; correct one".into(),
            );
        }
        picked = Some(both);
    }
    let picked = picked.ok_or("this row has no `name` or `id`; say whose it is")?;
    for (column, cell) in filled().filter(|(_, cell)| !cell.is_missing()) {
        let Column::Key(key) = column else {
            continue;
        };
        let wrong = || {
            format!(
                "`{}` is `{}`, but must be {}",
                key.name,
                cell.text,
                key.what()
            )
        };
        let value = key.value_of(cell).ok_or_else(wrong)?;
        for &i in &picked {
            key.set(&mut units[i], &value).ok_or_else(wrong)?;
            if ["p_min_mw", "p_max_mw"].contains(&key.name) {
                units[i].range_place = Some(place.to_owned());
            }
        }
    }
    Ok(())
}

/// None for a column that names no unit.
fn pick(column: &Column, cell: &Field, units: &[Unit]) -> Result<Option<Vec<usize>>, String> {
    match column {
        Column::Name => Some(named(units, &cell.text))
            .filter(|found| !found.is_empty())
            .map(Some)
            .ok_or_else(|| no_such_name(units, &cell.text)),
        Column::Id => {
            let id = cell.number.filter(|x| x.fract() == 0.0 && *x >= 0.0);
            let id = id.ok_or_else(|| {
                format!(
                    "`{}` is not an id; give the generator's row in mpc.gen",
                    cell.text
                )
            })?;
            Ok(Some(vec![with_id(units, id as usize)?]))
        }
        Column::Key(_) | Column::Ignored => Ok(None),
    }
}
