//! The days in order. Where the devices stand links their plans, and all else runs side by side.

use chrono::NaiveDate;

use super::day::{Day, ForecastDay};
use super::dispatch::{DispatchedDay, dispatch_day};
use crate::base::error::{Error, Result};
use crate::base::machine::{self, side_by_side};
use crate::base::progress::Counter;
use crate::ingest::Measurements;
use crate::planning::{Initial, needed_bytes};
use crate::study::Study;

/// Days whose forecasts and plans are in memory together, for each worker.
const BATCH_DAYS: usize = 8;

/// A study without a grid is only forecast. The warnings of the first plan are added to `warnings`.
pub fn replay(
    study: &Study,
    measurements: &Measurements,
    dates: &[NaiveDate],
    warnings: &mut Vec<String>,
) -> Result<Vec<Day>> {
    let workers = machine::workers(needed_bytes(study) * 2);
    let has_room = machine::workers(needed_bytes(study) * BATCH_DAYS as u64) >= workers;
    let counter = Counter::new("days", dates.len());
    let mut initial = Initial::of(study);
    let mut days = Vec::new();
    let mut of_first_plan = None;
    for dates in dates.chunks(workers * if has_room { BATCH_DAYS } else { 1 }) {
        let forecasts = side_by_side(dates, workers, |&date| {
            ForecastDay::new(study, measurements, date)
        });
        let mut batch: Vec<(ForecastDay, Option<DispatchedDay>)> = Vec::new();
        for (&date, forecast) in dates.iter().zip(forecasts) {
            let day = match forecast {
                Err(Error::Data(cause)) => {
                    days.push(Day::skipped(date, cause));
                    initial.generators.fill(Default::default());
                    counter.count();
                    continue;
                }
                other => other?,
            };
            let dispatched = study
                .grid
                .as_ref()
                .map(|_| dispatch_day(day.inputs(), day.actual_mw.view(), &mut initial))
                .transpose()?;
            of_first_plan = of_first_plan.or(dispatched.as_ref().map(|own| own.warnings.clone()));
            batch.push((day, dispatched));
        }
        let scored = side_by_side(&batch, workers, |(day, dispatched)| {
            let result = dispatched
                .as_ref()
                .map(|own| own.with_baselines(day.inputs(), day.actual_mw.view()))
                .transpose()?;
            counter.count();
            Ok(day.scored(result))
        });
        days.extend(Error::gather(scored)?);
    }
    warnings.extend(of_first_plan.into_iter().flatten());
    Ok(days)
}
