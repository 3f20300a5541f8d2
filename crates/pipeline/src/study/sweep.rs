//! The [sweep] table: swept keys and named variants.

use serde::{Deserialize, Serialize};
use toml::{Table, Value};

use crate::base::error::{Error, Result};
use crate::config::{Document, Override};

const MAX_RUNS: usize = 100_000;
/// The tables and lists of entries that a study may have.
const TABLES: [&str; 22] = [
    "horizon",
    "grid",
    "generators",
    "demand",
    "risk",
    "limit",
    "policy",
    "storage",
    "wind",
    "load",
    "solar",
    "generator",
    "profile",
    "forecast",
    "disturbance",
    "uncertainty",
    "solver",
    "placement",
    "state",
    "fetch",
    "security",
    "backtest",
];

/// One column of the results.
#[derive(Clone, Serialize, Deserialize)]
pub struct Axis {
    pub name: String,
    /// The values, or the variants' names.
    pub labels: Vec<serde_json::Value>,
    pub is_variants: bool,
    #[serde(skip)]
    choices: Vec<Vec<Override>>,
}

pub struct Axes(pub Vec<Axis>);

impl Axes {
    /// A key that the command line sets keeps that one value.
    pub fn read(document: &Document, pinned: &[Override]) -> Result<Self> {
        let fault =
            |key: &str, message: &str| Error::Input(format!("{}: {message}", document.place(key)));
        let example = "\"risk.epsilon\" = [0.025, 0.05]";
        let table = document
            .table
            .get("sweep")
            .and_then(Value::as_table)
            .filter(|table| !table.is_empty());
        let table = table.ok_or_else(|| {
            fault(
                "sweep",
                &format!("there is nothing to sweep; add [sweep] with a line like {example}"),
            )
        })?;
        let mut axes = Vec::new();
        for (name, value) in table {
            let variants = value.as_table().filter(|all| {
                !TABLES.contains(&name.as_str()) && all.values().all(Value::is_table)
            });
            if let Some(variants) = variants.filter(|all| !all.is_empty()) {
                axes.push(Ok(Axis::of_variants(document, name, variants)));
                continue;
            }
            for (key, values) in flattened(name, value) {
                let (own, place) = (
                    pinned.iter().rfind(|change| change.key == key),
                    format!("sweep.{key}"),
                );
                let values = own
                    .map(|change| vec![change.value.clone()])
                    .or(values.as_array().cloned());
                let values = values.filter(|values| !values.is_empty());
                let wrong = || {
                    fault(
                        &place,
                        &format!("`{key}` needs a list of values, as in {example}"),
                    )
                };
                axes.push(
                    values
                        .ok_or_else(wrong)
                        .map(|values| Axis::of_key(&key, values, document.place(&place))),
                );
            }
        }
        let axes = Error::gather(axes)?;
        match axes
            .iter()
            .try_fold(1usize, |runs, axis| runs.checked_mul(axis.labels.len()))
        {
            Some(runs) if runs <= MAX_RUNS => Ok(Self(axes)),
            _ => Err(fault(
                "sweep",
                &format!("this makes more than {MAX_RUNS} runs; sweep fewer values"),
            )),
        }
    }

    pub fn runs(&self) -> usize {
        self.0.iter().map(|axis| axis.labels.len()).product()
    }

    /// The place on each axis. The last axis changes fastest.
    pub fn places(&self, mut run: usize) -> Vec<usize> {
        let mut places = vec![0; self.0.len()];
        for (place, axis) in places.iter_mut().zip(&self.0).rev() {
            (*place, run) = (run % axis.labels.len(), run / axis.labels.len());
        }
        places
    }

    /// The variants come last, so that one may take away what a key has set.
    pub fn overrides(&self, run: usize) -> Vec<Override> {
        let mut chosen: Vec<_> = self.0.iter().zip(self.places(run)).collect();
        chosen.sort_by_key(|(axis, _)| axis.is_variants);
        chosen
            .into_iter()
            .flat_map(|(axis, place)| axis.choices[place].clone())
            .collect()
    }

    /// The axis whose bands the report lays over each other.
    pub fn overlaid(&self) -> usize {
        self.0
            .iter()
            .rposition(|axis| axis.is_variants)
            .unwrap_or(self.0.len().saturating_sub(1))
    }
}

impl Axis {
    fn of_key(key: &str, values: Vec<Value>, place: String) -> Self {
        let label = |value: &Value| match value {
            Value::String(text) => text.clone().into(),
            Value::Integer(n) => (*n).into(),
            Value::Float(x) if x.is_finite() => (*x).into(),
            other => other.to_string().into(),
        };
        let labels = values.iter().map(label).collect();
        let choice = |value| {
            vec![Override {
                key: key.to_owned(),
                value,
                place: place.clone(),
            }]
        };
        Self {
            name: key.to_owned(),
            labels,
            is_variants: false,
            choices: values.into_iter().map(choice).collect(),
        }
    }

    fn of_variants(document: &Document, name: &str, variants: &Table) -> Self {
        let choice = |(variant, keys): (&String, &Value)| {
            let keys = keys
                .as_table()
                .into_iter()
                .flatten()
                .flat_map(|(key, value)| flattened(key, value));
            let place = |key: &str| document.place(&format!("sweep.{name}.{variant}.{key}"));
            keys.map(|(key, value)| Override {
                place: place(&key),
                key,
                value: value.clone(),
            })
            .collect()
        };
        let labels = variants
            .keys()
            .map(|variant| variant.clone().into())
            .collect();
        Self {
            name: name.to_owned(),
            labels,
            is_variants: true,
            choices: variants.iter().map(choice).collect(),
        }
    }
}

/// TOML reads a dotted key without quotes as tables within tables.
fn flattened<'a>(key: &str, value: &'a Value) -> Vec<(String, &'a Value)> {
    match value.as_table().filter(|table| !table.is_empty()) {
        Some(table) => table
            .iter()
            .flat_map(|(name, inner)| flattened(&format!("{key}.{name}"), inner))
            .collect(),
        None => vec![(key.to_owned(), value)],
    }
}
