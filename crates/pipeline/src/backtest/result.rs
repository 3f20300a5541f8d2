//! A backtest's days, and their totals.

use std::collections::BTreeMap;

use chrono::NaiveDate;
use gustflow_dispatch::Kind;
use serde::{Deserialize, Serialize};

use super::day::Day;
use super::dispatch::DayResult;
use super::risk::{Count, Risk};
use super::skill::SeriesSkill;
use crate::study::Model;

/// Every backtest lists this many of [`Kind::ALL`]. The later ones are listed where they bind.
const ALWAYS_LISTED: usize = 5;

/// All that a backtest's outputs are made from.
#[derive(Clone, Serialize, Deserialize)]
pub struct BacktestResult {
    pub title: String,
    pub study: String,
    pub from: NaiveDate,
    pub to: NaiveDate,
    pub model: Model,
    pub epsilon: f64,
    pub step_minutes: u32,
    pub forecast_only: bool,
    /// The shares of the load and of the wind.
    #[serde(default)]
    pub reserve_rules: Vec<(f64, f64)>,
    pub names: Vec<String>,
    pub warnings: Vec<String>,
    pub inputs: serde_json::Value,
    pub days: Vec<Day>,
}

pub const COSTS: [&str; 4] = [
    "expected_cost",
    "realised_cost",
    "perfect_foresight_cost",
    "fixed_shares_cost",
];

#[derive(Serialize)]
pub struct Totals {
    #[serde(flatten)]
    pub all: Risk,
    pub by_kind: BTreeMap<&'static str, Risk>,
}

/// Summed over the days that have all four.
#[derive(Serialize)]
pub struct Costs {
    pub days: usize,
    #[serde(flatten)]
    pub sums: BTreeMap<&'static str, f64>,
    pub fixed_shares_infeasible_days: usize,
}

impl DayResult {
    /// One for each of [`COSTS`].
    pub fn costs(&self) -> [Option<f64>; 4] {
        [
            self.expected_cost,
            self.realised_cost,
            self.perfect_foresight_cost,
            self.fixed_shares_cost,
        ]
    }
}

impl Day {
    pub fn status(&self) -> &str {
        match &self.dispatch {
            Some(result) => &result.status,
            None if self.skipped.is_some() => "skipped",
            None => "forecast",
        }
    }

    pub fn broken(&self) -> Option<Count> {
        self.dispatch
            .as_ref()
            .map(|result| result.broken.iter().copied().sum())
    }
}

impl BacktestResult {
    pub fn days_by_status(&self) -> BTreeMap<&str, usize> {
        let mut statuses = BTreeMap::new();
        for day in &self.days {
            *statuses.entry(day.status()).or_insert(0) += 1;
        }
        statuses
    }

    pub fn skill(&self) -> Vec<SeriesSkill> {
        self.names
            .iter()
            .zip(0..)
            .map(|(name, j)| SeriesSkill::of(name, j, &self.days))
            .collect()
    }

    pub fn risk(&self) -> Totals {
        let mut by_kind = BTreeMap::new();
        for (k, kind) in Kind::ALL.iter().enumerate() {
            let counts: Vec<Count> = self
                .played()
                .filter_map(|day| day.broken.get(k).copied())
                .collect();
            let risk = Risk::of(&counts);
            if k < ALWAYS_LISTED || risk.binding > 0 {
                by_kind.insert(kind.name(), risk);
            }
        }
        Totals {
            all: Risk::of(&self.days.iter().filter_map(Day::broken).collect::<Vec<_>>()),
            by_kind,
        }
    }

    fn played(&self) -> impl Iterator<Item = &DayResult> {
        self.days.iter().filter_map(|day| day.dispatch.as_ref())
    }

    pub fn all_warnings(&self) -> Vec<String> {
        let mut warnings = self.warnings.clone();
        let skipped: Vec<&String> = self
            .days
            .iter()
            .filter_map(|day| day.skipped.as_ref())
            .collect();
        warnings.extend(
            skipped
                .first()
                .map(|cause| format!("{} days are skipped; the first: {cause}", skipped.len())),
        );
        let fell_back = self
            .days
            .iter()
            .filter(|day| day.skipped.is_none() && !day.is_calibrated)
            .count();
        if self.model == Model::Calibrated && fell_back > 0 {
            warnings.push(format!(
                "{fell_back} days have too little history to calibrate, and fall back to the plain process"
            ));
        }
        let planless = self
            .played()
            .filter(|played| played.expected_cost.is_none())
            .count();
        let unforeseen = self
            .played()
            .filter(|day| day.realised_cost.is_some() && day.perfect_foresight_cost.is_none())
            .count();
        if unforeseen > 0 {
            warnings.push(format!("on {unforeseen} days not even perfect foresight keeps every limit, and they are left out of `cost`"));
        }
        let unrivalled = self
            .days
            .iter()
            .filter(|day| {
                day.operated.is_empty()
                    && day
                        .dispatch
                        .as_ref()
                        .is_some_and(|own| own.realised_cost.is_some())
            })
            .count();
        if unrivalled > 0 {
            warnings.push(format!("on {unrivalled} days a rival method found no plan, and they are left out of `operated`"));
        }
        warnings.extend(
            (planless > 0).then(|| {
                format!("{planless} days have no plan and count in neither risk nor cost")
            }),
        );
        warnings
    }

    pub fn costs(&self) -> Costs {
        let whole: Vec<&DayResult> = self
            .played()
            .filter(|played| played.costs().iter().all(Option::is_some))
            .collect();
        let sum = |k: usize| {
            whole
                .iter()
                .filter_map(|played| played.costs()[k])
                .fold(0.0, |sum, cost| sum + cost)
        };
        Costs {
            days: whole.len(),
            sums: COSTS
                .into_iter()
                .zip(0..)
                .map(|(name, k)| (name, sum(k)))
                .collect(),
            fixed_shares_infeasible_days: whole
                .iter()
                .filter(|played| !played.fixed_shares_feasible)
                .count(),
        }
    }
}
