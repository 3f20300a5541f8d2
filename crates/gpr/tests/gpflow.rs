//! Against GPflow's results in ../shared.

use gustflow_gpr::{GaussianProcess, Kernel};
use linfa::prelude::*;
use ndarray::{Array1, Axis};
use serde_json::Value;

fn numbers(value: &Value) -> Vec<f64> {
    value.as_array().map_or_else(
        || vec![value.as_f64().unwrap()],
        |items| items.iter().flat_map(numbers).collect(),
    )
}

#[test]
#[ignore = "reads ../shared"]
fn the_likelihood_the_posterior_and_the_fit_match_gpflow() {
    let text = std::fs::read_to_string("../../../shared/reference/gp.json")
        .expect("../shared must be beside the project");
    let reference: Value = serde_json::from_str(&text).unwrap();
    let kernel: Kernel = gustflow_gpr::paper_kernel(24.0);
    kernel
        .parameters()
        .into_iter()
        .for_each(|(name, value)| assert_eq!(reference["parameters"][name], value));
    assert_eq!(reference["cases"].as_array().unwrap().len(), 3);
    for case in reference["cases"].as_array().unwrap() {
        let (times, y) = (
            Array1::range(0.0, 240.0, 1.0),
            Array1::from(numbers(&case["y"])),
        );
        let process = GaussianProcess::new(kernel.clone(), times.view(), y.view()).unwrap();
        let posterior = process.posterior(Array1::range(240.0, 264.0, 1.0).view());
        let found: Vec<f64> = [process.log_likelihood()]
            .into_iter()
            .chain(posterior.mean)
            .chain(posterior.covariance)
            .collect();
        let expected = ["log_likelihood", "mean", "covariance"]
            .map(|key| numbers(&case[key]))
            .concat();
        assert_eq!(found.len(), expected.len());
        found.iter().zip(expected).for_each(|(found, expected)| {
            assert!((found - expected).abs() <= 1e-7, "{found} {expected}")
        });

        let data = Dataset::new(times.insert_axis(Axis(1)), y);
        let fitted: Result<GaussianProcess, gustflow_gpr::Error> =
            GaussianProcess::params(kernel.clone()).fit(&data);
        let (reached, theirs) = (
            fitted.unwrap().log_likelihood(),
            case["log_likelihood_after_fit"].as_f64().unwrap(),
        );
        assert!(reached >= theirs - 0.1, "{reached} against {theirs}");
    }
}
