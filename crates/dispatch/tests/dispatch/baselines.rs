//! The rival methods and a played policy, worked out on paper.

use gustflow_dispatch::{Method, Problem, Response, Settings, Uncertainty};
use gustflow_grid::BusId;
use ndarray::{Array2, array};

use crate::by_hand::{TWO_BUSES, problem};
use crate::random::solve;

/// Wind of 10 MW with σ = 4 beside the demand, and λ = 2. The dear unit has three times the range of the cheap one.
fn windy() -> Problem {
    problem(TWO_BUSES, 1, |setup| {
        setup.uncertainty =
            Uncertainty::new(vec![BusId(2)], array![[10.0]], array![[4.0]]).unwrap();
        setup.lambda = 2.0;
        setup.generators[1].p_max_mw = 600.0;
    })
    .unwrap()
}

fn assert_injections(found_mw: &Array2<f64>, expected_mw: [f64; 3]) {
    assert!(
        found_mw
            .iter()
            .zip(expected_mw)
            .all(|(found, expected)| (found - expected).abs() < 1e-3),
        "{found_mw}"
    );
}

#[test]
fn fixed_shares_keep_room_on_the_line_and_share_the_deviation_by_range() {
    let day = windy()
        .fixed_shares(array![[14.0]].view(), &Settings::default())
        .unwrap()
        .unwrap();
    // The cheap unit takes a quarter: σ = 1, so its mean is 60 − 2.
    assert_injections(&day.injections_mw, [57.0, 29.0, 14.0]);
    assert!(day.is_feasible && (day.cost - (570.0 + 870.0)).abs() < 1e-2);
}

#[test]
fn a_policy_leaves_the_deviation_to_the_unit_behind_no_line() {
    let problem = windy();
    let plan = solve(&problem, Method::Auto).plan.unwrap();
    let response = Response::new(&problem, &plan.policy).unwrap();
    assert_injections(
        &response.injections_mw(array![[14.0]].view()).unwrap(),
        [60.0, 26.0, 14.0],
    );
}

#[test]
fn perfect_foresight_plans_for_the_wind_that_came() {
    let outcome = windy()
        .perfect_foresight(array![[55.0]].view(), &Settings::default())
        .unwrap();
    assert_injections(&outcome.plan.unwrap().policy.means_mw(), [45.0, 0.0, 55.0]);
}
