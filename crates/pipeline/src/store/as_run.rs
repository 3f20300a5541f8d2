//! study.toml: the study as it ran. Running it again gives the same result, from any folder and on any day.

use std::cell::RefCell;
use std::path::{Path, PathBuf};

use toml::{Table, Value};

use crate::base::clock::{Horizon, stamp};
use crate::config::{Document, portable};
use crate::planning::Initial;
use crate::study::{Start, Study};

pub const FILE: &str = "study.toml";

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

/// The files that a study names outright, which must outlive its run.
pub fn named_files(document: &Document) -> Vec<PathBuf> {
    let found = RefCell::new(Vec::new());
    document.with_paths(&|folder, name| {
        found
            .borrow_mut()
            .extend(folder.join(portable(folder, name)).canonicalize());
        String::new()
    });
    found.into_inner()
}

/// Puts what the state gave in its place.
pub fn pin_state(table: &mut Table, study: &Study, initial: &Initial) {
    if let Some(entries) = table.get_mut("storage").and_then(Value::as_array_mut) {
        // [placement] uses an entry again and again, but each of those units has its own level.
        *entries = entries
            .iter()
            .cycle()
            .take(initial.levels_mwh.len())
            .cloned()
            .collect();
        for (entry, level) in entries
            .iter_mut()
            .filter_map(Value::as_table_mut)
            .zip(&initial.levels_mwh)
        {
            entry.insert("initial_mwh".into(), level.mean.into());
            entry.insert("initial_std_mwh".into(), level.std.into());
        }
    }
    let outputs_mw: Option<Vec<f64>> = initial
        .generators
        .iter()
        .map(|running| running.mw)
        .collect();
    if let Some(outputs_mw) = outputs_mw
        && let Some(keys) = section(table, "generators")
    {
        keys.insert("previous_mw".into(), outputs_mw.into());
    }
    for (unit, running) in study.generators.units.iter().zip(&initial.generators) {
        let Some(hours) = running
            .hours
            .filter(|_| unit.generator.previous_hours != running.hours)
        else {
            continue;
        };
        let entry = Table::from_iter([
            ("ids".to_owned(), vec![unit.row() as i64].into()),
            ("previous_hours".to_owned(), hours.into()),
        ]);
        if let Value::Array(entries) = table.entry("generator").or_insert(Value::Array(Vec::new()))
        {
            entries.push(entry.into());
        }
    }
    table.remove("state");
}

fn section<'a>(table: &'a mut Table, name: &str) -> Option<&'a mut Table> {
    table
        .entry(name)
        .or_insert(Value::Table(Table::new()))
        .as_table_mut()
}
