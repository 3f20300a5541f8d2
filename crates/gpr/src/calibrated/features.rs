//! What is known at an origin, in shares of the capacity at that time.
//!
//! A past origin gets exactly what the present has: the same gap after the last measurement, and the day-ahead
//! forecast for the same steps.

use std::f64::consts::TAU;

use ndarray::{Array1, Array2, ArrayView1, Axis, concatenate};

use super::track::Track;
use crate::regression::Lead;
use crate::{History, Horizon};

const YEAR_HOURS: f64 = 8766.0;

/// One series. Places count steps, and the present start is at `now`.
pub(super) struct Source {
    pub now: isize,
    pub measured: Track,
    /// From an origin back to its last measurement.
    pub back: isize,
    /// The peak up to a month after each place, which follows a growing fleet.
    sizes: Vec<f64>,
    day_ahead: Option<Track>,
    /// The measurements less the day-ahead forecast.
    pub anomaly: Track,
    /// The size of its changes over an hour.
    changes: Track,
    misses: Track,
    profile: Track,
    capacity_mw: Option<f64>,
    pub is_load: bool,
    pub is_solar: bool,
    horizon: Horizon,
}

impl Source {
    pub fn new(history: &History, horizon: &Horizon, with_day_ahead: bool) -> Self {
        let (y, hour) = (&history.mw, horizon.steps_in(1.0));
        let day_ahead = history.day_ahead_mw.clone().filter(|_| with_day_ahead);
        let anomaly = Track::new(day_ahead.as_ref().map_or_else(
            || y.clone(),
            |d| y.iter().zip(d).map(|(y, d)| y - d).collect(),
        ));
        let mut peaks: Array1<f64> = y.iter().map(|x| x.abs().max(1e-9)).collect();
        peaks.accumulate_axis_inplace(Axis(0), |before, peak| *peak = peak.max(*before));
        let measured = Track::new(y.clone());
        Self {
            now: y.len() as isize,
            back: y.len() as isize - measured.last(),
            sizes: (0..y.len())
                .map(|i| peaks[(i + horizon.steps_in(720.0)).min(y.len() - 1)])
                .collect(),
            changes: Track::new(
                (0..y.len() as isize)
                    .map(|i| (anomaly.at(i) - anomaly.at(i - hour as isize)).abs())
                    .collect(),
            ),
            misses: Track::new(anomaly.values().iter().map(|a| a.abs()).collect()),
            profile: anomaly.daily_profile(horizon.steps_in(24.0), 28),
            day_ahead: day_ahead.map(Track::new),
            capacity_mw: history.capacity_mw,
            is_load: history.is_load,
            is_solar: history.is_solar,
            horizon: *horizon,
            measured,
            anomaly,
        }
    }

    fn steps(&self, hours: f64) -> isize {
        self.horizon.steps_in(hours) as isize
    }

    pub fn has_day_ahead(&self) -> bool {
        self.day_ahead.is_some()
    }

    /// The day-ahead forecast at a place, or 0 without one.
    pub fn prior_mw(&self, place: isize) -> f64 {
        self.day_ahead.as_ref().map_or(0.0, |d| d.at(place))
    }

    pub fn size_mw(&self, origin: isize) -> f64 {
        let at = (origin - self.back).clamp(0, self.sizes.len().max(1) as isize - 1);
        // A young fleet's first days say little about its size.
        self.sizes.get(at as usize).map_or(1.0, |size| {
            size.max(0.05 * self.sizes[self.sizes.len() - 1])
        })
    }

    /// The most that the mean may be at an origin.
    pub fn ceiling_mw(&self, origin: isize) -> f64 {
        self.capacity_mw
            .unwrap_or(f64::INFINITY)
            .min(self.size_mw(origin) * if self.capacity_mw.is_some() { 1.1 } else { 1.0 })
    }

    /// The nearest step, at or before this one from the start, for which the present has a day-ahead value.
    pub fn covered(&self, step: isize) -> Option<isize> {
        let day_ahead = self.day_ahead.as_ref()?;
        (-self.back - self.steps(24.0)..=step.min(self.horizon.steps as isize - 1))
            .rev()
            .find(|t| !day_ahead.at(self.now + t).is_nan())
    }

    /// Whether a forecast from this origin can be made and scored at every step.
    pub fn is_complete(&self, origin: isize) -> bool {
        let is_covered =
            |t: isize| self.prior_mw(self.now + t).is_nan() || !self.prior_mw(origin + t).is_nan();
        let is_known = |t: isize| !self.measured.at(origin + t).is_nan() && is_covered(t);
        origin - self.back >= self.steps(24.0)
            && is_known(-self.back)
            && (0..self.horizon.steps as isize).all(is_known)
    }

    fn turn(&self, place: isize, period_hours: f64) -> (f64, f64) {
        (TAU * (self.horizon.start_hours + (place - self.now) as f64 * self.horizon.step_hours)
            / period_hours)
            .sin_cos()
    }

    /// What every lead shares: a row for the mean, and one for the spread.
    fn at_origin(
        &self,
        origin: isize,
        neighbours: &[&Source],
        has_seasons: bool,
        mean: &mut Vec<f64>,
        spread: &mut Vec<f64>,
    ) {
        let (last, size, hour) = (origin - self.back, self.size_mw(origin), self.steps(1.0));
        let (y, latest_mw) = (&self.measured, self.measured.at(last));
        let [latest, before, earlier] =
            [0, hour, 2 * hour].map(|lag| y.or(last - lag, latest_mw) / size);
        let unrest = |hours: f64| self.changes.mean(last, self.steps(hours), 0.0) / size;
        mean.extend([
            1.0,
            latest,
            before,
            earlier,
            latest * latest,
            (latest - before) * latest,
            unrest(6.0),
        ]);
        mean.extend(
            [6.0, 24.0, 168.0, 720.0]
                .map(|hours| y.mean(last, self.steps(hours), latest_mw) / size),
        );
        mean.extend((hour > 1).then(|| y.or(last - 1, latest_mw) / size));
        spread.extend([1.0, 0.0, 0.0]);
        spread.extend([2.0, 6.0, 48.0, 720.0].map(|hours| (unrest(hours) + 0.003).ln()));
        if let Some(d) = &self.day_ahead {
            let at = origin + self.covered(-self.back).unwrap_or(-self.back);
            let then = d.or(at, latest_mw);
            mean.extend([then / size, d.or(at - hour, then) / size]);
            mean.extend(
                [6.0, 24.0, 168.0, 720.0]
                    .map(|hours| self.anomaly.mean(last, self.steps(hours), 0.0) / size),
            );
            spread.extend(
                [12.0, 336.0].map(|hours| {
                    (self.misses.mean(last, self.steps(hours), 0.0) / size + 0.01).ln()
                }),
            );
        }
        for other in neighbours {
            let at = origin - self.now + other.now;
            let usual = other.measured.mean(at - other.back, self.steps(720.0), 0.0);
            mean.extend(
                [0, 2 * hour]
                    .map(|lag| other.measured.or(at - other.back - lag, usual) / other.size_mw(at)),
            );
        }
        if has_seasons {
            let (winter, day) = (self.turn(origin, YEAR_HOURS).1, self.turn(last, 24.0));
            mean.extend([winter, winter * day.0, winter * day.1]);
        }
    }

    /// What belongs to one lead. `covered` holds the day-ahead steps for it and for two hours to either side.
    fn at_lead(
        &self,
        origin: isize,
        lead: isize,
        covered: Option<[isize; 5]>,
        shared: &Shared,
        mean: &mut Vec<f64>,
        spread: &mut Vec<f64>,
    ) {
        let (last, target, size) = (origin - self.back, origin + lead, self.size_mw(origin));
        let (day, latest_mw) = (self.steps(24.0), self.measured.at(last));
        let same_time = |period: isize| target - (target - last + period - 1) / period * period;
        let (sin, cos) = self.turn(target, 24.0);
        mean.extend([
            sin,
            cos,
            (self.profile.or(same_time(day), 0.0) - self.profile.or(last, 0.0)) / size,
        ]);
        spread.extend([sin, cos]);
        if shared.has_seasons {
            let winter = self.turn(origin, YEAR_HOURS).1;
            mean.extend([winter * sin, winter * cos]);
        }
        if self.is_load {
            for period in [day, 7 * day] {
                let then = same_time(period);
                mean.extend(
                    [then, then - (target - last)].map(|at| self.measured.or(at, latest_mw) / size),
                );
            }
            let weekday = ((self.horizon.start_hours
                + (target - self.now) as f64 * self.horizon.step_hours)
                / 24.0)
                .rem_euclid(7.0) as usize;
            // 1970 began on a Thursday: these are Saturday, Sunday and Monday.
            let days = [2, 3, 4].map(|day| f64::from(weekday == day));
            mean.extend(days.into_iter().flat_map(|day| [day, day * sin, day * cos]));
            spread.extend(days);
        }
        if let (Some(d), Some(covered)) = (&self.day_ahead, covered) {
            let own = d.or(origin + covered[2], latest_mw);
            let around = covered.map(|step| d.or(origin + step, own) / size);
            let misses = [
                self.anomaly.or(last, 0.0),
                self.anomaly.mean(last, 7 * day, 0.0),
            ];
            mean.extend(
                around
                    .into_iter()
                    .chain([own, misses[0], misses[1]].map(|mw| mw * own / (size * size))),
            );
            spread.push(((around[3] - around[0]).abs() + 0.02).ln());
        }
    }

    pub fn shared(&self, origins: &[isize], neighbours: &[&Source]) -> Shared {
        let span_hours = (self.now - origins[0]) as f64 * self.horizon.step_hours;
        let has_seasons = span_hours > 0.9 * YEAR_HOURS;
        let [for_mean, for_spread] = tables(origins, |origin, mean, spread| {
            self.at_origin(origin, neighbours, has_seasons, mean, spread)
        });
        Shared {
            for_mean,
            for_spread,
            has_seasons,
        }
    }

    /// `process_mw` is the Gaussian process's mean of the anomaly at this lead, from each origin.
    pub fn lead(
        &self,
        origins: &[isize],
        lead: usize,
        shared: &Shared,
        process_mw: ArrayView1<f64>,
    ) -> Lead {
        let (lead, hour) = (lead as isize, self.steps(1.0));
        let covered = self
            .covered(lead)
            .map(|own| [-2, -1, 0, 1, 2].map(|k| self.covered(lead + k * hour).unwrap_or(own)));
        let [mean, spread] = tables(origins, |origin, mean, spread| {
            self.at_lead(origin, lead, covered, shared, mean, spread)
        });
        let sizes: Array1<f64> = origins.iter().map(|&origin| self.size_mw(origin)).collect();
        let process = (&process_mw / &sizes).insert_axis(Axis(1));
        Lead {
            for_mean: concatenate![Axis(1), shared.for_mean, mean, process]
                .as_standard_layout()
                .into_owned(),
            for_spread: concatenate![Axis(1), shared.for_spread, spread]
                .as_standard_layout()
                .into_owned(),
            actual: origins
                .iter()
                .map(|&origin| self.measured.or(origin + lead, 0.0))
                .collect::<Array1<f64>>()
                / &sizes,
            ceiling: (!self.is_load).then(|| {
                origins
                    .iter()
                    .map(|&origin| self.ceiling_mw(origin))
                    .collect::<Array1<f64>>()
                    / &sizes
            }),
        }
    }
}

pub(super) struct Shared {
    for_mean: Array2<f64>,
    for_spread: Array2<f64>,
    has_seasons: bool,
}

/// Two tables with a row an origin.
pub(super) fn tables(
    origins: &[isize],
    row: impl Fn(isize, &mut Vec<f64>, &mut Vec<f64>),
) -> [Array2<f64>; 2] {
    let (mut first, mut second) = (Vec::new(), Vec::new());
    origins
        .iter()
        .for_each(|&origin| row(origin, &mut first, &mut second));
    [first, second].map(|cells| {
        Array2::from_shape_vec((origins.len(), cells.len() / origins.len()), cells)
            .unwrap_or_default()
    })
}
