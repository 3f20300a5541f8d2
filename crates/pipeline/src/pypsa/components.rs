//! The components of one kind, such as the generators: their table, and their series.

use std::collections::{HashMap, HashSet};
use std::fmt::Display;
use std::path::Path;

use super::findings::{Findings, Subject};
use super::sheet::{Row, Sheet};
use crate::base::error::{Error, Result};

/// The inputs that may change with time. Any other series is a result, or the user's own.
const SERIES: [&str; 24] = [
    "p_set",
    "p_min_pu",
    "p_max_pu",
    "marginal_cost",
    "marginal_cost_quadratic",
    "marginal_cost_storage",
    "stand_by_cost",
    "start_up_cost",
    "shut_down_cost",
    "ramp_limit_up",
    "ramp_limit_down",
    "efficiency",
    "efficiency_store",
    "efficiency_dispatch",
    "standing_loss",
    "inflow",
    "spill_cost",
    "state_of_charge_set",
    "p_dispatch_set",
    "p_store_set",
    "e_min_pu",
    "e_max_pu",
    "e_set",
    "s_max_pu",
];

/// An export, and what holds for all its files.
#[derive(Clone, Copy)]
pub(super) struct Folder<'a> {
    pub path: &'a Path,
    pub steps: usize,
    pub step_hours: f64,
    /// Of PyPSA; the newest if it is not known.
    pub version: [u32; 3],
    pub findings: &'a Findings,
}

pub(super) struct Components<'a> {
    folder: Folder<'a>,
    noun: &'static str,
    sheet: Sheet,
    name_column: usize,
    /// By attribute, then by component.
    series: HashMap<&'static str, HashMap<String, Vec<f64>>>,
}

#[derive(Clone, Copy)]
pub(super) struct Component<'a> {
    pub name: &'a str,
    pub folder: Folder<'a>,
    of: &'a Components<'a>,
    row: &'a Row,
}

impl<'a> Folder<'a> {
    pub fn components(self, list: &str, noun: &'static str) -> Result<Components<'a>> {
        let mut components = Components::new(
            self,
            noun,
            Sheet::read(&self.path.join(format!("{list}.csv")))?,
        )?;
        for attribute in SERIES.into_iter().chain(["phase_shift"]) {
            let sheet = Sheet::read(&self.path.join(format!("{list}-{attribute}.csv")))?;
            if sheet.headers.len() > 1 {
                let columns = components.columns(&sheet)?;
                components.series.insert(attribute, columns);
            }
        }
        Ok(components)
    }
}

impl<'a> Components<'a> {
    pub fn new(folder: Folder<'a>, noun: &'static str, sheet: Sheet) -> Result<Self> {
        if sheet.column("scenario").is_some() {
            return Err(Error::Input(format!(
                "{}: scenarios are not modelled; export one of them, from n.get_scenario()",
                sheet.file
            )));
        }
        // Older versions head the names with the component's class.
        let is_class = sheet
            .headers
            .first()
            .is_some_and(|first| first.eq_ignore_ascii_case(&noun.replace(' ', "")));
        let name_column = sheet.column("name").filter(|_| !is_class).unwrap_or(0);
        let mut seen = HashSet::new();
        if let Some(row) = sheet
            .rows
            .iter()
            .find(|row| !seen.insert(&row.cells[name_column]))
        {
            let name = &row.cells[name_column];
            return Err(Error::Input(format!(
                "{}:{}: {noun} `{name}` is given twice; keep one row",
                sheet.file, row.line
            )));
        }
        Ok(Self {
            folder,
            noun,
            sheet,
            name_column,
            series: HashMap::new(),
        })
    }

    pub fn all(&self) -> impl Iterator<Item = Component<'_>> {
        self.sheet.rows.iter().map(|row| Component {
            name: &row.cells[self.name_column],
            folder: self.folder,
            of: self,
            row,
        })
    }

    pub fn active(&self) -> impl Iterator<Item = Component<'_>> {
        self.all()
            .filter(|component| component.flag("active", true))
    }

    fn columns(&self, sheet: &Sheet) -> Result<HashMap<String, Vec<f64>>> {
        let fault =
            |line: u64, cause: String| Error::Input(format!("{}:{line}: {cause}", sheet.file));
        if sheet.rows.len() != self.folder.steps {
            let (rows, steps) = (sheet.rows.len(), self.folder.steps);
            return Err(fault(
                1,
                format!("has {rows} rows for {steps} snapshots; give one for each"),
            ));
        }
        let names: HashSet<&str> = self.all().map(|component| component.name).collect();
        let column = |(c, name): (usize, &String)| {
            if !names.contains(name.as_str()) {
                return Err(fault(
                    1,
                    format!(
                        "column `{name}` names no {} of {}; correct or remove it",
                        self.noun, self.sheet.file
                    ),
                ));
            }
            let number = |row: &Row| {
                let cell = &row.cells[c];
                sheet.number(cell).ok_or_else(|| {
                    fault(
                        row.line,
                        format!("`{cell}` in column `{name}` is not a number; correct it"),
                    )
                })
            };
            Ok((
                name.clone(),
                sheet.rows.iter().map(number).collect::<Result<_>>()?,
            ))
        };
        sheet
            .headers
            .iter()
            .enumerate()
            .skip(1)
            .map(column)
            .collect()
    }
}

impl<'a> Component<'a> {
    pub fn refuse(self, reason: impl Display) {
        self.folder
            .findings
            .refuse(self.subject(), reason.to_string());
    }

    pub fn require(self, holds: bool, reason: &str) {
        if !holds {
            self.refuse(reason);
        }
    }

    /// Where an older PyPSA left out what is now read.
    pub fn warn_before(self, version: [u32; 3], what: &str) {
        if self.folder.version < version {
            let reason = format!(
                "{what} counts here, but the PyPSA that wrote this file ignored it, and found another optimum"
            );
            self.folder.findings.warn(self.subject(), reason);
        }
    }

    fn subject(self) -> Subject<'a> {
        Subject {
            place: format!("{}:{}", self.of.sheet.file, self.row.line),
            noun: self.of.noun,
            name: self.name,
        }
    }

    pub fn headers(self) -> &'a [String] {
        &self.of.sheet.headers
    }

    pub fn text(self, attribute: &str) -> &'a str {
        self.of.sheet.text(self.row, attribute)
    }

    pub fn flag(self, attribute: &str, default: bool) -> bool {
        match self.text(attribute).to_lowercase().as_str() {
            "" => default,
            "true" | "1" | "1.0" | "wahr" => true,
            "false" | "0" | "0.0" | "falsch" => false,
            other => {
                self.refuse(format!("`{attribute}` is `{other}`; write True or False"));
                default
            }
        }
    }

    fn listed(self, attribute: &str, default: f64) -> f64 {
        let cell = self.text(attribute);
        let number = self.of.sheet.number(cell).unwrap_or_else(|| {
            self.refuse(format!(
                "`{attribute}` is `{cell}`; write a number, with the decimal mark of the others"
            ));
            default
        });
        if number.is_nan() { default } else { number }
    }

    /// One value a step. A default of NaN stands for none.
    pub fn series(self, attribute: &str, default: f64) -> Vec<f64> {
        let Some(values) = self
            .of
            .series
            .get(attribute)
            .and_then(|columns| columns.get(self.name))
        else {
            return vec![self.listed(attribute, default); self.folder.steps];
        };
        if let Some(step) = values
            .iter()
            .position(|value| value.is_nan() && !default.is_nan())
        {
            self.refuse(format!(
                "its series of `{attribute}` has no value for snapshot {}; give one",
                step + 1
            ));
            return vec![default; values.len()];
        }
        values.clone()
    }

    /// Of an attribute that is modelled only as a constant.
    pub fn number(self, attribute: &str, default: f64) -> f64 {
        let values = self.series(attribute, default);
        if values
            .iter()
            .any(|value| *value != values[0] && !(value.is_nan() && values[0].is_nan()))
        {
            self.refuse(format!(
                "`{attribute}` changes with time, which is not modelled; give it one value"
            ));
        }
        values[0]
    }

    /// The same, where it must be finite, and 0 or more.
    pub fn amount(self, attribute: &str, default: f64) -> f64 {
        let amount = self.number(attribute, default);
        if amount < 0.0 || amount.is_infinite() {
            self.refuse(format!(
                "`{attribute}` is negative or infinite, which is not modelled; give 0 or more"
            ));
        }
        amount
    }

    /// The same, where it must be above 0 and at most 1.
    pub fn efficiency(self, attribute: &str) -> f64 {
        let share = self.number(attribute, 1.0);
        if share <= 0.0 || share > 1.0 {
            self.refuse(format!(
                "`{attribute}` is not modelled at 0 or less, or above 1; give a share between them"
            ));
        }
        share
    }

    /// Refuses each of these attributes unless it has its default.
    pub fn without(self, attributes: &[(&str, f64)]) {
        for &(attribute, default) in attributes {
            if self
                .series(attribute, default)
                .iter()
                .any(|value| *value != default && !value.is_nan())
            {
                self.refuse(format!("`{attribute}` is not modelled; remove it"));
            }
        }
    }

    /// `p_nom`, `e_nom` or `s_nom`, which must not be a decision.
    pub fn capacity(self, attribute: &str) -> f64 {
        if self.flag(&format!("{attribute}_extendable"), false) {
            self.refuse(format!("`{attribute}_extendable` asks to plan capacity; solve it in PyPSA, then call n.optimize.fix_optimal_capacities()"));
        }
        self.without(&[(&format!("{attribute}_mod"), 0.0)]);
        self.require(
            !self.flag("maintainable", false),
            "`maintainable` is not modelled; put the outage into `p_max_pu`",
        );
        let capacity = self.number(attribute, 0.0);
        if capacity < 0.0 {
            self.refuse(format!("`{attribute}` is negative; give 0 or more"));
        }
        capacity
    }

    /// What one unit of its p injects.
    pub fn sign(self, default: f64) -> f64 {
        let sign = self.number("sign", default);
        self.require(
            sign.is_finite() && sign != 0.0,
            "`sign` is 0 or infinite; give another number",
        );
        sign
    }

    /// `p_set`, which is NaN where p is free.
    pub fn set_points(self) -> Vec<f64> {
        let has_series = self
            .of
            .series
            .get("p_set")
            .is_some_and(|columns| columns.contains_key(self.name));
        let listed = self.listed("p_set", f64::NAN);
        if has_series || listed.is_nan() {
            return self.series("p_set", f64::NAN);
        }
        // Before 1.0 the default was 0, and was written out.
        if listed == 0.0 && self.folder.version < [1, 0, 0] {
            return vec![f64::NAN; self.folder.steps];
        }
        self.warn_before([1, 2, 3], "a static `p_set`");
        vec![listed; self.folder.steps]
    }
}
