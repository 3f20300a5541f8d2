//! Typed reading of one table. A mistake is noted and reading goes on, so that all are reported together.

use std::cell::RefCell;
use std::fmt::Display;
use std::ops::RangeInclusive;
use std::path::PathBuf;

use toml::{Table, Value};

use super::document::Document;
use super::paths::{PATH_KEYS, join, portable};
use crate::base::error::{Error, Result};

const MOST_SHOWN: usize = 30;

/// The values that a number may take, and their description.
#[derive(Clone, Copy)]
pub struct Range(pub fn(f64) -> bool, pub &'static str);

pub const ANY: Range = Range(|x| x.abs() <= 1e12, "a finite number of at most 1e12");
pub const POSITIVE: Range = Range(|x| (1e-12..=1e12).contains(&x), "a finite number above 0");
pub const NOT_NEGATIVE: Range = Range(|x| (0.0..=1e12).contains(&x), "a finite number, 0 or more");

#[derive(Default)]
pub struct Faults {
    mistakes: RefCell<Vec<String>>,
    warnings: RefCell<Vec<String>>,
}

impl Faults {
    pub fn add(&self, message: String) {
        let mut faults = self.mistakes.borrow_mut();
        if faults.len() <= MOST_SHOWN && !faults.contains(&message) {
            let is_full = faults.len() == MOST_SHOWN;
            faults.push(if is_full {
                "there are more mistakes; mend these first".to_owned()
            } else {
                message
            });
        }
    }

    pub fn warn(&self, message: String) {
        self.warnings.borrow_mut().push(message);
    }

    /// The warnings, if there is no mistake.
    pub fn into_result(self) -> Result<Vec<String>> {
        let faults = self.mistakes.into_inner();
        if faults.is_empty() {
            Ok(self.warnings.into_inner())
        } else {
            Err(Error::Input(faults.join("\n")))
        }
    }
}

/// A table, which may be absent. When it is dropped, each key that nobody asked for is a mistake.
pub struct Section<'a> {
    document: &'a Document,
    pub faults: &'a Faults,
    key: String,
    table: Option<&'a Table>,
    known: RefCell<Vec<&'static str>>,
}

impl<'a> Section<'a> {
    pub fn root(document: &'a Document, faults: &'a Faults) -> Self {
        Self {
            document,
            faults,
            key: String::new(),
            table: Some(&document.table),
            known: RefCell::default(),
        }
    }

    fn child(&self, key: String, table: Option<&'a Table>) -> Self {
        Self {
            document: self.document,
            faults: self.faults,
            key,
            table,
            known: RefCell::default(),
        }
    }

    pub fn exists(&self) -> bool {
        self.table.is_some()
    }

    /// As in `storage 2`.
    pub fn title(&self) -> String {
        self.key.replace('.', " ")
    }

    pub fn place(&self, name: &str) -> String {
        self.document.place(&join(&self.key, name))
    }

    pub fn folder(&self, name: &str) -> PathBuf {
        self.document.folder(&join(&self.key, name))
    }

    pub fn fault(&self, name: &str, message: impl Display) {
        self.faults.add(format!("{}: {message}", self.place(name)));
    }

    /// Notes that a key's value is not what it must be.
    pub fn must_be(&self, name: &'static str, what: impl Display) {
        let shown = self
            .value(name)
            .map(Value::to_string)
            .filter(|text| text.len() <= 60);
        let is = shown
            .map(|text| format!(" is {text}, but"))
            .unwrap_or_default();
        self.fault(
            name,
            format!("`{}`{is} must be {what}", join(&self.key, name)),
        );
    }

    pub fn value(&self, name: &'static str) -> Option<&'a Value> {
        self.known.borrow_mut().push(name);
        self.table?.get(name)
    }

    pub fn has(&self, name: &'static str) -> bool {
        self.value(name).is_some()
    }

    pub fn require(&self, names: &[&'static str]) {
        for name in names.iter().filter(|name| !self.has(name)) {
            self.fault(name, format!("{} has no `{name}`; add it", self.title()));
        }
    }

    pub fn read<T>(
        &self,
        name: &'static str,
        what: impl Display,
        read: impl Fn(&'a Value) -> Option<T>,
    ) -> Option<T> {
        let found = read(self.value(name)?);
        if found.is_none() {
            self.must_be(name, what);
        }
        found
    }

    pub fn number(&self, name: &'static str, range: Range) -> Option<f64> {
        self.read(name, range.1, |value| number(value, range))
    }

    pub fn numbers(&self, name: &'static str, range: Range) -> Option<Vec<f64>> {
        self.read(
            name,
            format!("a list in brackets, each item {}", range.1),
            |value| numbers(value, range),
        )
    }

    pub fn rows(&self, name: &'static str) -> Option<Vec<Vec<f64>>> {
        let rows = |value: &Value| {
            value
                .as_array()?
                .iter()
                .map(|row| numbers(row, ANY))
                .collect()
        };
        self.read(
            name,
            "a list of rows of finite numbers, like [[1.0], [0.5, 1.0]]",
            rows,
        )
    }

    pub fn whole(&self, name: &'static str, range: RangeInclusive<usize>) -> Option<usize> {
        let what = match *range.end() {
            usize::MAX => format!("a whole number, {} or more", range.start()),
            end => format!("a whole number from {} to {end}", range.start()),
        };
        self.read(name, what, |value| {
            whole(value).filter(|n| range.contains(n))
        })
    }

    pub fn wholes(&self, name: &'static str) -> Option<Vec<usize>> {
        self.read(name, "a list of whole numbers, like [3, 7]", wholes)
    }

    /// `[first, last]` from 1, as a range from 0.
    pub fn steps(&self, name: &'static str, steps: Option<usize>) -> RangeInclusive<usize> {
        let steps = steps.unwrap_or(usize::MAX);
        let read = |value| match wholes(value)?[..] {
            [first, last] if 1 <= first && first <= last && last <= steps => {
                Some(first - 1..=last - 1)
            }
            _ => None,
        };
        self.read(
            name,
            format!("[first, last], in this order, from 1 to {steps}"),
            read,
        )
        .unwrap_or(0..=usize::MAX)
    }

    pub fn text(&self, name: &'static str) -> Option<String> {
        self.read(name, "text in quotes, and not empty", |value| match value {
            Value::String(text) => (!text.trim().is_empty()).then(|| text.clone()),
            Value::Integer(_) | Value::Datetime(_) => Some(value.to_string()),
            _ => None,
        })
    }

    pub fn flag(&self, name: &'static str) -> Option<bool> {
        self.read(name, "true or false", Value::as_bool)
    }

    /// One text or a list of them.
    pub fn texts(&self, name: &'static str) -> Option<Vec<String>> {
        let text = |value: &Value| value.as_str().map(str::to_owned);
        self.read(
            name,
            "a list of texts in quotes, like [\"101_CT_*\"]",
            |value| match value {
                Value::Array(items) => items.iter().map(text).collect(),
                _ => Some(vec![text(value)?]),
            },
        )
    }

    pub fn path(&self, name: &'static str) -> Option<PathBuf> {
        debug_assert!(
            PATH_KEYS.contains(&name),
            "the study as run would not find this file"
        );
        let folder = self.folder(name);
        Some(folder.join(portable(&folder, &self.text(name)?)))
    }

    pub fn warn(&self, name: &str, message: impl Display) {
        self.faults.warn(format!("{}: {message}", self.place(name)));
    }

    pub fn parsed<T>(
        &self,
        name: &'static str,
        parse: impl Fn(&str) -> Result<T, String>,
    ) -> Option<T> {
        parse(&self.text(name)?)
            .map_err(|cause| self.fault(name, format!("`{}`: {cause}", join(&self.key, name))))
            .ok()
    }

    pub fn choice<T: Clone>(&self, name: &'static str, choices: &[(&str, T)]) -> Option<T> {
        let names: Vec<String> = choices
            .iter()
            .map(|choice| format!("\"{}\"", choice.0))
            .collect();
        self.read(name, names.join(" or "), |value| {
            let text = value.as_str()?.trim();
            choices
                .iter()
                .find(|choice| choice.0.eq_ignore_ascii_case(text))
                .map(|choice| choice.1.clone())
        })
    }

    pub fn section(&self, name: &'static str) -> Self {
        let what = format!("a table, under the header [{}]", join(&self.key, name));
        self.child(
            join(&self.key, name),
            self.read(name, what, Value::as_table),
        )
    }

    pub fn entries(&self, name: &'static str, most: usize) -> Vec<Self> {
        let read = |value: &'a Value| {
            value
                .as_array()
                .filter(|all| all.len() <= most)?
                .iter()
                .map(Value::as_table)
                .collect::<Option<Vec<_>>>()
        };
        let tables = self.read(
            name,
            format!("at most {most} entries, each under the header [[{name}]]"),
            read,
        );
        (1..)
            .zip(tables.unwrap_or_default())
            .map(|(n, table)| self.child(join(name, n), Some(table)))
            .collect()
    }
}

impl Drop for Section<'_> {
    fn drop(&mut self) {
        let known = self.known.borrow();
        for name in self
            .table
            .into_iter()
            .flat_map(Table::keys)
            .filter(|name| !known.contains(&name.as_str()))
        {
            let nearest = nearest(name, known.iter().copied());
            self.fault(
                name,
                format!(
                    "`{}` is not a known key; did you mean `{nearest}`?",
                    join(&self.key, name)
                ),
            );
        }
    }
}

pub(super) fn number(value: &Value, range: Range) -> Option<f64> {
    value
        .as_float()
        .or(value.as_integer().map(|n| n as f64))
        .filter(|&x| range.0(x))
}

pub(super) fn numbers(value: &Value, range: Range) -> Option<Vec<f64>> {
    value
        .as_array()?
        .iter()
        .map(|item| number(item, range))
        .collect()
}

pub fn whole(value: &Value) -> Option<usize> {
    let written_as_float = number(value, NOT_NEGATIVE)
        .filter(|x| x.fract() == 0.0)
        .map(|x| x as usize);
    value
        .as_integer()
        .and_then(|n| n.try_into().ok())
        .or(written_as_float)
}

fn wholes(value: &Value) -> Option<Vec<usize>> {
    value.as_array()?.iter().map(whole).collect()
}

/// The known word that is most like a mistyped one.
pub fn nearest<'k>(typed: &str, known: impl IntoIterator<Item = &'k str>) -> &'k str {
    let typed: String = typed.to_lowercase().chars().take(60).collect();
    let likeness =
        |key: &str| strsim::jaro_winkler(&typed, key) + strsim::normalized_levenshtein(&typed, key);
    known
        .into_iter()
        .max_by(|a, b| likeness(a).total_cmp(&likeness(b)))
        .unwrap_or("")
}
