//! The calibration of a solar series. Each value counts as a share of what a clear sky gives at its time of day,
//! so that one regression serves dawn and noon, and winter and summer.

use ndarray::{Array1, Array2, Axis};

use super::features::{Source, tables};
use super::lately::{Lately, same_time_of_day};
use super::series::{Calibration, HALF_LIFE_HOURS, Past};
use super::track::Track;
use crate::margin::quantile;
use crate::night::Night;
use crate::regression::{FLOOR, Lead};
use crate::score::normal_quantile;
use crate::{History, Horizon};

/// The best of this many days stands for a clear sky.
const CLEAR_DAYS: usize = 21;
/// Added to it, as a share of the fleet's size, so that the first light does not divide by nothing.
const TWILIGHT: f64 = 0.002;
/// Fewer past forecasts in daylight than these do not calibrate a lead.
const MIN_ROWS: usize = 50;

struct Sky<'a> {
    source: &'a Source,
    day: isize,
    hour: isize,
    /// At each place, from the same time of day up to it.
    clear: Track,
    week: Track,
    anomaly_week: Track,
    anomaly_month: Track,
    misses: Track,
}

impl<'a> Sky<'a> {
    fn new(source: &'a Source, horizon: &Horizon) -> Self {
        let day = horizon.steps_in(24.0);
        let best = |place: isize| {
            (0..CLEAR_DAYS)
                .map(|days| source.measured.at(place - (days * day) as isize))
                .fold(0.0, f64::max)
        };
        let week = source.measured.daily_profile(day, 7);
        let miss = |place: isize| {
            if source.has_day_ahead() {
                source.anomaly.at(place)
            } else {
                source.measured.at(place) - week.at(place - day as isize)
            }
        };
        Self {
            source,
            day: day as isize,
            hour: horizon.steps_in(1.0) as isize,
            clear: Track::new((0..source.now).map(best).collect()),
            anomaly_week: source.anomaly.daily_profile(day, 7),
            anomaly_month: source.anomaly.daily_profile(day, 28),
            misses: Track::new((0..source.now).map(|place| miss(place).abs()).collect())
                .daily_profile(day, 14),
            week,
        }
    }

    /// The latest place that is known at an origin and has the target's time of day.
    fn same_time(&self, origin: isize, target: isize) -> isize {
        let last = origin - self.source.back;
        target - (target - last + self.day - 1) / self.day * self.day
    }

    /// The day-ahead forecast, where the present has one for this lead.
    fn expected_mw(&self, origin: isize, lead: isize) -> Option<f64> {
        let has_one = self.source.covered(lead) == Some(lead);
        Some(self.source.prior_mw(origin + lead)).filter(|mw| has_one && !mw.is_nan())
    }

    fn scale_mw(&self, origin: isize, lead: isize) -> f64 {
        let clear_mw = self.clear.or(self.same_time(origin, origin + lead), 0.0);
        clear_mw.max(self.expected_mw(origin, lead).unwrap_or(0.0))
            + TWILIGHT * self.source.size_mw(origin)
    }

    fn features(&self, origin: isize, lead: isize, mean: &mut Vec<f64>, spread: &mut Vec<f64>) {
        let source = self.source;
        let last = origin - source.back;
        let same = self.same_time(origin, origin + lead);
        let scale = self.scale_mw(origin, lead);
        let twilight = TWILIGHT * source.size_mw(origin);
        let share = |track: &Track| track.or(same, 0.0) / scale;
        // How the last steps compare with a clear sky.
        let lately = |track: &Track, steps: isize| {
            track.mean(last, steps, 0.0) / (self.clear.mean(last, steps, 0.0) + 10.0 * twilight)
        };
        let sun = (scale / source.size_mw(origin)).min(1.0);
        let is_lit = lately(&self.clear, self.hour);
        mean.extend([
            1.0,
            sun,
            share(&self.clear),
            share(&self.week),
            source.measured.or(same, self.week.or(same, 0.0)) / scale,
            is_lit,
        ]);
        mean.extend(
            [self.hour, 3 * self.hour, self.day].map(|steps| lately(&source.measured, steps)),
        );
        spread.extend([
            1.0,
            0.0,
            0.0,
            sun.ln(),
            sun,
            is_lit,
            (share(&self.misses) + 0.01).ln(),
        ]);
        if let Some(own) = self
            .expected_mw(source.now, lead)
            .map(|_| self.expected_mw(origin, lead).unwrap_or(0.0) / scale)
        {
            let [before, after] = [-self.hour, self.hour].map(|shift| {
                self.expected_mw(origin, lead + shift)
                    .map_or(own, |mw| mw / scale)
            });
            let slope = ((after - before) / (after + before + 0.02)).clamp(-1.0, 1.0);
            mean.extend([
                own,
                own * own,
                own * slope,
                own * sun,
                share(&self.anomaly_week),
                share(&self.anomaly_month),
            ]);
            mean.extend(
                [self.hour, 3 * self.hour, self.day, 7 * self.day]
                    .map(|steps| lately(&source.anomaly, steps)),
            );
            spread.push(slope.abs());
        }
    }

    /// The mean and σ of each origin, in MW. The last origin is the present.
    fn fit(
        &self,
        origins: &[isize],
        weights: &Array1<f64>,
        lead: isize,
    ) -> Option<(Array1<f64>, Array1<f64>)> {
        let each = |value: &dyn Fn(isize) -> f64| {
            origins
                .iter()
                .map(|&origin| value(origin))
                .collect::<Array1<f64>>()
        };
        let scales = each(&|origin| self.scale_mw(origin, lead));
        let [for_mean, for_spread] = tables(origins, |origin, mean, spread| {
            self.features(origin, lead, mean, spread)
        });
        let regression = Lead {
            for_mean,
            for_spread,
            actual: each(&|origin| self.source.measured.or(origin + lead, 0.0)) / &scales,
            ceiling: Some(each(&|origin| 1.1 * self.source.ceiling_mw(origin)) / &scales),
        };
        // An error at noon costs more MW than one at dawn.
        let weights = weights * &scales / each(&|origin| self.source.size_mw(origin));
        let (mean, std) = regression.fit(weights.view())?;
        Some((mean * &scales, std * &scales))
    }
}

/// `ages` are the steps from each past origin to now, the oldest first.
pub(super) fn calibrate(
    source: &Source,
    history: &History,
    ages: &[isize],
    horizon: &Horizon,
) -> Option<Calibration> {
    let sky = Sky::new(source, horizon);
    let night = Night::new(history, horizon);
    let is_lit = |origin: isize, t: usize| {
        !night.covers(origin as usize + t, (origin - source.back) as usize)
    };
    let age_days = |row: usize| ages[row] as f64 * horizon.step_hours / 24.0;
    let weight = |row: usize| 0.5f64.powf(24.0 * age_days(row) / HALF_LIFE_HOURS);
    let complete: Vec<usize> = (0..ages.len())
        .filter(|&row| source.is_complete(source.now - ages[row]))
        .collect();
    let table = Array2::zeros((ages.len(), horizon.steps));
    let mut past = Past {
        errors: table.clone(),
        levels: table,
        weights: Array1::zeros(ages.len()),
    };
    for &row in &complete {
        past.weights[row] = weight(row) * same_time_of_day(age_days(row));
    }
    let mut mean_mw = Array1::zeros(horizon.steps);
    let mut std_mw = Array1::zeros(horizon.steps);
    for t in (0..horizon.steps).filter(|&t| is_lit(source.now, t)) {
        let rows: Vec<usize> = complete
            .iter()
            .copied()
            .filter(|&row| is_lit(source.now - ages[row], t))
            .collect();
        if rows.len() < MIN_ROWS {
            return None;
        }
        let origins: Vec<isize> = rows
            .iter()
            .map(|&row| source.now - ages[row])
            .chain([source.now])
            .collect();
        let weights: Array1<f64> = rows.iter().map(|&row| weight(row)).chain([0.0]).collect();
        let (mean, std) = sky.fit(&origins, &weights, t as isize)?;
        let errors: Vec<f64> = (0..rows.len())
            .map(|i| (source.measured.at(origins[i] + t as isize) - mean[i]) / std[i])
            .collect();
        let mut sizes: Vec<f64> = errors.iter().map(|error| error.abs()).collect();
        let widening = (quantile(&mut sizes, 0.9)? / normal_quantile(0.95)).max(0.5);
        for (i, &row) in rows.iter().enumerate() {
            past.errors[[row, t]] = errors[i] / widening;
            past.levels[[row, t]] = mean[i] / sky.scale_mw(origins[i], t as isize);
        }
        let lately = Lately::new(&rows.iter().map(|&row| age_days(row)).collect());
        let factor = widening * lately.factor(errors.iter().map(|error| error / widening));
        mean_mw[t] = mean[rows.len()].min(history.capacity_mw.unwrap_or(f64::INFINITY));
        std_mw[t] = (factor * std[rows.len()]).max(FLOOR * source.size_mw(source.now));
    }
    Some(Calibration {
        mean_mw,
        std_mw,
        past,
    })
    .filter(|c| c.mean_mw.iter().chain(&c.std_mw).all(|x| x.is_finite()))
}

/// The errors that say something of today's: in daylight, from starts at about this time of day. None at night.
pub(super) fn by_daylight(calibration: &Calibration) -> Option<Past> {
    let Calibration { std_mw, past, .. } = calibration;
    let leads: Vec<usize> = (0..std_mw.len()).filter(|&t| std_mw[t] > 0.0).collect();
    let errors = past.errors.select(Axis(1), &leads);
    let has_light = |row: usize| {
        2 * errors
            .row(row)
            .iter()
            .filter(|&&error| error != 0.0)
            .count()
            > leads.len()
    };
    let weights = Array1::from_shape_fn(errors.nrows(), |row| {
        if has_light(row) {
            past.weights[row]
        } else {
            0.0
        }
    });
    (weights.sum() > 0.0).then(|| Past {
        levels: past.levels.select(Axis(1), &leads),
        errors,
        weights,
    })
}
