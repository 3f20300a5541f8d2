//! The commitment that is found, against trying every one.

use gustflow_dispatch::{Generator, Problem, Settings, Setup, Status};
use gustflow_grid::{Case, Cost};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::by_hand::{TWO_BUSES, problem};
use crate::random::{cost, study};

const GAP: f64 = 1e-3;

/// The first two generators are committable.
fn committable(seed: u64) -> (Case, Setup) {
    let (case, mut setup) = study(seed);
    let rng = &mut ChaCha8Rng::seed_from_u64(!seed);
    let backstop = Cost::Polynomial {
        c2: 0.1,
        c1: 70.0,
        c0: 0.0,
    };
    setup.generators.push(Generator::new(
        case.buses[1].id,
        0.0,
        rng.random_range(20.0..150.0),
        backstop,
    ));
    for unit in &mut setup.generators[..2] {
        unit.committable = true;
        unit.p_min_mw = rng.random_range(0.1..0.6) * unit.p_max_mw;
        unit.cost = Cost::Polynomial {
            c2: rng.random_range(-0.05..0.05f64).max(0.0),
            c1: rng.random_range(20.0..70.0),
            c0: rng.random_range(0.0..1500.0),
        };
        unit.start_cost = rng.random_range(0.0..800.0);
        unit.stop_cost = rng.random_range(0.0..100.0);
        unit.min_up_hours = setup.step_hours * rng.random_range(0.0..3.0);
        unit.min_down_hours = setup.step_hours * rng.random_range(0.0..3.0);
        unit.previous_hours = [
            None,
            Some(-setup.step_hours),
            Some(setup.step_hours),
            Some(-50.0),
        ][rng.random_range(0..4)];
    }
    (case, setup)
}

/// Whether each run that begins and ends in sight is long enough.
fn keeps_minimum_times(unit: &Generator, on: &[bool], step_hours: f64) -> bool {
    let mut run = unit
        .previous_hours
        .map_or((on[0], f64::INFINITY), |hours| (hours > 0.0, hours.abs()));
    for &is_on in on {
        if is_on != run.0 {
            if run.1
                < if run.0 {
                    unit.min_up_hours
                } else {
                    unit.min_down_hours
                }
            {
                return false;
            }
            run = (is_on, 0.0);
        }
        run.1 += step_hours;
    }
    true
}

fn cheapest_of_all(case: &Case, setup: &Setup) -> f64 {
    let steps = setup.steps();
    let cost_of = |bits: usize| {
        let mut setup = setup.clone();
        for (i, unit) in setup.generators[..2].iter_mut().enumerate() {
            let on: Vec<bool> = (0..steps)
                .map(|t| bits >> (i * steps + t) & 1 == 1)
                .collect();
            if !keeps_minimum_times(unit, &on, setup.step_hours) {
                return f64::INFINITY;
            }
            unit.on = Some(on);
        }
        cost(case, setup)
    };
    (0..1 << (2 * steps))
        .map(cost_of)
        .fold(f64::INFINITY, f64::min)
}

#[test]
fn it_is_as_cheap_as_the_best_of_all_and_its_bound_is_no_higher() {
    let mut settings = Settings::default();
    settings.commitment_gap = GAP;
    let (mut planned, mut switched, mut infeasible) = (0, 0, 0);
    for seed in (0..110).filter(|&seed| study(seed).1.steps() <= 4) {
        let (case, setup) = committable(seed);
        let best = cheapest_of_all(&case, &setup);
        let outcome = Problem::new(&case, setup).unwrap().solve(&settings);
        let Some(plan) = &outcome.plan else {
            assert_eq!(
                (outcome.status, best),
                (Status::Infeasible, f64::INFINITY),
                "seed {seed}"
            );
            infeasible += 1;
            continue;
        };
        let bound = outcome.cost_bound.unwrap();
        assert!(
            (best * (1.0 - 1e-6)..=best * (1.0 + GAP)).contains(&plan.expected_cost),
            "seed {seed}: {} against {best}",
            plan.expected_cost
        );
        assert!(
            (best * (1.0 - 1.01 * GAP)..=best * (1.0 + 1e-6)).contains(&bound),
            "seed {seed}: {bound} against {best}"
        );
        planned += 1;
        let on = outcome.settled.unwrap().setup().generators[0]
            .on
            .clone()
            .unwrap();
        switched += usize::from(on.contains(&true) && on.contains(&false));
    }
    assert!(
        planned >= 25 && switched >= 3 && infeasible >= 3,
        "{planned} {switched} {infeasible}"
    );
}

#[test]
fn a_minimum_time_that_rules_out_a_plan_is_named() {
    let resting = |hours: f64| {
        let rest = |setup: &mut Setup| {
            setup.generators[1].committable = true;
            setup.generators[1].previous_hours = Some(-1.0);
            setup.generators[1].min_down_hours = hours;
        };
        problem(TWO_BUSES, 3, rest)
            .unwrap()
            .solve(&Settings::default())
    };
    assert_eq!(resting(1.0).status, Status::Optimal);
    let held = resting(2.0);
    assert_eq!(
        (held.status, held.held_too_long),
        (Status::Infeasible, vec![1])
    );
    assert!((held.violations[0].missing - 40.0).abs() < 0.1);
}
