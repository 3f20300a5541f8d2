//! study.toml: the study as it ran. Running it again gives the same result, from any folder and on any day.

use std::path::Path;

use toml::{Table, Value};

use crate::clock::{Horizon, stamp};
use crate::problem::Initial;
use crate::study::{Document, Start, Study, portable};

/// With absolute paths.
pub fn absolute(document: &Document) -> Table {
    document.with_paths(&|folder: &Path, name: &str| {
        let path = folder.join(portable(folder, name));
        path.canonicalize()
            .or_else(|_| std::path::absolute(&path))
            .unwrap_or(path)
            .display()
            .to_string()
    })
}

/// The example keeps its paths, since its files are written beside it.
pub fn table(study: &Study, keep_paths: bool) -> Table {
    let mut table = if keep_paths {
        study.document.table.clone()
    } else {
        absolute(&study.document)
    };
    table.entry("version").or_insert(Value::Integer(1));
    table
}

/// Puts the start in place of "latest" or "tomorrow". A day of 23 or 25 hours has no other spelling.
pub fn pin_start(table: &mut Table, study: &Study, horizon: &Horizon) {
    let is_open =
        !matches!(study.timing.start, Start::At(_)) && horizon.steps() == study.timing.steps;
    if let (Some(start), Some(keys)) =
        (horizon.start, section(table, "horizon").filter(|_| is_open))
    {
        keys.insert("start".into(), stamp(start).into());
    }
}

/// Puts what the state gave in its place.
pub fn pin_state(table: &mut Table, initial: &Initial) {
    let units = table
        .get_mut("storage")
        .and_then(Value::as_array_mut)
        .into_iter()
        .flatten();
    for (unit, level) in units
        .filter_map(Value::as_table_mut)
        .zip(&initial.levels_mwh)
    {
        unit.extend([
            ("initial_mwh".into(), level.0.into()),
            ("initial_std_mwh".into(), level.1.into()),
        ]);
    }
    if let (Some(outputs), Some(keys)) = (&initial.previous_mw, section(table, "generators")) {
        keys.insert("previous_mw".into(), outputs.clone().into());
    }
    table.remove("state");
}

fn section<'a>(table: &'a mut Table, name: &str) -> Option<&'a mut Table> {
    table
        .entry(name)
        .or_insert(Value::Table(Table::new()))
        .as_table_mut()
}
