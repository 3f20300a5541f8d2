//! The likelihood, one fit, and a calibrated forecast. `GP_WINDOW` names a JSON list of values to fit instead.

use criterion::Criterion;
use gustflow_gpr::{
    Error, GaussianProcess, History, Horizon, forecast_calibrated, log_likelihood, paper_kernel,
};
use linfa::prelude::*;
use ndarray::{Array1, Axis};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

fn wander(seed: u64, steps: usize) -> Vec<f64> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    std::iter::successors(Some(0.0), |x| {
        Some(0.97 * x + random.random_range(-0.4..0.4))
    })
    .take(steps)
    .collect()
}

fn main() {
    let mut criterion = Criterion::default().sample_size(10).configure_from_args();
    let given = std::env::var("GP_WINDOW")
        .map(|path| serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap());
    let (y, kernel): (Array1<f64>, _) = (
        Array1::from_vec(given.unwrap_or_else(|_| wander(0, 240))),
        paper_kernel(24.0),
    );
    let even = Array1::range(0.0, y.len() as f64, 1.0);
    for (name, times) in [
        ("likelihood, even", even.clone()),
        ("likelihood, uneven", even.mapv(|t| t + 0.2 * t.sin())),
    ] {
        criterion.bench_function(name, |bench| {
            bench.iter(|| log_likelihood(&kernel, times.view(), y.view()).unwrap())
        });
    }
    let data = Dataset::new(even.insert_axis(Axis(1)), y);
    let fit =
        || -> Result<GaussianProcess, Error> { GaussianProcess::params(kernel.clone()).fit(&data) };
    criterion.bench_function("one fit", |bench| bench.iter(|| fit().unwrap()));

    let farms = [1, 2].map(|seed| {
        History::new(
            wander(seed, 8760)
                .iter()
                .map(|x| 100.0 + 20.0 * x)
                .collect(),
        )
    });
    let forecast = || forecast_calibrated(&farms, &Horizon::new(24, 1.0, 0.0), 1e-3).unwrap();
    criterion.bench_function("calibrated forecast", |bench| bench.iter(forecast));
    criterion.final_summary();
}
