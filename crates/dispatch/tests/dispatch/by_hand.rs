//! Answers that can be worked out on paper.

use gustflow_dispatch::{
    Distribution, Error, Kind, Method, Problem, Setup, Status, Storage, Uncertainty, causal_factor,
};
use gustflow_grid::{BusId, Case};
use ndarray::{Array2, array};

use crate::random::solve;

/// A generator at 10 a MWh behind a 60 MW line, and one at 30 beside 100 MW of demand.
pub const TWO_BUSES: &str = "mpc.baseMVA = 100;
    mpc.bus = [1 3 0 0 0; 2 1 100 0 0];
    mpc.gen = [1 0 0 0 0 1 100 1 200 0; 2 0 0 0 0 1 100 1 200 0];
    mpc.branch = [1 2 0 0.1 0 60 0 0 0 0 1];
    mpc.gencost = [2 0 0 2 10 0 0 0 0 0; 2 0 0 2 30 0 0 0 0 0];";

pub fn problem(
    text: &str,
    steps: usize,
    change: impl FnOnce(&mut Setup),
) -> Result<Problem, Error> {
    let case = Case::parse(text).unwrap();
    let mut setup = Setup::from_case(&case, steps).unwrap();
    change(&mut setup);
    Problem::new(&case, setup)
}

fn assert_cost(problem: &Problem, expected: f64) {
    for method in [Method::Structured, Method::Clarabel] {
        let cost = solve(problem, method).plan.unwrap().expected_cost;
        assert!(
            (cost / expected - 1.0).abs() < 1e-6,
            "{method:?}: {cost} is not {expected}"
        );
    }
}

#[test]
fn lambda_follows_its_formulas() {
    for (distribution, epsilon, lambda) in [
        (Distribution::Gaussian, 0.05, 1.644_853_627),
        (Distribution::Unimodal, 1.0 / 9.0, 3f64.sqrt()),
        (Distribution::Unimodal, 1.0 / 3.0, 1.0),
        (Distribution::Any, 0.1, 3.0),
    ] {
        assert!((distribution.lambda(epsilon).unwrap() - lambda).abs() < 1e-9);
    }
    assert!(
        [0.0, 0.5, f64::NAN]
            .iter()
            .all(|&epsilon| Distribution::Gaussian.lambda(epsilon).is_err())
    );
}

#[test]
fn a_congested_line_splits_the_prices() {
    let plan = solve(
        &problem(TWO_BUSES, 1, |s| s.step_hours = 0.5).unwrap(),
        Method::Auto,
    )
    .plan
    .unwrap();
    assert!((plan.expected_cost - 0.5 * (600.0 + 1200.0)).abs() < 1e-3);
    assert!(
        (&plan.prices_per_mwh - &array![[10.0], [30.0]])
            .iter()
            .all(|x| x.abs() < 1e-4)
    );
    assert_eq!(
        (plan.binding.len(), plan.binding[0].quantity.kind),
        (1, Kind::Line)
    );
}

#[test]
fn a_capped_generator_leaves_the_deviation_to_the_line() {
    let wind = |s: &mut Setup| {
        (s.uncertainty, s.lambda) = (
            Uncertainty::new(vec![BusId(2)], array![[10.0]], array![[5.0]]).unwrap(),
            2.0,
        );
    };
    let mut problem = problem(TWO_BUSES, 1, wind).unwrap();
    assert_cost(&problem, 600.0 + 900.0);
    problem
        .adjust_limits(|q, limit| {
            limit.std_max = if (q.kind, q.index) == (Kind::Generation, 1) {
                1.0
            } else {
                f64::INFINITY
            }
        })
        .unwrap();
    assert_cost(&problem, 52.0 * 10.0 + 38.0 * 30.0);
}

#[test]
fn an_uncertain_level_keeps_energy_in_reserve() {
    let storage = |s: &mut Setup| {
        s.storage.push(Storage::new(BusId(2), 50.0, 50.0, 30.0));
        (s.storage[0].initial_std_mwh, s.lambda) = (4.0, 2.0);
    };
    assert_cost(
        &problem(TWO_BUSES, 1, storage).unwrap(),
        600.0 + (40.0 - 22.0) * 30.0,
    );
}

#[test]
fn a_piecewise_cost_is_followed_to_its_kink() {
    assert_cost(
        &problem(
            &TWO_BUSES.replace("2 0 0 2 10 0 0 0 0 0", "1 0 0 3 0 5 40 405 80 2405"),
            1,
            |_| {},
        )
        .unwrap(),
        405.0 + 1800.0,
    );
}

#[test]
fn each_island_balances_by_itself() {
    let cut = TWO_BUSES.replace("60 0 0 0 0 1", "60 0 0 0 0 0");
    assert_cost(
        &problem(&cut.replace("1 3 0", "1 3 20"), 2, |_| {}).unwrap(),
        2.0 * (200.0 + 3000.0),
    );
    let stranded = problem(&cut, 1, |s| s.generators.truncate(1)).unwrap_err();
    assert_eq!(
        stranded,
        Error::Stranded {
            bus: BusId(2),
            step: 0,
            mw: 100.0
        }
    );
}

#[test]
fn missing_capacity_is_named() {
    let outcome = solve(
        &problem(TWO_BUSES, 1, |s| s.generators[1].p_max_mw = 25.0).unwrap(),
        Method::Auto,
    );
    assert_eq!(
        (
            outcome.status,
            outcome.violations.len(),
            outcome.violations[0].quantity.kind
        ),
        (Status::Infeasible, 1, Kind::Line)
    );
    assert!((outcome.violations[0].missing - 15.0).abs() < 0.01);
}

#[test]
fn a_singular_covariance_has_a_factor_and_an_indefinite_one_has_none() {
    let roots = Array2::from_shape_fn((130, 40), |(i, j)| {
        ((i * i + 3 * j * j + i * j) as f64).sin()
    });
    for covariance in [
        roots.dot(&roots.t()),
        array![[4.0, 2.0, 0.0], [2.0, 1.0, 0.0], [0.0, 0.0, 0.0]],
    ] {
        let factor = causal_factor(covariance.view()).unwrap();
        assert!(
            (factor.dot(&factor.t()) - &covariance)
                .iter()
                .all(|x| x.abs() < 1e-6)
        );
        assert!(factor.indexed_iter().all(|((i, j), &x)| j <= i || x == 0.0));
    }
    for covariance in [
        array![[1.0, 2.0], [2.0, 1.0]],
        array![[0.0, 1.0], [1.0, 1.0]],
    ] {
        assert_eq!(
            causal_factor(covariance.view()),
            Err(Error::NotSemidefinite { row: 1 })
        );
    }
}
