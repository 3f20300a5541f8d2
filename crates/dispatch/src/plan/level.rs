//! The true moments of a reservoir's level, which is not affine in the germs where it has losses.
//!
//! For a Gaussian x, |x| = E|x| + E[sign x]·(x − μ) + a rest that no germ explains linearly.

use ndarray::{Array1, ArrayView1, s};

use crate::math::gaussian::{below, density, expected_size};
use crate::terms::{Moments, Reservoir};

/// Terms of the Hermite series of the rests' covariance. The others hold under 0.3% of it.
const TERMS: usize = 40;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Level {
    pub mwh: Moments,
    /// The σ that the rests give it.
    pub rest_mwh: f64,
}

pub(crate) fn moments_of(row: ArrayView1<f64>) -> Moments {
    let germs = row.slice(s![1..]);
    Moments {
        mean: row[0],
        std: germs.dot(&germs).sqrt(),
    }
}

/// E[sign x], which by Stein's lemma is the slope of |x| on x.
pub(crate) fn expected_sign(Moments { mean, std }: Moments) -> f64 {
    2.0 * below(mean / std.max(1e-9)) - 1.0
}

/// After each step. `rows` is its injector's row at each step.
pub(crate) fn levels(
    reservoir: Reservoir,
    inflows_mw: &[f64],
    rows: &[ArrayView1<f64>],
    step_hours: f64,
) -> Vec<Level> {
    let losses = reservoir.losses;
    let powers: Vec<Moments> = rows.iter().map(|&row| moments_of(row)).collect();
    let rests = match losses.on_size > 0.0 {
        true => summed_rests(rows, &powers, losses.retention),
        false => vec![0.0; rows.len()],
    };
    let mut level = reservoir.initial_mwh;
    let mut drawn = Array1::zeros(rows.last().map_or(0, |row| row.len() - 1));
    let mut levels = Vec::with_capacity(rows.len());
    for (step, ((row, &power), rest)) in rows.iter().zip(&powers).zip(rests).enumerate() {
        let inflow_mw = inflows_mw.get(step).copied().unwrap_or(0.0);
        let mean_mw =
            losses.on_power * power.mean + losses.on_size * expected_size(power.mean, power.std);
        level.mean = losses.retention * level.mean + step_hours * (inflow_mw - mean_mw);
        level.std *= losses.retention;
        let slope = losses.on_power + losses.on_size * expected_sign(power);
        drawn *= losses.retention;
        drawn
            .slice_mut(s![..row.len() - 1])
            .scaled_add(step_hours * slope, &row.slice(s![1..]));
        let rest_mwh = step_hours * losses.on_size * rest;
        let std = drawn.dot(&drawn).sqrt().hypot(level.std).hypot(rest_mwh);
        levels.push(Level {
            mwh: Moments {
                mean: level.mean,
                std,
            },
            rest_mwh,
        });
    }
    levels
}

/// The σ of Σ retention^(t − τ)·rest(τ), after each step t.
fn summed_rests(rows: &[ArrayView1<f64>], powers: &[Moments], retention: f64) -> Vec<f64> {
    let series: Vec<[f64; TERMS]> = powers.iter().map(|&power| hermite_series(power)).collect();
    let covariance = |early: usize, late: usize| {
        let sizes = powers[early].std * powers[late].std;
        if series[early][0] * series[late][0] == 0.0 {
            return 0.0;
        }
        let germs = rows[early].slice(s![1..]);
        let correlation = germs.dot(&rows[late].slice(s![1..=germs.len()])) / sizes;
        let products = series[early].iter().zip(&series[late]).rev();
        products.fold(0.0, |sum, (a, b)| sum * correlation + a * b) * correlation * correlation
    };
    let mut variance: f64 = 0.0;
    let mut stds = Vec::with_capacity(rows.len());
    for t in 0..rows.len() {
        let with_earlier = (0..t).fold(0.0, |sum, early| retention * (sum + covariance(early, t)));
        variance = retention * retention * variance + 2.0 * with_earlier + covariance(t, t);
        stds.push(variance.max(0.0).sqrt());
    }
    stds
}

/// The coefficients of |x| on the orthonormal Hermite polynomials from degree 2: 2σ·φ(z)·He(n − 2, −z)/√n!, z = μ/σ.
fn hermite_series(Moments { mean, std }: Moments) -> [f64; TERMS] {
    let mut series = [0.0; TERMS];
    if std < 1e-9 || mean.abs() > 8.0 * std {
        return series;
    }
    let z = -mean / std;
    let (mut before, mut hermite) = (0.0, 1.0);
    for (k, term) in series.iter_mut().enumerate() {
        let k = k as f64;
        *term = 2.0 * std * density(z) * hermite / ((k + 1.0) * (k + 2.0)).sqrt();
        (before, hermite) = (
            hermite,
            (z * hermite - k.sqrt() * before) / (k + 1.0).sqrt(),
        );
    }
    series
}
