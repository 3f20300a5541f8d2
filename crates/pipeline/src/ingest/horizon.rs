//! The start and the steps of a plan.

use chrono::DateTime;

use super::series::Measurements;
use crate::base::clock::{Horizon, Time};
use crate::base::error::Result;
use crate::study::{Start, Study};

impl Measurements {
    pub fn horizon(&self, study: &Study, now: Time) -> Result<Horizon> {
        let timing = &study.timing;
        let start = match timing.start {
            Start::At(time) => Some(time),
            Start::Tomorrow => {
                let today = now.with_timezone(&timing.timezone).date_naive();
                let day = today.succ_opt().unwrap_or(today);
                return Ok(Horizon::of_day(
                    day,
                    timing.timezone,
                    timing.steps,
                    timing.step_minutes,
                ));
            }
            Start::Latest => {
                let ends = self
                    .measured
                    .iter()
                    .filter_map(|measured| measured.series.points().last())
                    .map(|last| last.end());
                let step = 60 * i64::from(timing.step_minutes);
                ends.max().and_then(|end| {
                    DateTime::from_timestamp(
                        (end.timestamp() + step - 1).div_euclid(step) * step,
                        0,
                    )
                })
            }
        };
        let has_times =
            self.demand.is_some() || self.profiles.iter().any(|column| column.has_times());
        if start.is_none() && (has_times || study.state_file.is_some()) {
            let remedy = "set `horizon.start` to \"tomorrow\" or a time";
            return Err(study.fault(
                "horizon.start",
                format!("a demand series, a profile with times or a state needs a start; {remedy}"),
            ));
        }
        Ok(Horizon::new(start, timing.steps, timing.step_minutes))
    }
}
