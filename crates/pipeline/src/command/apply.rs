//! `gustflow apply`: set points from a stored plan and the measurements so far.

use std::io;
use std::path::Path;

use gustflow_dispatch::{Aim, Response};
use gustflow_series::ReadOptions;
use ndarray::{Array2, s};

use crate::base::clock::Horizon;
use crate::base::error::{Error, Result};
use crate::planning::Course;
use crate::store::csv::Cell::{Number, Text, Whole};
use crate::store::csv::Table;
use crate::store::measurements;
use crate::store::plan::StoredPlan;

/// A limit counts as broken from here on, as in the check of a plan.
const TOLERANCE_MW: f64 = 1e-3;

/// With `is_safe`, the set points keep every machine's limit.
pub fn run(folder: &Path, measured: &Path, options: ReadOptions, is_safe: bool) -> Result<String> {
    let stored = StoredPlan::read(folder)?;
    let measured_mw = measurements::read(measured, &stored.header, options)?;
    let unfit = |cause| Error::unreadable(folder, cause);
    let response = Response::new(&stored.problem, &stored.policy).map_err(unfit)?;
    let asked_mw = response.injections_mw(measured_mw.view()).map_err(unfit)?;
    let courses = if is_safe {
        safe_courses(&stored, &asked_mw)?
    } else {
        warn_of_limits(&stored, &asked_mw).map_err(unfit)?;
        Course::of_devices(&stored.problem, asked_mw.view())
    };
    table(&stored, &courses).map_err(|cause| Error::System(cause.to_string()))
}

fn safe_courses(stored: &StoredPlan, asked_mw: &Array2<f64>) -> Result<Vec<Course>> {
    let operated = stored.problem.operate(asked_mw.view(), Aim::AsAsked);
    let operation = operated
        .map_err(|cause| Error::NotConverged(format!("{cause}; check the measurements")))?;
    let failures = [
        ("unserved", &operation.unserved_mw),
        ("spilled", &operation.spilled_mw),
        ("past the lines' limits", &operation.overload_mw),
    ];
    for (what, mw) in failures {
        for (step, mw) in (1..).zip(mw.columns()).filter(|(_, mw)| mw.sum() > 0.0) {
            tracing::warn!("step {step}: {:.3} MW {what}", mw.sum());
        }
    }
    Ok(Course::of_operation(
        &stored.problem,
        &stored.case,
        &operation,
    ))
}

fn table(stored: &StoredPlan, courses: &[Course]) -> io::Result<String> {
    let header = &stored.header;
    let stamps = Horizon::new(header.start, header.steps, header.step_minutes).stamps();
    let mut text = Vec::new();
    let mut table = Table::new(&mut text, ["step", "time", "kind", "id", "mw"])?;
    for (step, course, mw) in Course::rows(courses) {
        table.row([
            Whole(step + 1),
            Text(&stamps[step]),
            Text(&course.kind),
            Text(&course.id),
            Number(mw),
        ])?;
    }
    table.finish()?;
    Ok(String::from_utf8_lossy(&text).into_owned())
}

fn warn_of_limits(
    stored: &StoredPlan,
    injections_mw: &Array2<f64>,
) -> Result<(), gustflow_dispatch::Error> {
    let problem = &stored.problem;
    let known_steps = injections_mw.ncols();
    let mut whole_day_mw = stored.policy.means_mw();
    whole_day_mw
        .slice_mut(s![.., ..known_steps])
        .assign(injections_mw);
    let values = problem.realise(whole_day_mw.view())?;
    for ((quantity, limit), value) in problem
        .quantities()
        .iter()
        .zip(problem.limits())
        .zip(values)
    {
        let above = (value > limit.high + TOLERANCE_MW).then_some(("above", limit.high));
        let below = (value < limit.low - TOLERANCE_MW).then_some(("below", limit.low));
        if let Some((side, limit)) = above.or(below).filter(|_| quantity.step < known_steps)
            && let Some(label) = problem.label(quantity.kind, quantity.index)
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
