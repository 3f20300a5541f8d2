//! Safe set points, replayed on the physical system.

use gustflow_dispatch::{
    Aim, FailureCosts, Generator, Method, Operation, Plan, Problem, ReserveRule, Response,
    Settings, Setup, Storage, Uncertainty,
};
use gustflow_grid::{BusId, Case};
use ndarray::{Array1, Array2, array, s};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::by_hand::{TWO_BUSES, problem};
use crate::monte_carlo::{flows_mw, level_after, ports};
use crate::random::{solve, system};

/// The policy's set points on a day whose germs are up to `reach` times their σ.
fn asked_mw(problem: &Problem, plan: &Plan, reach: f64, rng: &mut ChaCha8Rng) -> Array2<f64> {
    let uncertainty = &problem.setup().uncertainty;
    let germs = Array1::from_shape_simple_fn(uncertainty.mean_mw().len(), || {
        rng.random_range(-reach..reach)
    });
    let deviations_mw = uncertainty.factor_mw().dot(&germs);
    let count = uncertainty.buses().len();
    let measured_mw = Array2::from_shape_fn(uncertainty.mean_mw().dim(), |(j, t)| {
        uncertainty.mean_mw()[[j, t]] + deviations_mw[t * count + j]
    });
    Response::new(problem, &plan.policy)
        .unwrap()
        .injections_mw(measured_mw.view())
        .unwrap()
}

#[track_caller]
fn assert_within(mw: f64, low: f64, high: f64) {
    assert!(
        low - 1e-9 <= mw && mw <= high + 1e-9,
        "{mw} is not from {low} to {high}"
    );
}

fn assert_generator_can(unit: &Generator, mw: &[f64], step_hours: f64) {
    let mut before_mw = unit.previous_mw;
    for (t, &mw) in mw.iter().enumerate() {
        let high = unit
            .p_max_profile_mw
            .as_ref()
            .map_or(unit.p_max_mw, |profile| profile[t]);
        let on = f64::from(unit.is_on(t));
        assert_within(mw, on * unit.p_min_mw.min(high), on * high);
        assert_within(
            (mw - before_mw.unwrap_or(mw)).abs(),
            0.0,
            unit.ramp_mw_per_hour * step_hours,
        );
        before_mw = Some(mw);
    }
}

fn assert_storage_can(unit: &Storage, mw: &[f64], step_hours: f64) {
    let mut level_mwh = unit.initial_mwh;
    for &mw in mw {
        level_mwh = level_after(unit, step_hours, level_mwh, mw);
        assert_within(mw, -unit.power_mw, unit.power_mw);
        assert_within(level_mwh, unit.min_mwh, unit.energy_mwh);
    }
}

fn assert_physical(case: &Case, problem: &Problem, operation: &Operation) {
    let (setup, ports) = (problem.setup(), ports(case, problem));
    let row = |i: usize| operation.injections_mw.row(i).to_vec();
    let first_cut = setup.generators.len() + setup.storage.len();
    let first_farm = problem.device_count();
    for (i, unit) in setup.generators.iter().enumerate() {
        assert_generator_can(unit, &row(i), setup.step_hours);
    }
    for (unit, i) in setup.storage.iter().zip(setup.generators.len()..) {
        assert_storage_can(unit, &row(i), setup.step_hours);
    }
    let mut served = setup.clone();
    served.demand_mw += &(&operation.spilled_mw - &operation.unserved_mw);
    for (t, mw) in operation.injections_mw.columns().into_iter().enumerate() {
        for (&(_, share), cut) in ports[first_farm].iter().zip(first_cut..) {
            assert_within(mw[cut], 0.0, (share * mw[first_farm]).max(0.0));
        }
        assert_within(mw[first_farm - 1], 0.0, 8.0);
        for ((flow_mw, branch), stated_mw) in flows_mw(case, &served, &ports, t, &mw.to_vec())
            .iter()
            .zip(&case.branches)
            .zip(operation.overload_mw.column(t))
        {
            assert!(((flow_mw.abs() - branch.rating_mw).max(0.0) - stated_mw).abs() < 1e-3);
        }
    }
}

#[test]
fn any_day_keeps_every_machines_limit_and_no_step_looks_ahead() {
    let rng = &mut ChaCha8Rng::seed_from_u64(3);
    let (mut lost, mut overloaded) = (0, 0);
    for seed in 0..60 {
        let (case, setup) = system(seed);
        let problem = Problem::new(&case, setup).unwrap();
        let Some(plan) = solve(&problem, Method::Auto).plan else {
            continue;
        };
        for (reach, aim) in [
            (6.0, Aim::AsAsked),
            (30.0, Aim::AsAsked),
            (30.0, Aim::LeastCost(FailureCosts::default())),
        ] {
            let asked_mw = asked_mw(&problem, &plan, reach, rng);
            let operation = problem.operate(asked_mw.view(), aim).unwrap();
            assert_physical(&case, &problem, &operation);
            let early = problem.operate(asked_mw.slice(s![.., ..1]), aim).unwrap();
            assert_eq!(
                early.injections_mw,
                operation.injections_mw.slice(s![.., ..1])
            );
            lost += usize::from(operation.unserved_mw.sum() > 0.0);
            overloaded += usize::from(operation.overload_mw.sum() > 0.0);
        }
    }
    assert!(lost >= 5 && overloaded >= 5, "{lost} {overloaded}");
}

#[test]
fn a_policy_that_breaks_nothing_is_carried_out_as_it_is() {
    let rng = &mut ChaCha8Rng::seed_from_u64(4);
    let mut mild = 0;
    for seed in 0..60 {
        let (case, setup) = system(seed);
        let problem = Problem::new(&case, setup).unwrap();
        let Some(plan) = solve(&problem, Method::Auto).plan else {
            continue;
        };
        let asked_mw = asked_mw(&problem, &plan, 0.3, rng);
        let values = problem.realise(asked_mw.view()).unwrap();
        if values
            .iter()
            .zip(problem.limits())
            .all(|(value, limit)| (limit.low - 1e-5..limit.high + 1e-5).contains(value))
        {
            let operation = problem.operate(asked_mw.view(), Aim::AsAsked).unwrap();
            assert!(
                (operation.injections_mw - asked_mw)
                    .iter()
                    .all(|mw| mw.abs() < 1e-3),
                "seed {seed}"
            );
            mild += 1;
        }
    }
    assert!(mild >= 20, "{mild}");
}

fn assert_close(found_mw: &Array2<f64>, expected_mw: Array2<f64>) {
    assert!(
        (found_mw - &expected_mw).iter().all(|mw| mw.abs() < 1e-3),
        "{found_mw}"
    );
}

#[test]
fn a_line_is_overloaded_before_load_is_lost() {
    let operated = |far_mw: f64| {
        let small = |setup: &mut Setup| {
            setup.generators[0].p_max_mw = far_mw;
            setup.generators[1].p_max_mw = 25.0;
        };
        problem(TWO_BUSES, 1, small)
            .unwrap()
            .operate(array![[60.0], [40.0]].view(), Aim::AsAsked)
            .unwrap()
    };
    assert_close(&operated(200.0).injections_mw, array![[75.0], [25.0]]);
    assert_close(&operated(200.0).overload_mw, array![[15.0]]);
    assert_close(&operated(70.0).unserved_mw, array![[0.0], [5.0]]);
}

#[test]
fn a_unit_stays_able_to_make_its_planned_stop() {
    let stopping = |setup: &mut Setup| {
        setup.generators[0].on = Some(vec![true, true, false]);
        setup.generators[0].ramp_mw_per_hour = 20.0;
    };
    let asked_mw = array![[60.0, 60.0, 0.0], [40.0, 40.0, 100.0]];
    let operation = problem(TWO_BUSES, 3, stopping)
        .unwrap()
        .operate(asked_mw.view(), Aim::AsAsked)
        .unwrap();
    assert_close(
        &operation.injections_mw,
        array![[40.0, 20.0, 0.0], [60.0, 80.0, 100.0]],
    );
}

#[test]
fn a_rule_keeps_its_reserve_within_each_units_range_and_ramp() {
    let slow = |setup: &mut Setup| {
        setup.generators[0].p_max_mw = 55.0;
        setup.generators[1].ramp_mw_per_hour = 4.0;
        setup.uncertainty =
            Uncertainty::new(vec![BusId(2)], array![[20.0]], array![[5.0]]).unwrap();
    };
    let problem = problem(TWO_BUSES, 1, slow).unwrap();
    let schedule = problem.by_reserve_rule(
        ReserveRule::new(0.05, 0.25),
        FailureCosts::default(),
        &Settings::default(),
    );
    // Of 5 + 5 MW, the dear unit can hold 4.
    assert_close(
        &schedule.unwrap().unwrap().means_mw,
        array![[49.0], [31.0], [20.0]],
    );
}
