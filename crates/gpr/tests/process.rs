//! The process against naive formulas.

use std::f64::consts::TAU;

use gustflow_gpr::{
    GaussianProcess, Kernel, jittered_cholesky, log_likelihood, paper_kernel, score,
};
use linfa::prelude::*;
use ndarray::{Array1, Array2, Axis, array};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

fn kernel() -> Kernel {
    paper_kernel(24.0) + Kernel::matern(0.3, 7.0)
}

fn naive(lag: f64) -> f64 {
    0.1 * (TAU * lag / 24.0).cos()
        + (-lag * lag / 32.0).exp()
        + 0.1
        + 0.3 * (-lag.abs() / 7.0).exp()
}

/// Evenly spaced, with few and many gaps, and irregular: one for each way that the likelihood is computed.
fn spacings() -> [Array1<f64>; 4] {
    let even = Array1::range(0.0, 30.0, 0.5);
    let without = |hours: f64| even.iter().copied().filter(|t| t % 7.0 > hours).collect();
    [
        even.clone(),
        without(1.0),
        without(4.0),
        even.mapv(|t| t + 0.2 * t.sin()),
    ]
}

/// Conditions on one observation at a time: the log-likelihood, and the mean and covariance at the other times.
fn sequential(
    times: &Array1<f64>,
    y: &Array1<f64>,
    others: &[f64],
) -> (f64, Vec<f64>, Array2<f64>) {
    let all = [times.to_vec(), others.to_vec()].concat();
    let (mut mean, mut covariance) = (
        Array1::zeros(all.len()),
        Array2::from_shape_fn((all.len(), all.len()), |(i, j)| naive(all[i] - all[j])),
    );
    let mut log_likelihood = 0.0;
    for (i, y) in y.iter().enumerate() {
        let (error, variance, column): (f64, _, _) = (
            y - mean[i],
            covariance[[i, i]] + 0.01,
            covariance.column(i).to_owned(),
        );
        log_likelihood -= 0.5 * (error * error / variance + (TAU * variance).ln());
        mean.scaled_add(error / variance, &column);
        covariance
            .indexed_iter_mut()
            .for_each(|((a, b), x)| *x -= column[a] * column[b] / variance);
    }
    (
        log_likelihood,
        mean.to_vec().split_off(y.len()),
        covariance
            .slice(ndarray::s![y.len().., y.len()..])
            .to_owned(),
    )
}

#[test]
fn the_likelihood_and_posterior_match_sequential_conditioning() {
    for times in spacings() {
        let (y, ahead) = (
            times.mapv(|t| (t / 3.0).sin() + 0.1 * (t * t).cos()),
            [30.0, 31.0, 35.5],
        );
        let (value, mean, covariance) = sequential(&times, &y, &ahead);
        let process = GaussianProcess::new(kernel(), times.view(), y.view()).unwrap();
        let posterior = process.posterior(ndarray::aview1(&ahead));
        let predicted: Array1<f64> = process.predict(&ndarray::aview1(&ahead).insert_axis(Axis(1)));
        assert!(
            (log_likelihood(&kernel(), times.view(), y.view())
                .unwrap()
                .value
                - value)
                .abs()
                < 1e-9
        );
        assert!((process.log_likelihood() - value).abs() < 1e-9);
        assert!(
            posterior
                .mean
                .iter()
                .chain(&predicted)
                .zip(mean.iter().cycle())
                .all(|(a, b)| (a - b).abs() < 1e-10)
        );
        assert!(
            (posterior.covariance - covariance)
                .iter()
                .all(|x| x.abs() < 1e-10)
        );
    }
}

#[test]
fn gradients_match_finite_differences() {
    for times in spacings() {
        let y = times.mapv(|t| (t / 3.0).sin() + 0.1 * (t * t).cos());
        let at = |k: usize, step: f64| {
            let values = kernel()
                .parameters()
                .into_iter()
                .enumerate()
                .map(|(i, (_, x))| if i == k { x * step.exp() } else { x });
            log_likelihood(&kernel().with_values(values), times.view(), y.view()).unwrap()
        };
        let gradient = at(0, 0.0).gradient;
        assert_eq!(gradient.len(), 8);
        for (k, derivative) in gradient.iter().enumerate() {
            assert!(
                (derivative - (at(k, 1e-5).value - at(k, -1e-5).value) / 2e-5).abs() < 1e-6,
                "parameter {k}"
            );
        }
    }
}

#[test]
fn a_long_gap_stays_exact_under_a_kernel_with_hardly_any_noise() {
    let times: Array1<f64> = (0..400)
        .filter(|hour| !(200..290).contains(hour) && hour % 50 != 7)
        .map(f64::from)
        .collect();
    let (y, kernel) = (
        times.mapv(|t| (t / 9.0).sin()),
        Kernel::rbf(3.0, 12.0) + Kernel::constant(1.0) + Kernel::noise(1e-6),
    );
    // Falling times take the dense path.
    let backwards = ndarray::s![..;-1];
    let dense = log_likelihood(&kernel, times.slice(backwards), y.slice(backwards)).unwrap();
    let found = log_likelihood(&kernel, times.view(), y.view()).unwrap();
    assert!(
        (found.value / dense.value - 1.0).abs() < 1e-7,
        "{found:?} against {dense:?}"
    );
    assert!(
        found
            .gradient
            .iter()
            .zip(&dense.gradient)
            .all(|(a, b)| (a - b).abs() < 1e-3),
        "{found:?} against {dense:?}"
    );
}

#[test]
fn a_fit_finds_the_kernel_that_drew_the_data_and_keeps_its_bounds() {
    let (truth, hours) = (
        Kernel::rbf(2.0, 6.0) + Kernel::noise(0.05),
        Array1::range(0.0, 600.0, 1.0),
    );
    let covariance = Array2::from_shape_fn((600, 600), |(i, j)| truth.at(hours[i] - hours[j]));
    let mut rng = ChaCha8Rng::seed_from_u64(3);
    let germs = Array1::from_shape_simple_fn(600, || rng.sample::<f64, _>(StandardNormal));
    let data = Dataset::new(
        hours.insert_axis(Axis(1)),
        jittered_cholesky(covariance.view(), 0.05)
            .unwrap()
            .lower
            .dot(&germs),
    );
    let params = GaussianProcess::params(Kernel::rbf(0.3, 2.0) + Kernel::noise(0.5));
    for (found, real) in params
        .fit(&data)
        .unwrap()
        .kernel()
        .parameters()
        .iter()
        .zip(truth.parameters())
    {
        assert!((found.1 / real.1).ln().abs() < 0.3, "{found:?}");
    }
    let bounded = params
        .clone()
        .length_bounds(1.0, 3.0)
        .fit(&data)
        .unwrap()
        .kernel()
        .parameters()[1]
        .1;
    assert!((2.9..=3.0).contains(&bounded));
    assert!(
        params.length_bounds(3.0, 1.0).check().is_err()
            && GaussianProcess::params(Kernel::noise(-1.0))
                .check()
                .is_err()
    );
}

#[test]
fn the_jitter_grows_only_as_far_as_it_must() {
    assert_eq!(
        jittered_cholesky(array![[4.0, 2.0], [2.0, 2.0]].view(), 0.0)
            .unwrap()
            .lower,
        array![[2.0, 0.0], [1.0, 1.0]]
    );
    let used = jittered_cholesky(array![[1.0, 1.0], [1.0, 0.9999]].view(), 1e-7)
        .unwrap()
        .jitter;
    assert!((used - 1e-4).abs() < 1e-12);
    assert!(jittered_cholesky(array![[1.0, 2.0], [2.0, 1.0]].view(), 1e-7).is_err());
}

#[test]
fn crps_is_twice_the_integral_of_the_pinball_loss() {
    let loss = |p: f64| {
        (f64::from(4.0 < 1.0 + 2.0 * score::normal_quantile(p)) - p)
            * (2.0 * score::normal_quantile(p) - 3.0)
    };
    let integral = (0..20_000)
        .map(|k| loss((f64::from(k) + 0.5) / 20_000.0))
        .sum::<f64>()
        / 20_000.0;
    assert!((score::crps(1.0, 2.0, 4.0) - 2.0 * integral).abs() < 1e-4);
    assert_eq!(score::crps(1.0, 0.0, 4.0), 3.0);
    assert!((score::pinball(1.0, 0.0, 4.0) - 1.5).abs() < 1e-12);
}
