//! backtest.json, days.csv and forecasts.csv.

use std::collections::BTreeMap;
use std::io::{self, Write};

use serde_json::{Value, json};

use super::csv::Cell::{Number, Text, Whole};
use super::csv::Table;
use super::folder::Draft;
use crate::backtest::{BacktestResult, COSTS, Comparison, Count, Day, DayResult, SHAPES};
use crate::base::clock::stamp;
use crate::base::error::Result;
use crate::base::files::{FORMAT_VERSION, VERSION};

/// The kinds that have columns of their own in days.csv: the first of the list of kinds.
const KINDS: [&str; 5] = [
    "generation",
    "ramp",
    "storage_power",
    "storage_energy",
    "line",
];

fn operated(comparison: &Comparison) -> Value {
    comparison
        .methods
        .iter()
        .map(|method| (method.name, json!(method)))
        .collect()
}

fn operation(comparison: &Comparison) -> Value {
    let of_day = |day: &&Day| {
        let bills = comparison
            .methods
            .iter()
            .map(|method| (method.name, json!(day.operated[method.place].bill)));
        [("date", json!(day.date))]
            .into_iter()
            .chain(bills)
            .collect::<Value>()
    };
    json!({ "reserve_rules": comparison.rules, "days": comparison.days.iter().map(of_day).collect::<Value>() })
}

impl BacktestResult {
    /// The content of backtest.json.
    pub fn summary(&self) -> Value {
        let covered = |k: usize| {
            self.days
                .iter()
                .map(|day| day.covered[k])
                .sum::<Count>()
                .share()
        };
        let coverage: BTreeMap<_, _> = SHAPES
            .iter()
            .zip(0..)
            .map(|(shape, k)| (shape, covered(k)))
            .collect();
        let comparison = self.comparison();
        let is_dispatched = !self.forecast_only;
        json!({
            "format_version": FORMAT_VERSION,
            "from": self.from,
            "to": self.to,
            "days": self.days.len(),
            "days_by_status": self.days_by_status(),
            "model": self.model,
            "epsilon": self.epsilon,
            "step_minutes": self.step_minutes,
            "warnings": self.all_warnings(),
            "risk": is_dispatched.then(|| self.risk()),
            "cost": is_dispatched.then(|| self.costs()),
            "operated": comparison.as_ref().map(operated),
            "operation": comparison.as_ref().map(operation),
            "coverage_90": coverage,
            "series": self.skill(),
            "version": VERSION,
            "inputs": self.inputs,
        })
    }

    pub fn write_tables(&self, draft: &mut Draft) -> Result<()> {
        if let Some(comparison) = self.comparison() {
            draft.write(super::operation::FILE, |file| {
                super::operation::write(file, &comparison, self.step_minutes)
            })?;
        }
        draft.write("days.csv", |file| self.write_days(file))?;
        draft.write("forecasts.csv", |file| self.write_forecasts(file))
    }

    fn write_days(&self, out: impl Write) -> io::Result<()> {
        let counts = KINDS
            .iter()
            .flat_map(|kind| ["binding", "broken"].map(|what| format!("{kind}_{what}")));
        let counts: Vec<String> = counts.collect();
        let others = [
            "storage_start_mwh",
            "storage_end_mwh",
            "largest_excess_mw",
            "lambda_margin",
            "binding",
            "broken",
        ];
        let header = ["date", "status"]
            .into_iter()
            .chain(COSTS)
            .chain(others)
            .chain(counts.iter().map(String::as_str));
        let mut table = Table::new(out, header.chain(["note"]))?;
        for day in &self.days {
            let (date, played) = (day.date.to_string(), day.dispatch.as_ref());
            let amounts = played.map_or([None; 3], |p| {
                [p.storage_mwh.0, p.storage_mwh.1, p.largest_excess_mw].map(Some)
            });
            let numbers = played
                .map_or([None; 4], DayResult::costs)
                .into_iter()
                .chain(amounts)
                .chain([day.margin]);
            let by_kind =
                (0..KINDS.len()).map(|k| played.and_then(|played| played.broken.get(k).copied()));
            let pair = |count: Option<Count>| {
                count.map_or([Text(""), Text("")], |count| {
                    [Whole(count.cases), Whole(count.hits)]
                })
            };
            let cells = [Text(&date), Text(day.status())]
                .into_iter()
                .chain(numbers.map(|x| Number(x.unwrap_or(f64::NAN))));
            let cells = cells.chain(std::iter::once(day.broken()).chain(by_kind).flat_map(pair));
            table.row(cells.chain([Text(day.skipped.as_deref().unwrap_or(""))]))?;
        }
        table.finish()
    }

    fn write_forecasts(&self, out: impl Write) -> io::Result<()> {
        let mut table = Table::new(
            out,
            ["origin", "farm", "step", "mean_mw", "std_mw", "actual_mw"],
        )?;
        for day in &self.days {
            let origin = day.origin.map(stamp).unwrap_or_default();
            for (series, name) in day.series.iter().zip(&self.names) {
                for ((forecast, actual), step) in series
                    .forecasts
                    .iter()
                    .take(1)
                    .flatten()
                    .zip(&series.actual_mw)
                    .zip(1..)
                {
                    let ((mean, std), actual) = (
                        forecast.unwrap_or((f64::NAN, f64::NAN)),
                        actual.unwrap_or(f64::NAN),
                    );
                    table.row([
                        Text(&origin),
                        Text(name),
                        Whole(step),
                        Number(mean),
                        Number(std),
                        Number(actual),
                    ])?;
                }
            }
        }
        table.finish()
    }
}
