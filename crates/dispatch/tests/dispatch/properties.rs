//! What must hold on any grid.

use gustflow_dispatch::{Balancing, Distribution, Kind, Method, Problem, Setup, Storage};
use gustflow_grid::Case;
use proptest::prelude::*;
use std::cell::Cell;

use crate::random::{cost, runner, solve, study};

/// Where `tighter` has a plan, `looser` has one that costs no more, and sometimes less.
fn assert_ordered(looser: impl Fn(&Case, &mut Setup), tighter: impl Fn(&Case, &mut Setup)) {
    let strict = Cell::new(0);
    let is_ordered = |seed: u64| {
        let (case, mut low) = study(seed);
        let mut high = low.clone();
        looser(&case, &mut low);
        tighter(&case, &mut high);
        let high = cost(&case, high);
        prop_assume!(high.is_finite());
        let low = cost(&case, low);
        prop_assert!(low <= high * (1.0 + 1e-6), "{} > {}", low, high);
        strict.set(strict.get() + usize::from(low < high * (1.0 - 1e-5)));
        Ok(())
    };
    runner(160).run(&any::<u64>(), is_ordered).unwrap();
    assert!(strict.get() >= 5, "{}", strict.get());
}

#[test]
fn storage_never_raises_the_cost() {
    assert_ordered(
        |case, setup| {
            setup
                .storage
                .push(Storage::new(case.buses[1].id, 40.0, 10.0, 20.0))
        },
        |_, _| {},
    );
}

#[test]
fn global_balancing_is_never_cheaper_than_local() {
    assert_ordered(
        |_, setup| setup.balancing = Balancing::Local,
        |_, setup| setup.balancing = Balancing::Global,
    );
}

#[test]
fn a_smaller_epsilon_is_never_cheaper() {
    let at = |epsilon| {
        move |_: &Case, setup: &mut Setup| {
            setup.lambda = Distribution::Gaussian.lambda(epsilon).unwrap()
        }
    };
    assert_ordered(at(0.1), at(0.025));
}

#[test]
fn the_reference_bus_changes_nothing() {
    let is_same = |seed: u64| {
        let (mut case, setup) = study(seed);
        let before = cost(&case, setup.clone());
        prop_assume!(before.is_finite());
        case.buses[0].is_reference = false;
        case.buses[2].is_reference = true;
        prop_assert!((cost(&case, setup) / before - 1.0).abs() < 1e-6);
        Ok(())
    };
    runner(50).run(&any::<u64>(), is_same).unwrap();
}

/// The cost is convex in demand and limits, so a price lies between the two one-sided differences.
#[test]
fn prices_match_finite_differences() {
    const STEP: f64 = 0.1;
    let mut congested = 0;
    for seed in 0..120 {
        let (case, setup) = study(seed);
        let problem = Problem::new(&case, setup.clone()).unwrap();
        let Some(plan) = solve(
            &problem,
            [Method::Structured, Method::Clarabel][seed as usize % 2],
        )
        .plan
        else {
            continue;
        };
        let between = |price: f64, less: f64, more: f64| {
            let (left, right) = (
                (plan.expected_cost - less) / STEP,
                (more - plan.expected_cost) / STEP,
            );
            assert!(
                left - 0.02 <= price && price <= right + 0.02,
                "seed {seed}: {left} {price} {right}"
            );
        };
        for bus in 0..case.buses.len() {
            let with = |more: f64| {
                let mut setup = setup.clone();
                setup.demand_mw[[bus, 1]] += more;
                cost(&case, setup)
            };
            between(
                plan.prices_per_mwh[[bus, 1]] * setup.step_hours,
                with(-STEP),
                with(STEP),
            );
        }
        if let Some(line) = plan
            .binding
            .iter()
            .find(|b| b.quantity.kind == Kind::Line && b.side.name() == "high")
        {
            let with = |more: f64| {
                let mut problem = problem.clone();
                problem
                    .adjust_limits(|q, limit| {
                        limit.high += if q == line.quantity { more } else { 0.0 }
                    })
                    .unwrap();
                solve(&problem, Method::Auto)
                    .plan
                    .map_or(f64::INFINITY, |plan| plan.expected_cost)
            };
            between(-line.shadow_price, with(-STEP), with(STEP));
            congested += 1;
        }
    }
    assert!(congested >= 5, "{congested}");
}
