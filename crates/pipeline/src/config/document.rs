//! The study as TOML: its values after includes and overrides, and where each came from.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use toml::de::{DeTable, DeValue};
use toml::{Table, Value};

use super::overrides::{Override, assign};
use super::paths::{PATH_KEYS, join};
use crate::base::error::{Error, Result};
use crate::base::files::{Input, read_text};

#[derive(Debug, Clone)]
struct Origin {
    place: String,
    /// Paths start here.
    folder: PathBuf,
}

#[derive(Debug, Clone)]
pub struct Document {
    pub path: PathBuf,
    pub table: Table,
    pub inputs: Vec<Input>,
    /// By dotted key, in which entries count from 1.
    origins: HashMap<String, Origin>,
}

impl Document {
    pub fn read(path: &Path) -> Result<Self> {
        let (text, input) = read_text(path)?;
        // Text that was copied from a web page has spaces that TOML does not know.
        let text = if text.contains('\u{a0}') && DeTable::parse(&text).is_err() {
            text.replace('\u{a0}', " ")
        } else {
            text
        };
        let line_starts: Vec<usize> = text.match_indices('\n').map(|(at, _)| at + 1).collect();
        let place = |at: usize| {
            format!(
                "{}:{}",
                path.display(),
                1 + line_starts.partition_point(|&start| start <= at)
            )
        };
        let not_toml = |error: toml::de::Error| {
            let (place, cause) = (
                place(error.span().map_or(0, |span| span.start)),
                error.message().trim(),
            );
            let remedy = match cause.contains("escape") {
                true => "write a path with / or between single quotes",
                false => {
                    "write each line as key = value, with text in straight quotes and a point for decimals"
                }
            };
            Error::Input(format!("{place}: this is not TOML ({cause}); {remedy}"))
        };
        let mut offsets = Vec::new();
        note_offsets(
            "",
            DeTable::parse(&text).map_err(not_toml)?.get_ref(),
            &mut offsets,
        );
        let folder = folder_of(path);
        let origins = offsets.into_iter().map(|(key, at)| {
            (
                key,
                Origin {
                    place: place(at),
                    folder: folder.clone(),
                },
            )
        });
        let (origins, table) = (origins.collect(), text.parse().map_err(not_toml)?);
        Ok(Self {
            path: path.to_owned(),
            table,
            inputs: vec![input],
            origins,
        })
    }

    /// With the included file filled in, and then the overrides.
    pub fn resolved(&self, overrides: &[Override]) -> Result<Self> {
        let mut document = self.clone();
        let (first, later): (Vec<_>, Vec<_>) =
            overrides.iter().partition(|change| change.key == "include");
        first
            .into_iter()
            .try_for_each(|change| document.set(change))?;
        document.include()?;
        Error::gather(later.into_iter().map(|change| document.set(change)))?;
        Ok(document)
    }

    fn include(&mut self) -> Result<()> {
        let Some(value) = self.table.remove("include") else {
            return Ok(());
        };
        let wrong = |what: &str| Error::Input(format!("{}: {what}", self.place("include")));
        let name = value
            .as_str()
            .ok_or_else(|| wrong("`include` must be the path of one file, in quotes"))?;
        let path = self.folder("include").join(name);
        if !path.is_file() {
            return Err(wrong(&format!(
                "there is no file {}; correct the path",
                path.display()
            )));
        }
        let other = Self::read(&path)?;
        if other.table.contains_key("include") {
            return Err(wrong(&format!(
                "{name} includes a file itself; move those keys into one of the two"
            )));
        }
        fill(&mut self.table, other.table);
        self.inputs.extend(other.inputs);
        for (key, origin) in other.origins {
            self.origins.entry(key).or_insert(origin);
        }
        Ok(())
    }

    fn set(&mut self, change: &Override) -> Result<()> {
        // The keys of a sweep have dots of their own.
        let parts: Vec<&str> = change
            .key
            .splitn(
                if change.key.starts_with("sweep.") {
                    2
                } else {
                    16
                },
                '.',
            )
            .collect();
        let (mut root, mut changed) = (Value::Table(std::mem::take(&mut self.table)), Vec::new());
        let result = assign(&mut root, "", &parts, &change.value, &mut changed);
        if let Value::Table(table) = root {
            self.table = table;
        }
        let origin = Origin {
            place: change.place.clone(),
            folder: folder_of(&self.path),
        };
        for key in changed {
            self.origins.retain(|other, _| {
                !other
                    .strip_prefix(&key)
                    .is_some_and(|rest| rest.starts_with('.'))
            });
            for (at, _) in key.match_indices('.') {
                self.origins
                    .entry(key[..at].to_owned())
                    .or_insert(origin.clone());
            }
            self.origins.insert(key, origin.clone());
        }
        result.map_err(|cause| Error::Input(format!("{}: {cause}", change.place)))
    }

    fn origin(&self, mut key: &str) -> Option<&Origin> {
        while !self.origins.contains_key(key) {
            key = key.rsplit_once('.')?.0;
        }
        self.origins.get(key)
    }

    /// The file and line of a key, or of the nearest table around it.
    pub fn place(&self, key: &str) -> String {
        self.origin(key).map_or_else(
            || self.path.display().to_string(),
            |origin| origin.place.clone(),
        )
    }

    /// Where the paths in a key's value start.
    pub fn folder(&self, key: &str) -> PathBuf {
        self.origin(key)
            .map_or_else(|| folder_of(&self.path), |origin| origin.folder.clone())
    }

    /// The values, with every path changed by a function of its folder and its text.
    pub fn with_paths(&self, change: &dyn Fn(&Path, &str) -> String) -> Table {
        let mut table = self.table.clone();
        table
            .iter_mut()
            .for_each(|(key, value)| self.change_paths(key, value, false, change));
        table
    }

    fn change_paths(
        &self,
        key: &str,
        value: &mut Value,
        is_path: bool,
        change: &dyn Fn(&Path, &str) -> String,
    ) {
        match value {
            Value::String(text) if is_path => *text = change(&self.folder(key), text),
            Value::Array(items)
                if items
                    .first()
                    .is_some_and(|item| item.is_str() || item.is_table()) =>
            {
                (1..)
                    .zip(items)
                    .for_each(|(n, item)| self.change_paths(&join(key, n), item, is_path, change));
            }
            Value::Table(table) => table.iter_mut().for_each(|(name, item)| {
                self.change_paths(
                    &join(key, name),
                    item,
                    name.rsplit('.')
                        .next()
                        .is_some_and(|last| PATH_KEYS.contains(&last)),
                    change,
                );
            }),
            _ => {}
        }
    }
}

fn folder_of(path: &Path) -> PathBuf {
    path.parent().unwrap_or(Path::new("")).to_owned()
}

fn note_offsets(key: &str, table: &DeTable, offsets: &mut Vec<(String, usize)>) {
    for (name, value) in table {
        let key = join(key, name.get_ref());
        offsets.push((key.clone(), name.span().start));
        match value.get_ref() {
            DeValue::Table(inner) => note_offsets(&key, inner, offsets),
            DeValue::Array(items) => {
                for (n, item) in (1..).zip(items.iter()) {
                    if let DeValue::Table(inner) = item.get_ref() {
                        offsets.push((join(&key, n), item.span().start));
                        note_offsets(&join(&key, n), inner, offsets);
                    }
                }
            }
            _ => {}
        }
    }
}

/// Adds the keys that a table lacks.
fn fill(table: &mut Table, defaults: Table) {
    for (key, default) in defaults {
        match (table.get_mut(&key), default) {
            (Some(Value::Table(inner)), Value::Table(defaults)) => fill(inner, defaults),
            (None, default) => drop(table.insert(key, default)),
            _ => {}
        }
    }
}
