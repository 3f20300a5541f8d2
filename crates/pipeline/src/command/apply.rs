//! `gustflow apply`: set points from a stored plan and the measurements so far.

use std::io;
use std::path::Path;

use gustflow_dispatch::Response;
use gustflow_series::ReadOptions;
use ndarray::{Array2, s};

use crate::base::clock::Horizon;
use crate::base::error::{Error, Result};
use crate::store::csv::Cell::{Number, Text, Whole};
use crate::store::csv::Table;
use crate::store::measurements;
use crate::store::plan::StoredPlan;

/// A limit counts as broken from here on, as in the check of a plan.
const TOLERANCE_MW: f64 = 1e-3;

pub fn run(folder: &Path, measured: &Path, options: ReadOptions) -> Result<String> {
    let stored = StoredPlan::read(folder)?;
    let measured_mw = measurements::read(measured, &stored.header, options)?;
    let unfit = |cause| Error::unreadable(folder, cause);
    let response = Response::new(&stored.problem, &stored.policy).map_err(unfit)?;
    let injections_mw = response.injections_mw(measured_mw.view()).map_err(unfit)?;
    warn_of_limits(&stored, &injections_mw).map_err(unfit)?;
    set_points(&stored, &injections_mw).map_err(|cause| Error::System(cause.to_string()))
}

fn set_points(stored: &StoredPlan, injections_mw: &Array2<f64>) -> io::Result<String> {
    let header = &stored.header;
    let stamps = Horizon::new(header.start, header.steps, header.step_minutes).stamps();
    let mut text = Vec::new();
    let mut table = Table::new(&mut text, ["step", "time", "kind", "id", "mw"])?;
    for (t, step) in injections_mw.columns().into_iter().enumerate() {
        for (label, &mw) in stored
            .problem
            .injectors()
            .zip(step)
            .take(stored.problem.device_count())
        {
            table.row([
                Whole(t + 1),
                Text(&stamps[t]),
                Text(label.kind),
                Text(&label.id.to_string()),
                Number(mw),
            ])?;
        }
    }
    table.finish()?;
    Ok(String::from_utf8_lossy(&text).into_owned())
}

fn warn_of_limits(
    stored: &StoredPlan,
    injections_mw: &Array2<f64>,
) -> Result<(), gustflow_dispatch::Error> {
    let known_steps = injections_mw.ncols();
    let mut whole_day_mw = stored.policy.means_mw();
    whole_day_mw
        .slice_mut(s![.., ..known_steps])
        .assign(injections_mw);
    let values = stored.problem.realise(whole_day_mw.view())?;
    for row in stored
        .scheduled
        .iter()
        .filter(|row| row.quantity.step < known_steps)
    {
        let value = values[row.position] + row.offset;
        let above = row
            .high
            .filter(|high| value > high + TOLERANCE_MW)
            .map(|high| ("above", high));
        let below = row
            .low
            .filter(|low| value < low - TOLERANCE_MW)
            .map(|low| ("below", low));
        let quantity = row.quantity;
        if let Some((side, limit)) = above.or(below)
            && let Some(label) = stored.problem.label(quantity.kind, quantity.index)
        {
            let (step, unit) = (quantity.step + 1, quantity.kind.unit());
            tracing::warn!(
                "step {step}: {} {} is at {value:.3} {unit}, {side} its limit of {limit:.3} {unit}",
                label.kind,
                label.id
            );
        }
    }
    Ok(())
}
