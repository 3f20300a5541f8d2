//! The days in order. Where the devices stand links each method's days, and all else runs side by side.

use chrono::NaiveDate;

use super::day::{Day, ForecastDay};
use super::dispatch::MethodDay;
use super::method::{Chain, Diary};
use crate::base::error::{Error, Result};
use crate::base::machine::{self, side_by_side};
use crate::base::progress::Counter;
use crate::ingest::Measurements;
use crate::planning::needed_bytes;
use crate::study::Study;

/// Days whose forecasts are in memory together, for each worker.
const BATCH_DAYS: usize = 8;

/// Without a diary the days are only forecast. The warnings of the first plan are added to `warnings`.
pub fn replay(
    study: &Study,
    measurements: &Measurements,
    dates: &[NaiveDate],
    diary: Option<&dyn Diary>,
    warnings: &mut Vec<String>,
) -> Result<Vec<Day>> {
    let workers = machine::workers(needed_bytes(study) * 2);
    let has_room = machine::workers(needed_bytes(study) * BATCH_DAYS as u64) >= workers;
    let mut chains = diary.map_or(Vec::new(), |_| Chain::all(study, measurements));
    let counter = Counter::new(
        if diary.is_some() {
            "days of all methods"
        } else {
            "days"
        },
        dates.len() * chains.len().max(1),
    );
    let mut days = Vec::new();
    let mut of_first_plan = None;
    for dates in dates.chunks(workers * if has_room { BATCH_DAYS } else { 1 }) {
        let forecasts = side_by_side(dates, workers, |&date| {
            ForecastDay::new(study, measurements, date)
        });
        let mut batch = Vec::new();
        for (&date, forecast) in dates.iter().zip(forecasts) {
            if let Err(Error::Data(cause)) = &forecast {
                days.push(Day::skipped(date, cause.clone()));
                batch.push(None);
            } else {
                batch.push(Some(forecast?));
            }
        }
        let mut by_method = Vec::new();
        if let Some(diary) = diary {
            let advanced = side_by_side(&chains, workers, |chain| {
                advance(chain.clone(), &batch, diary, &counter)
            });
            (chains, by_method) = Error::gather(advanced)?.into_iter().unzip();
        } else {
            dates.iter().for_each(|_| counter.count());
        }
        let forecast: Vec<_> = batch.iter().flatten().enumerate().collect();
        days.extend(side_by_side(&forecast, workers, |&(k, day)| {
            let mut scored = day.scored(
                by_method
                    .first()
                    .and_then(|own: &Vec<MethodDay>| own[k].result.clone()),
            );
            scored.operated = by_method
                .iter()
                .map(|method| method[k].operated.clone())
                .collect::<Option<_>>()
                .unwrap_or_default();
            scored
        }));
        of_first_plan = of_first_plan.or(by_method
            .first()
            .and_then(|own| Some(own.first()?.warnings.clone())));
    }
    warnings.extend(of_first_plan.into_iter().flatten());
    Ok(days)
}

/// Gives a day for each that has a forecast.
fn advance(
    mut chain: Chain,
    batch: &[Option<ForecastDay>],
    diary: &dyn Diary,
    counter: &Counter,
) -> Result<(Chain, Vec<MethodDay>)> {
    let mut days = Vec::new();
    for day in batch {
        match day {
            Some(day) => days.push(chain.run(day, diary)?),
            None => chain.skip(),
        }
        counter.count();
    }
    Ok((chain, days))
}
