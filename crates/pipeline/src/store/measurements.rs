//! The measurements that `apply` is given, on the steps of a plan.

use std::path::Path;

use gustflow_series::{ReadOptions, Regular, Series, read_all, read_steps};
use ndarray::Array2;

use super::summary::PlanHeader;
use crate::base::clock::{Horizon, parse_zone};
use crate::base::error::{Error, Result};

/// Disturbance × step, as injections, up to the last step that has them all.
pub fn read(path: &Path, header: &PlanHeader, mut options: ReadOptions) -> Result<Array2<f64>> {
    let fault = |message: String| Error::Input(format!("{}: {message}", path.display()));
    let columns: Vec<(String, Vec<f64>)> = match (read_steps(path, &options)?, header.start) {
        (Some(columns), _) => columns,
        (None, None) => {
            return Err(fault(
                "the plan has no start time, so this needs a `step` column; add one".into(),
            ));
        }
        (None, Some(start)) => {
            options.timezone = options.timezone.or(parse_zone(&header.timezone).ok());
            let horizon = Horizon::new(Some(start), header.steps, header.step_minutes);
            let all = read_all(&[path.to_owned()], None, &options)?;
            all.iter()
                .map(|series| (series.name().to_owned(), on_steps(series, &horizon)))
                .collect()
        }
    };
    let mut rows: Vec<&[f64]> = Vec::new();
    for name in header
        .disturbances
        .iter()
        .map(|disturbance| &disturbance.name)
    {
        let plain = |text: &str| {
            text.trim_start_matches('\'')
                .split_whitespace()
                .collect::<Vec<_>>()
                .join(" ")
                .to_lowercase()
        };
        let is_named = |column: &&(String, _)| {
            column
                .0
                .split(", ")
                .chain([&*column.0])
                .any(|label| plain(label) == plain(name))
        };
        let (mut named, listed) = (
            columns.iter().filter(is_named),
            columns.iter().take(30).map(|column| &*column.0),
        );
        match (named.next(), named.next()) {
            (Some(column), None) => rows.push(&column.1),
            (None, _) => {
                return Err(fault(format!(
                    "has no column `{name}`, only: {}; add it",
                    listed.collect::<Vec<_>>().join(", ")
                )));
            }
            _ => return Err(fault(format!("has several columns `{name}`; keep one"))),
        }
    }
    let known = |row: &&[f64]| {
        row.iter()
            .rposition(|mw| !mw.is_nan())
            .map_or(0, |last| last + 1)
    };
    let (steps, most) = (
        rows.iter().map(known).min().unwrap_or(header.steps),
        rows.iter().map(known).max().unwrap_or(0),
    );
    if most > header.steps {
        return Err(fault(format!(
            "has step {most}, but the plan ends with step {}; leave the later ones out",
            header.steps
        )));
    }
    for (row, disturbance) in rows.iter().zip(&header.disturbances) {
        let (name, end) = (&disturbance.name, known(row));
        if let Some(step) = row[..steps]
            .iter()
            .position(|mw| mw.is_nan())
            .or((end == 0).then_some(0))
        {
            let remedy = "give every step from the plan's start on";
            return Err(fault(format!(
                "`{name}` has no value for step {}; {remedy}",
                step + 1
            )));
        }
        if end < most {
            tracing::warn!(
                "`{name}` has no value for step {}, so the set points end before it",
                end + 1
            );
        }
    }
    Ok(Array2::from_shape_fn((rows.len(), steps), |(j, t)| {
        rows[j][t] * header.disturbances[j].scale
    }))
}

fn on_steps(series: &Series, horizon: &Horizon) -> Vec<f64> {
    let (start, mut points) = (horizon.start.unwrap_or_default(), series.points().to_vec());
    // A lone row does not say how long it lasts, and a row that skips steps must not fill them.
    let is_stepwise = points
        .iter()
        .all(|point| (point.start - start).num_seconds() % horizon.step().num_seconds() == 0);
    if is_stepwise {
        points
            .iter_mut()
            .for_each(|point| point.seconds = 60 * horizon.step_minutes);
    }
    Regular::resample(&points, start, 60 * horizon.step_minutes, horizon.steps()).mw
}
