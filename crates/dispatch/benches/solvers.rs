//! The causal factor, and both solvers on a 39-bus grid.

use criterion::Criterion;
use gustflow_dispatch::{
    Method, Problem, Settings, Setup, Status, Storage, Uncertainty, causal_factor,
};
use gustflow_grid::{BusId, Case};
use ndarray::Array2;

/// Errors that last for hours, and are half shared between farms.
fn covariance(farms: usize, steps: usize) -> Array2<f64> {
    let entry = |(i, j): (usize, usize)| {
        0.9f64.powi((i / farms).abs_diff(j / farms) as i32)
            * if i % farms == j % farms { 400.0 } else { 200.0 }
    };
    Array2::from_shape_fn((farms * steps, farms * steps), entry)
}

fn problem(farms: usize, steps: usize) -> Problem {
    let case =
        Case::parse(&std::fs::read_to_string("../../data/grids/pglib_opf_case39_epri.m").unwrap())
            .unwrap();
    let (mut setup, buses) = (
        Setup::from_case(&case, steps).unwrap(),
        (1..=farms as u64).map(|k| BusId(3 * k)),
    );
    setup.storage = buses
        .clone()
        .map(|bus| Storage::new(bus, 200.0, 50.0, 100.0))
        .collect();
    let factor = causal_factor(covariance(farms, steps).view()).unwrap();
    setup.uncertainty = Uncertainty::new(
        buses.collect(),
        Array2::from_elem((farms, steps), 100.0),
        factor,
    )
    .unwrap();
    Problem::new(&case, setup).unwrap()
}

fn main() {
    let mut criterion = Criterion::default().sample_size(10).configure_from_args();
    let matrix = covariance(40, 24);
    criterion.bench_function("causal factor of 960", |bench| {
        bench.iter(|| causal_factor(matrix.view()).unwrap())
    });
    for (method, farms, steps) in [
        (Method::Structured, 8, 24),
        (Method::Structured, 2, 6),
        (Method::Clarabel, 2, 6),
    ] {
        let (problem, mut settings) = (problem(farms, steps), Settings::default());
        settings.method = method;
        let name = format!("{}, {farms} farms, {steps} steps", method.name());
        criterion.bench_function(&name, |bench| {
            bench.iter(|| assert_eq!(problem.solve(&settings).status, Status::Optimal))
        });
    }
    criterion.final_summary();
}
