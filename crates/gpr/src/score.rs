//! Scores of a Gaussian forecast, and the simple forecasts that a model must beat.

use ndarray::{Array1, Array2};
use statrs::distribution::{Continuous, ContinuousCDF, Normal};

use crate::regression::least_squares;
use crate::{History, Horizon};

/// The continuous ranked probability score. For σ = 0 it is the absolute error.
pub fn crps(mean: f64, std: f64, actual: f64) -> f64 {
    let (z, normal) = ((actual - mean) / std, Normal::standard());
    match z.is_finite() {
        true => {
            std * (z * (2.0 * normal.cdf(z) - 1.0) + 2.0 * normal.pdf(z)
                - 1.0 / std::f64::consts::PI.sqrt())
        }
        false => (actual - mean).abs(),
    }
}

/// Φ⁻¹(p), and NaN outside 0 to 1.
pub fn normal_quantile(probability: f64) -> f64 {
    if (0.0..=1.0).contains(&probability) {
        Normal::standard().inverse_cdf(probability)
    } else {
        f64::NAN
    }
}

/// The pinball loss, averaged over the quantiles 5%, 10%, …, 95%.
pub fn pinball(mean: f64, std: f64, actual: f64) -> f64 {
    let loss = |p: f64| {
        let above = actual - mean - std * normal_quantile(p);
        (p * above).max((p - 1.0) * above)
    };
    (1..20).map(|k| loss(f64::from(k) / 20.0)).sum::<f64>() / 19.0
}

/// A simple forecast, with Gaussian errors as large as over the last 365 days.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Baseline {
    /// The last value.
    Persistence,
    /// One least-squares fit a lead on the last three values and, if there is one, the day-ahead forecast for the
    /// step and for the last value.
    LagRegression,
    /// The day-ahead forecast as it is.
    DayAhead,
}

impl Baseline {
    /// The mean and σ of each step; NaN where it has nothing to go on.
    pub fn forecast(self, history: &History, horizon: &Horizon) -> Vec<(f64, f64)> {
        (0..horizon.steps)
            .map(|lead| {
                self.at(history, horizon, lead)
                    .unwrap_or((f64::NAN, f64::NAN))
            })
            .collect()
    }

    fn at(self, history: &History, horizon: &Horizon, lead: usize) -> Option<(f64, f64)> {
        let (y, last) = (
            &history.mw,
            history
                .mw
                .iter()
                .rposition(|x| !x.is_nan())
                .filter(|&last| last >= 2)?,
        );
        let ahead = y.len() - last + lead;
        let day_ahead = history
            .day_ahead_mw
            .as_ref()
            .filter(|d| d.get(last + ahead).is_some_and(|x| !x.is_nan()));
        let features = |i: usize| match (self, day_ahead) {
            (Self::Persistence, _) => [y[i], 0.0, 0.0, 0.0, 0.0, 0.0],
            (Self::DayAhead, d) => [
                d.map_or(f64::NAN, |d| d[i + ahead]),
                0.0,
                0.0,
                0.0,
                0.0,
                0.0,
            ],
            (_, d) => [
                1.0,
                y[i],
                y[i - 1],
                y[i - 2],
                d.map_or(0.0, |d| d[i + ahead]),
                d.map_or(0.0, |d| d[i]),
            ],
        };
        let past = last.saturating_sub(horizon.steps_in(365.0 * 24.0)).max(2)
            ..(last + 1).checked_sub(ahead)?;
        let rows: Vec<([f64; 6], f64)> = past
            .map(|i| (features(i), y[i + ahead]))
            .filter(|(x, y)| !(x.iter().sum::<f64>() + y).is_nan())
            .collect();
        let (x, target): (Vec<[f64; 6]>, Vec<f64>) = rows.into_iter().unzip();
        let (x, target) = (
            Array2::from(x),
            Array1::from(Some(target).filter(|t| t.len() > 12)?),
        );
        let weights = match self {
            Self::LagRegression => least_squares(
                x.view(),
                target.view(),
                Array1::ones(target.len()).view(),
                0.0,
            )?,
            _ => ndarray::array![1.0, 0.0, 0.0, 0.0, 0.0, 0.0],
        };
        let errors = &target - &x.dot(&weights);
        Some((
            ndarray::aview1(&features(last)).dot(&weights),
            (errors.dot(&errors) / errors.len() as f64).sqrt(),
        ))
    }
}
