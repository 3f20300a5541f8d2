//! The snapshots as steps of one length.

use std::path::Path;

use chrono::{NaiveDate, NaiveDateTime, TimeDelta};

use super::sheet::{Row, Sheet};
use crate::base::error::{Error, Result};

const MOST_STEPS: usize = 2016;

pub(super) struct Snapshots {
    pub steps: usize,
    pub step_minutes: i64,
    /// If they are times, a step apart.
    pub start: Option<NaiveDateTime>,
}

impl Snapshots {
    pub fn read(folder: &Path) -> Result<Self> {
        let sheet = Sheet::read(&folder.join("snapshots.csv"))?;
        let fault = |cause: String| Err(Error::Input(format!("{}: {cause}", sheet.file)));
        if sheet.column("period").is_some() {
            return fault(
                "investment periods (`period`) are not modelled; export the snapshots of one"
                    .into(),
            );
        }
        let steps = sheet.rows.len().max(1);
        if steps > MOST_STEPS {
            return fault(format!(
                "has {steps} snapshots, and a plan has at most {MOST_STEPS} steps; export a day, as n.copy(snapshots=n.snapshots[:24]) gives"
            ));
        }
        let (objective, hours) = (weight(&sheet, "objective")?, weight(&sheet, "stores")?);
        if objective != hours {
            return fault(format!(
                "the weights `objective` ({objective}) and `stores` ({hours}) differ, which is not modelled; set both to the hours of a snapshot"
            ));
        }
        let minutes = (60.0 * hours).round();
        if !(1.0..=1440.0).contains(&minutes) || (60.0 * hours - minutes).abs() > 1e-4 * minutes {
            return fault(format!(
                "a weight of {hours} is no step of 1 to 1440 whole minutes; set it to the hours of a snapshot"
            ));
        }
        let step_minutes = minutes as i64;
        Ok(Self {
            steps,
            step_minutes,
            start: start(&sheet, TimeDelta::minutes(step_minutes)),
        })
    }
}

fn weight(sheet: &Sheet, name: &str) -> Result<f64> {
    let name = if sheet.column(name).is_some() {
        name
    } else {
        "weightings"
    };
    let mut first = None;
    for row in &sheet.rows {
        let cell = sheet.text(row, name);
        let weight = sheet
            .number(cell)
            .map(|weight| if weight.is_nan() { 1.0 } else { weight });
        if weight.is_none() || *first.get_or_insert(weight) != weight {
            return Err(Error::Input(format!(
                "{}:{}: the weight `{name}` is `{cell}`, and uneven weights are not modelled; give every snapshot the same number",
                sheet.file, row.line
            )));
        }
    }
    Ok(first.flatten().unwrap_or(1.0))
}

fn start(sheet: &Sheet, step: TimeDelta) -> Option<NaiveDateTime> {
    let column = sheet.column("snapshot").unwrap_or(0);
    let time = |row: &Row| {
        let text = row.cells[column].replace(' ', "T");
        text.parse()
            .ok()
            .or_else(|| Some(text.parse::<NaiveDate>().ok()?.into()))
    };
    let times: Vec<NaiveDateTime> = sheet.rows.iter().map(time).collect::<Option<_>>()?;
    let is_on_a_step = |time: &NaiveDateTime| time.and_utc().timestamp() % step.num_seconds() == 0;
    times
        .first()
        .copied()
        .filter(is_on_a_step)
        .filter(|_| times.windows(2).all(|pair| pair[1] - pair[0] == step))
}
