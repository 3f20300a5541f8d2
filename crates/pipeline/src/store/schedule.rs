//! schedule.csv.

use std::io::{self, Write};
use std::path::Path;

use gustflow_dispatch::{Label, Moments, Plan, Problem};
use ndarray::s;
use rayon::prelude::*;
use serde::Deserialize;

use super::csv::Cell::{Number, Text, Whole};
use super::csv::Table;
use crate::base::error::{Error, Result};

pub const FILE: &str = "schedule.csv";
const HEADER: &str = "step,time,kind,id,mean,std,band_low,band_high,limit_low,limit_high";

/// One device's or branch's quantity, or one disturbance, over the steps.
pub struct Track {
    pub label: Label,
    /// Among those of its kind.
    pub index: usize,
    pub rows: Vec<Row>,
}

#[derive(Debug, Clone)]
pub struct Row {
    /// From 0.
    pub step: usize,
    pub moments: Moments,
    pub band: (f64, f64),
    pub limits: (f64, f64),
}

/// What `apply` reads of a row.
#[derive(Deserialize)]
pub(super) struct StoredRow {
    /// From 1.
    pub step: usize,
    pub kind: String,
    /// As [`as_text`](super::csv::as_text) wrote it.
    pub id: String,
    pub mean: f64,
    pub limit_low: Option<f64>,
    pub limit_high: Option<f64>,
}

/// By kind and id, and the disturbances last.
pub fn tracks(problem: &Problem, plan: &Plan) -> Vec<Track> {
    let mut tracks = Vec::new();
    let mut first = 0;
    for quantities in problem
        .quantities()
        .chunk_by(|a, b| (a.kind, a.index) == (b.kind, b.index))
    {
        let row = |at: usize| {
            let (limit, moments) = (problem.limits()[at], plan.moments[at]);
            Row {
                step: problem.quantities()[at].step,
                moments,
                band: limit.band(moments),
                limits: (limit.low, limit.high),
            }
        };
        let (kind, index) = (quantities[0].kind, quantities[0].index);
        let rows = (first..first + quantities.len()).map(row).collect();
        tracks.extend(
            problem
                .label(kind, index)
                .map(|label| Track { label, index, rows }),
        );
        first += quantities.len();
    }
    for (index, label) in problem.injectors().skip(problem.device_count()).enumerate() {
        let rows =
            (0..problem.setup().steps()).map(|step| disturbance_row(problem, plan, index, step));
        tracks.push(Track {
            label: label.clone(),
            index,
            rows: rows.collect(),
        });
    }
    tracks
}

fn disturbance_row(problem: &Problem, plan: &Plan, index: usize, step: usize) -> Row {
    let row = plan.policy.steps()[step].row(problem.device_count() + index);
    let germs = row.slice(s![1..]);
    let moments = Moments {
        mean: row[0],
        std: germs.dot(&germs).sqrt(),
    };
    let reach = problem.setup().lambda * moments.std;
    Row {
        step,
        moments,
        band: (moments.mean - reach, moments.mean + reach),
        limits: (f64::NEG_INFINITY, f64::INFINITY),
    }
}

pub(super) fn write(mut out: impl Write, tracks: &[Track], stamps: &[String]) -> io::Result<()> {
    Table::new(&mut out, HEADER.split(','))?.finish()?;
    let text_of = |tracks: &[Track]| {
        let mut text = Vec::new();
        write_rows(&mut text, tracks, stamps).map(|()| text)
    };
    for batch in tracks.chunks(1024) {
        for text in batch.par_chunks(32).map(text_of).collect::<Vec<_>>() {
            out.write_all(&text?)?;
        }
    }
    Ok(())
}

fn write_rows(out: impl Write, tracks: &[Track], stamps: &[String]) -> io::Result<()> {
    let mut table = Table::continued(out);
    for track in tracks {
        let id = track.label.id.to_string();
        for row in &track.rows {
            let keys = [
                Whole(row.step + 1),
                Text(&stamps[row.step]),
                Text(track.label.kind),
                Text(&id),
            ];
            let values = [
                row.moments.mean,
                row.moments.std,
                row.band.0,
                row.band.1,
                row.limits.0,
                row.limits.1,
            ];
            table.row(keys.into_iter().chain(values.map(Number)))?;
        }
    }
    table.finish()
}

pub(super) fn read(path: &Path) -> Result<Vec<StoredRow>> {
    let rows = csv::Reader::from_path(path).and_then(|mut reader| reader.deserialize().collect());
    rows.map_err(|cause| Error::unreadable(path, cause))
}
