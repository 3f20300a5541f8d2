//! The output folder of a run or a forecast.

use std::path::{Path, PathBuf};

use crate::base::clock::{Horizon, Time};
use crate::study::Study;

/// With the day of the start in place of `{date}`.
pub fn dated(out: &Path, study: &Study, horizon: &Horizon, now: Time) -> PathBuf {
    let day = horizon
        .start
        .unwrap_or(now)
        .with_timezone(&study.timing.timezone)
        .date_naive();
    out.to_str().map_or(out.to_owned(), |text| {
        text.replace("{date}", &day.to_string()).into()
    })
}
