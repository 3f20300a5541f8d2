//! results.csv and the sweep's report.

use std::collections::BTreeMap;
use std::io::{self, Write};

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::axes::Axis;
use crate::error::Result;
use crate::files::VERSION;
use crate::output::folder::Folder;
use crate::output::table::Cell::{self, Number, Text, Whole};
use crate::output::table::Table;
use crate::report;
use crate::shard::{self, Shard, Work};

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
pub struct Results {
    pub title: String,
    pub study: String,
    pub axes: Vec<Axis>,
    pub overlaid: usize,
    pub rows: Vec<Row>,
}

impl Results {
    pub fn publish(mut self, folder: &Folder, shard: Option<(Shard, String)>) -> Result<String> {
        self.rows.sort_by_key(|row| row.run);
        let mut bytes = 0;
        for row in &mut self.rows {
            bytes += row
                .detail
                .as_ref()
                .map_or(0, |detail| detail.to_string().len());
            row.detail.take_if(|_| bytes > DETAIL_BYTES);
        }
        let mut draft = folder.draft()?;
        draft.text("study.toml", &self.study)?;
        let (title, axes, rows) = (&self.title, &self.axes, &self.rows);
        let view = serde_json::json!({ "title": title, "axes": axes, "overlaid": self.overlaid, "rows": rows, "version": VERSION });
        report::write(&mut draft, report::Page::Sweep, &view)?;
        if let Some((shard, job)) = shard {
            shard::write(&mut draft, shard, job, Work::Sweep(self.clone()))?;
        }
        draft.write("results.csv", |file| self.write_table(file))?;
        draft.publish()?;
        let mut statuses = BTreeMap::new();
        rows.iter()
            .for_each(|row| *statuses.entry(&row.status).or_insert(0) += 1);
        let statuses: Vec<String> = statuses
            .iter()
            .map(|(status, runs)| format!("{runs} {status}"))
            .collect();
        Ok(format!(
            "Runs           {}\n{}",
            if rows.is_empty() {
                "none".into()
            } else {
                statuses.join(", ")
            },
            folder.closing()
        ))
    }

    fn write_table(&self, out: impl Write) -> io::Result<()> {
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
