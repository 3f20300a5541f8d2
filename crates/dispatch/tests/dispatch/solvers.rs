//! Both solvers give one answer.

use std::time::Duration;

use gustflow_dispatch::{Kind, Method, Problem, Settings, Side, Status};

use crate::random::{fleet, solve, study};

fn agreed_status(problem: &Problem, seed: u64) -> Status {
    let [ours, theirs] =
        [Method::Structured, Method::Clarabel].map(|method| solve(problem, method));
    assert_eq!(ours.status, theirs.status, "seed {seed}");
    assert_eq!(
        (ours.method, theirs.method),
        (Method::Structured, Method::Clarabel)
    );
    match (ours.plan, theirs.plan) {
        (Some(a), Some(b)) => assert!(
            (a.expected_cost / b.expected_cost - 1.0).abs() < 1e-6,
            "seed {seed}"
        ),
        _ => {
            assert!(
                ours.status == Status::Infeasible && !ours.violations.is_empty(),
                "seed {seed}: {:?}",
                ours.status
            )
        }
    }
    ours.status
}

#[test]
fn random_studies_have_one_status_and_cost() {
    let mut optimal = 0;
    for seed in 0..300 {
        let (case, setup) = study(seed);
        let mut problem = Problem::new(&case, setup).unwrap();
        let change = |quantity: gustflow_dispatch::Quantity,
                      limit: &mut gustflow_dispatch::Limit| match (
            seed % 5,
            quantity.kind,
        ) {
            (0, Kind::Generation) if quantity.index == 0 => limit.std_max = 0.5,
            (1, Kind::Line) => limit.lambda_high = 2.3,
            (2, Kind::StorageEnergy) if quantity.step == 1 => limit.std_max = 2.5,
            (3, Kind::Generation) if quantity.index == 1 && quantity.step == 1 => {
                (limit.low, limit.high) = (30.0, 30.0)
            }
            (4, Kind::Line) if quantity.index == 2 => {
                (limit.low, limit.std_max) = (f64::NEG_INFINITY, 2.0)
            }
            _ => {}
        };
        problem.adjust_limits(change).unwrap();
        optimal += usize::from(agreed_status(&problem, seed) == Status::Optimal);
    }
    assert!((120..290).contains(&optimal), "{optimal}");
}

#[test]
fn units_that_are_left_idle_cost_nothing_against_a_solver_that_moves_them_all() {
    let (mut idle_steps, mut woken) = (0, 0);
    for seed in 0..40 {
        let (case, setup) = fleet(seed, 30, 4);
        let problem = Problem::new(&case, setup).unwrap();
        agreed_status(&problem, seed);
        let outcome = solve(&problem, Method::Structured);
        woken += usize::from(outcome.rounds > 1);
        let outputs = outcome
            .plan
            .iter()
            .flat_map(|plan| problem.of_kind(Kind::Generation, &plan.moments));
        idle_steps += outputs.filter(|moments| moments.std == 0.0).count();
    }
    assert!(idle_steps > 1000 && woken > 3, "{idle_steps}, {woken}");
}

#[test]
fn a_plan_is_the_same_on_any_number_of_threads() {
    let (case, setup) = fleet(3, 120, 12);
    let problem = Problem::new(&case, setup).unwrap();
    let [one, two, five] = [1, 2, 5].map(|threads| {
        let mut settings = Settings::default();
        settings.threads = threads;
        problem.solve(&settings).plan.unwrap().policy
    });
    assert!(one == two && one == five);
}

#[test]
fn both_sides_of_the_edge_of_feasibility_are_told_apart() {
    let mut edges = 0;
    for seed in 1000..1040 {
        let (case, mut setup) = study(seed);
        let mut scaled = |scale: f64| {
            setup.line_limit_scale = scale;
            Problem::new(&case, setup.clone()).unwrap()
        };
        let (mut low, mut high) = (0.01, 3.0);
        if solve(&scaled(high), Method::Auto).status != Status::Optimal {
            continue;
        }
        while high - low > 1e-4 {
            let middle = (low + high) / 2.0;
            *(if solve(&scaled(middle), Method::Auto).status == Status::Optimal {
                &mut high
            } else {
                &mut low
            }) = middle;
        }
        assert_eq!(
            agreed_status(&scaled(high + 1e-4), seed),
            Status::Optimal,
            "seed {seed}"
        );
        assert_eq!(
            agreed_status(&scaled(low - 1e-4), seed),
            Status::Infeasible,
            "seed {seed}"
        );
        edges += 1;
    }
    assert!(edges > 20);
}

#[test]
fn the_reported_room_makes_a_study_feasible_and_relaxing_uses_it() {
    for seed in 2000..2100 {
        let (case, mut setup) = study(seed);
        setup.line_limit_scale = 0.05;
        let mut problem = Problem::new(&case, setup).unwrap();
        let mut settings = Settings::default();
        settings.relax = true;
        let relaxed = problem.solve(&settings);
        assert_eq!(relaxed.status, Status::Relaxed, "seed {seed}");
        let plan = relaxed.plan.unwrap();
        assert!(
            (plan.max_violation_mw - relaxed.violations[0].missing).abs() < 0.1,
            "seed {seed}"
        );
        let widen = |quantity, limit: &mut gustflow_dispatch::Limit| {
            for violation in relaxed.violations.iter().filter(|v| v.quantity == quantity) {
                *(if violation.side == Side::Low {
                    &mut limit.low
                } else {
                    &mut limit.high
                }) += violation.missing
                    * if violation.side == Side::Low {
                        -1.0
                    } else {
                        1.0
                    };
            }
        };
        problem.adjust_limits(widen).unwrap();
        assert_eq!(
            solve(&problem, Method::Auto).status,
            Status::Optimal,
            "seed {seed}"
        );
    }
}

#[test]
fn a_passed_time_limit_gives_no_plan() {
    let (case, setup) = study(1);
    for method in [Method::Auto, Method::Structured, Method::Clarabel] {
        let mut settings = Settings::default();
        (settings.method, settings.time_limit) = (method, Some(Duration::ZERO));
        let outcome = Problem::new(&case, setup.clone()).unwrap().solve(&settings);
        assert!(outcome.status == Status::OutOfTime && outcome.plan.is_none());
    }
}
