//! `--set`, and the values of a sweep.

use toml::{Table, Value};

use super::paths::join;
use crate::base::error::{Error, Result};

/// One `--set`, or one value of a sweep.
#[derive(Debug, Clone, PartialEq)]
pub struct Override {
    pub key: String,
    pub value: Value,
    /// Where it was written, for messages.
    pub place: String,
}

impl Override {
    /// `KEY=VALUE`, where the value is TOML or else a bare string.
    pub fn parse(text: &str) -> Result<Self> {
        let (key, value) = text
            .split_once('=')
            .filter(|(key, _)| !key.trim().is_empty())
            .ok_or_else(|| {
                Error::Input(format!(
                    "--set {text}: needs a key and a value; write it like --set risk.epsilon=0.1"
                ))
            })?;
        let (key, value) = (key.trim().replace('"', ""), value.trim());
        let value = value
            .parse()
            .unwrap_or_else(|_| Value::String(value.to_owned()));
        Ok(Self {
            place: format!("--set {key}"),
            key,
            value,
        })
    }
}

/// A number picks an entry, or adds one after the last. `*` picks every entry.
pub(super) fn assign(
    at: &mut Value,
    key: &str,
    parts: &[&str],
    value: &Value,
    changed: &mut Vec<String>,
) -> Result<(), String> {
    let Some((&part, rest)) = parts.split_first() else {
        *at = value.clone();
        changed.push(key.to_owned());
        return Ok(());
    };
    let is_list = rest
        .first()
        .is_some_and(|next| *next == "*" || next.parse::<usize>().is_ok());
    let empty = if is_list {
        Value::Array(Vec::new())
    } else {
        Value::Table(Table::new())
    };
    match at {
        Value::Table(table) => assign(
            table.entry(part).or_insert(empty),
            &join(key, part),
            rest,
            value,
            changed,
        ),
        Value::Array(items) if part == "*" => (1..)
            .zip(items)
            .try_for_each(|(n, item)| assign(item, &join(key, n), rest, value, changed)),
        Value::Array(items) => {
            let count = items.len();
            let n = part.parse().ok().filter(|n| (1..=count + 1).contains(n)).ok_or(format!(
                "`{key}` has {count} entries; pick one by its number from 1, as in `{key}.1`, or all by `{key}.*`"
            ))?;
            items.extend((n > count).then_some(empty));
            assign(&mut items[n - 1], &join(key, n), rest, value, changed)
        }
        _ => Err(format!(
            "`{key}` is a single value and has no `{part}`; set `{key}` itself"
        )),
    }
}
