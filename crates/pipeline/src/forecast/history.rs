//! The past of one series as a forecast may see it: cut at the start, resampled, cleaned, smoothed and scaled.

use gustflow_gpr::History;
use gustflow_series::{Point, Regular, Rules};
use serde::Serialize;

use crate::base::clock::{Horizon, Time, stamp};
use crate::base::error::{Error, Result};
use crate::ingest::MeasuredSeries;
use crate::study::{ForecastInjection, Forecasting, Resource};

/// Half of these newest hours must have values.
const RECENT_HOURS: f64 = 240.0;
const MAX_HISTORY_STEPS: f64 = 2e6;

pub struct CleanHistory {
    pub history: History,
    /// From the series' own MW to the grid's.
    pub scale: f64,
    pub quality: DataQuality,
}

/// What was found in the history, in steps.
#[derive(Debug, Clone, Serialize)]
pub struct DataQuality {
    pub name: String,
    pub series: String,
    pub last_measured: String,
    pub age_hours: f64,
    pub values: usize,
    pub duplicates: usize,
    pub negative: usize,
    pub above_capacity: usize,
    pub stuck: usize,
    pub false_zeros: usize,
    pub gaps_bridged: usize,
    pub gaps_left: usize,
}

impl CleanHistory {
    pub fn new(
        entry: &ForecastInjection,
        MeasuredSeries { series, day_ahead }: &MeasuredSeries,
        keys: &Forecasting,
        horizon: &Horizon,
        start: Time,
    ) -> Result<Self> {
        let unusable = |cause: String| {
            Error::Data(format!(
                "{}: `{}` {cause}",
                entry.source.place,
                entry.name()
            ))
        };
        // Everything below sees these points alone, so nothing from the start on can reach a forecast.
        let points = series.until(start);
        let (Some(first), Some(last)) = (points.first(), points.last()) else {
            return Err(unusable(format!(
                "has no value before the start, {}; choose a later start",
                stamp(start)
            )));
        };
        let hours_since = |time: Time| (start - time).as_seconds_f64() / 3600.0;
        let max_age_hours = keys
            .max_age_hours
            .unwrap_or(if entry.is_unit { 192.0 } else { 48.0 });
        let too_old = |end: Time| {
            let (age, remedy) = (
                hours_since(end),
                "fetch newer data, or raise `forecast.max_age_hours`",
            );
            let when = format!("{}, {age:.1} hours before the start", stamp(end));
            unusable(format!(
                "is too old: its last sound value ends at {when}, and {max_age_hours} are allowed; {remedy}"
            ))
        };
        if hours_since(last.end()) > max_age_hours {
            return Err(too_old(last.end()));
        }

        let hours = hours_since(first.start)
            .min(hours_since(last.end()) + keys.history_hours + keys.smoothing_hours);
        let steps = (hours / horizon.step_hours()).ceil().min(MAX_HISTORY_STEPS) as usize;
        let (from, step_seconds) = (
            start - horizon.step() * steps as i32,
            60 * horizon.step_minutes,
        );
        let mut regular = Regular::resample(points, from, step_seconds, steps);
        let mut rules = Rules::default();
        rules.capacity_mw = entry.capacity_mw.filter(|_| !entry.is_load());
        rules.never_negative = !entry.is_load();
        rules.max_gap_hours = keys.max_gap_hours;
        let found = regular.clean(&rules);
        let end = regular
            .mw
            .iter()
            .rposition(|mw| !mw.is_nan())
            .map_or(0, |last| last + 1);
        let values = regular.mw.iter().filter(|mw| !mw.is_nan()).count();
        if 2 * found.above_capacity > values {
            let (place, name, peak) = (&entry.source.place, entry.name(), peak_mw(points));
            let remedy = "give the measured fleet's capacity there, and the farm's size in the grid as `scale_to_mw`";
            return Err(Error::Input(format!(
                "{place}: `{name}` is mostly above `capacity_mw`, up to {peak} MW; {remedy}"
            )));
        }
        if end > 0 && hours_since(regular.time(end)) > max_age_hours {
            return Err(too_old(regular.time(end)));
        }
        let recent = &regular.mw
            [end.saturating_sub(regular.steps_in(RECENT_HOURS.min(keys.history_hours)))..end];
        let known = recent.iter().filter(|mw| !mw.is_nan()).count();
        if 2 * known < recent.len() {
            let (steps, age) = (recent.len(), hours_since(regular.time(end)));
            let found = format!(
                "{known} of its last {steps} steps have a value, the newest {age:.1} hours before the start"
            );
            return Err(unusable(format!(
                "is too patchy: {found}; half are needed, so fetch the rest"
            )));
        }

        let capacity_mw = entry.capacity_mw.unwrap_or_else(|| peak_mw(points));
        if entry.scale_to_mw.is_some() && capacity_mw <= 0.0 {
            return Err(unusable(
                "is never above 0 before the start, so it has no peak; give `capacity_mw`".into(),
            ));
        }
        let scale = entry.scale_to_mw.map_or(1.0, |mw| mw / capacity_mw);
        let quality = DataQuality {
            name: entry.name().to_owned(),
            series: series.name().to_owned(),
            last_measured: stamp(last.end()),
            age_hours: hours_since(last.end()),
            values,
            duplicates: series.duplicates(),
            negative: found.negative,
            above_capacity: found.above_capacity,
            stuck: found.stuck,
            false_zeros: found.false_zeros,
            gaps_bridged: found.bridged,
            gaps_left: found.missing,
        };
        let mut history = History::new(regular.smoothed(keys.smoothing_hours).scaled(scale).mw);
        history.capacity_mw = rules.capacity_mw.map(|mw| mw * scale);
        history.is_load = entry.is_load();
        history.is_solar = entry.resource == Resource::Solar;
        history.day_ahead_mw = day_ahead.as_ref().map(|ahead| {
            Regular::resample(ahead.points(), from, step_seconds, steps + horizon.steps())
                .scaled(scale)
                .mw
        });
        Ok(Self {
            history,
            scale,
            quality,
        })
    }
}

fn peak_mw(points: &[Point]) -> f64 {
    points.iter().map(|point| point.mw).fold(0.0, f64::max)
}

impl DataQuality {
    pub fn warning(&self) -> Option<String> {
        let counts = [
            (self.gaps_left, "in gaps too long to bridge"),
            (self.stuck, "stuck"),
            (self.above_capacity, "above `capacity_mw`"),
        ];
        let found: Vec<_> = counts
            .iter()
            .filter(|count| count.0 > 0)
            .map(|(n, what)| format!("{n} {what}"))
            .collect();
        (!found.is_empty()).then(|| {
            format!(
                "the history of `{}` has unsound steps: {}",
                self.name,
                found.join(", ")
            )
        })
    }
}
