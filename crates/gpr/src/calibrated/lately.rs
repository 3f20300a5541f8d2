//! How σ has fared lately, in forecasts that started at about this time of day.

use std::f64::consts::PI;

use ndarray::Array1;

use crate::score::normal_quantile;

const HALF_LIFE_DAYS: f64 = 60.0;
/// A history this long gets half of the correction, since its few errors say little.
const HALF_TRUST_DAYS: f64 = 30.0;
/// An outage makes every error tiny for a while, and must not do that to σ.
const FACTORS: (f64, f64) = (0.8, 1.25);

/// cos⁸ is 1 at whole days, about ½ three hours off, and 0 at half days.
pub(super) fn same_time_of_day(age_days: f64) -> f64 {
    (PI * age_days).cos().powi(8)
}

/// The weights of the past origins.
pub(super) struct Lately {
    weights: Array1<f64>,
    trust: f64,
}

impl Lately {
    pub fn new(ages_days: &Array1<f64>) -> Self {
        let span_days = ages_days.iter().copied().fold(0.0, f64::max);

        let weights =
            ages_days.mapv(|age| 0.5f64.powf(age / HALF_LIFE_DAYS) * same_time_of_day(age));
        Self {
            weights,
            trust: span_days / (span_days + HALF_TRUST_DAYS),
        }
    }

    /// The factor on σ with which the 90% interval would have covered 90%. Each error is over its forecast's σ.
    pub fn factor(&self, errors: impl Iterator<Item = f64>) -> f64 {
        let mut sizes: Vec<(f64, f64)> = errors
            .map(f64::abs)
            .zip(self.weights.iter().copied())
            .collect();
        sizes.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let mut left = 0.9 * self.weights.sum();
        let edge = sizes.into_iter().find(|(_, weight)| {
            left -= weight;
            left < 0.0
        });
        edge.map_or(1.0, |(size, _)| {
            (size / normal_quantile(0.95))
                .powf(self.trust)
                .clamp(FACTORS.0, FACTORS.1)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Evenly spread Gaussian errors every three hours, with a σ that depends on their age.
    fn factor(days: usize, std: impl Fn(f64) -> f64) -> f64 {
        let ages_days = Array1::from_shape_fn(8 * days, |k| (k + 1) as f64 / 8.0);
        let gaussian = |k: usize| normal_quantile(((k + 1) as f64 * 0.618_033_988_749_895).fract());
        Lately::new(&ages_days).factor(
            ages_days
                .iter()
                .enumerate()
                .map(|(k, &age)| std(age) * gaussian(k)),
        )
    }

    #[test]
    fn errors_as_large_as_promised_leave_the_spread_alone() {
        assert!((factor(1000, |_| 1.0) - 1.0).abs() < 0.02);
    }

    #[test]
    fn the_spread_follows_the_last_months() {
        assert!((factor(1000, |age| if age < 300.0 { 1.15 } else { 0.7 }) - 1.15).abs() < 0.03);
    }

    #[test]
    fn the_spread_follows_starts_at_the_same_time_of_day() {
        let is_near = |age: f64| (age - age.round()).abs() <= 0.25;
        assert!((factor(1000, |age| if is_near(age) { 0.9 } else { 1.5 }) - 0.9).abs() < 0.03);
    }

    #[test]
    fn a_short_history_moves_the_spread_less() {
        assert!((factor(30, |_| 1.21) - 1.1).abs() < 0.03);
    }

    #[test]
    fn an_outage_does_not_make_the_forecast_sure() {
        assert!(factor(1000, |age| if age < 300.0 { 0.0 } else { 1.0 }) >= 0.8);
    }
}
