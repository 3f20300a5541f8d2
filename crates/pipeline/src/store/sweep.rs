//! results.csv.

use std::collections::BTreeMap;
use std::io::{self, Write};

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::csv::Cell::{self, Number, Text, Whole};
use super::csv::Table;
use super::summary::Summary;
use crate::study::sweep::Axis;

/// The most that the runs' bands add to the report.
const DETAIL_BYTES: usize = 6 << 20;

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Row {
    /// From 0.
    pub run: usize,
    /// On each axis.
    pub places: Vec<usize>,
    pub status: String,
    pub expected_cost: Option<f64>,
    /// Of the dispatch, without the forecast that runs share.
    pub seconds: Option<f64>,
    pub cost_of_uncertainty: Option<f64>,
    pub storage_share: Option<f64>,
    pub max_violation_mw: Option<f64>,
    pub method: String,
    pub iterations: Option<usize>,
    pub message: String,
    pub warnings: Vec<String>,
    /// What the run's own report would show.
    pub detail: Option<Value>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct SweepResult {
    pub title: String,
    pub study: String,
    pub axes: Vec<Axis>,
    pub overlaid: usize,
    pub rows: Vec<Row>,
}

impl Row {
    pub fn of(summary: Summary) -> Self {
        let message = summary.message.unwrap_or_default();
        Self {
            status: summary.status.to_owned(),
            expected_cost: summary.expected_cost,
            seconds: Some(summary.solver.seconds),
            cost_of_uncertainty: summary.cost_of_uncertainty,
            storage_share: summary.uncertainty_shares.map(|shares| shares.storage),
            max_violation_mw: summary.max_violation_mw,
            method: summary.solver.method.to_owned(),
            iterations: Some(summary.solver.iterations),
            message: message
                .lines()
                .take(2)
                .map(str::trim)
                .collect::<Vec<_>>()
                .join(" "),
            warnings: summary.warnings,
            ..Self::default()
        }
    }
}

impl SweepResult {
    /// Puts the runs in order, and drops the bands that the report has no room for.
    pub fn tidy(&mut self) {
        self.rows.sort_by_key(|row| row.run);
        let mut bytes = 0;
        for row in &mut self.rows {
            bytes += row
                .detail
                .as_ref()
                .map_or(0, |detail| detail.to_string().len());
            row.detail.take_if(|_| bytes > DETAIL_BYTES);
        }
    }

    pub fn runs_by_status(&self) -> BTreeMap<&str, usize> {
        let mut statuses = BTreeMap::new();
        for row in &self.rows {
            *statuses.entry(row.status.as_str()).or_insert(0) += 1;
        }
        statuses
    }

    pub fn write_table(&self, out: impl Write) -> io::Result<()> {
        let own = "status,expected_cost,seconds,cost_of_uncertainty,storage_share,max_violation_mw,method,iterations,message";
        let mut table = Table::new(
            out,
            self.axes
                .iter()
                .map(|axis| axis.name.as_str())
                .chain(own.split(',')),
        )?;
        for row in &self.rows {
            let labels = self
                .axes
                .iter()
                .zip(&row.places)
                .map(|(axis, &at)| axis.labels.get(at).map_or(Text(""), cell));
            let numbers = [
                row.expected_cost,
                row.seconds,
                row.cost_of_uncertainty,
                row.storage_share,
                row.max_violation_mw,
            ];
            let cells = labels
                .chain([Text(&row.status)])
                .chain(numbers.map(|x| Number(x.unwrap_or(f64::NAN))));
            table.row(cells.chain([
                Text(&row.method),
                row.iterations.map_or(Text(""), Whole),
                Text(&row.message),
            ]))?;
        }
        table.finish()
    }
}

fn cell(label: &Value) -> Cell<'_> {
    let number = label
        .as_u64()
        .map(|n| Whole(n as usize))
        .or(label.as_f64().map(Number));
    number.unwrap_or(Text(label.as_str().unwrap_or("")))
}
