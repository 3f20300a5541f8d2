//! Secure plans, against networks that are rebuilt without each branch.

use gustflow_dispatch::{Kind, Method, Plan, Problem, Setup, Status};
use gustflow_grid::Case;

use crate::by_hand::{TWO_BUSES, problem};
use crate::monte_carlo::{flows_mw, ports};
use crate::random::{cost, solve, study};

const SCALE: f64 = 1.2;

fn secure(seed: u64) -> (Case, Setup) {
    let (case, mut setup) = study(seed);
    setup.outages = (0..case.branches.len()).collect();
    setup.outage_limit_scale = SCALE;
    (case, setup)
}

/// The most by which any band passes its limit after any outage.
fn worst_excess_mw(case: &Case, problem: &Problem, plan: &Plan) -> f64 {
    let (setup, ports) = (problem.setup(), ports(case, problem));
    let mut worst_mw = f64::NEG_INFINITY;
    for outage in 0..case.branches.len() {
        let mut rest = case.clone();
        rest.branches.remove(outage);
        for (t, step) in plan.policy.steps().iter().enumerate() {
            let flows_with = |germ: usize| {
                let injected_mw: Vec<f64> = step
                    .rows()
                    .into_iter()
                    .map(|row| row[0] + if germ > 0 { row[germ] } else { 0.0 })
                    .collect();
                flows_mw(&rest, setup, &ports, t, &injected_mw)
            };
            let flows: Vec<Vec<f64>> = (0..step.ncols()).map(flows_with).collect();
            for (line, branch) in rest.branches.iter().enumerate() {
                let variance: f64 = flows[1..]
                    .iter()
                    .map(|moved| (moved[line] - flows[0][line]).powi(2))
                    .sum();
                worst_mw = worst_mw.max(
                    flows[0][line].abs() + setup.lambda * variance.sqrt()
                        - SCALE * branch.rating_mw,
                );
            }
        }
    }
    worst_mw
}

#[test]
fn every_flow_keeps_its_limit_after_any_outage_and_a_dearer_plan_touches_one() {
    let mut binding = 0;
    for seed in 0..80 {
        let (case, setup) = secure(seed);
        let problem = Problem::new(&case, setup).unwrap();
        let outcome = solve(
            &problem,
            [Method::Structured, Method::Clarabel][seed as usize % 2],
        );
        let Some(plan) = outcome.plan else {
            assert_eq!(outcome.status, Status::Infeasible, "seed {seed}");
            continue;
        };
        let excess_mw = worst_excess_mw(&case, &problem, &plan);
        assert!(excess_mw < 1e-3, "seed {seed}: {excess_mw}");
        if plan.expected_cost > cost(&case, study(seed).1) * (1.0 + 1e-5) {
            assert!(excess_mw > -1e-2, "seed {seed}: {excess_mw}");
            assert!(
                plan.binding
                    .iter()
                    .any(|limit| limit.quantity.kind == Kind::OutageFlow)
            );
            assert_eq!(
                plan.moments.len(),
                outcome.settled.unwrap().quantities().len()
            );
            binding += 1;
        }
    }
    assert!(binding >= 8, "{binding}");
}

#[test]
fn prices_follow_the_outage_that_binds_and_a_bridge_is_skipped() {
    let parallel = TWO_BUSES
        .replace("2 1 100 0 0]", "2 1 100 0 0; 3 1 0 0 0]")
        .replace(
            "60 0 0 0 0 1]",
            "60 0 0 0 0 1; 1 2 0 0.1 0 70 0 0 0 0 1; 2 3 0 0.1 0 9 0 0 0 0 1]",
        );
    let problem = problem(&parallel, 1, |setup| setup.outages = vec![0, 1, 2]).unwrap();
    assert_eq!(problem.splitting_outages(), [2]);
    let outcome = solve(&problem, Method::Auto);
    let plan = outcome.plan.unwrap();
    assert!((plan.expected_cost - (600.0 + 1200.0)).abs() < 1e-3);
    assert!(
        plan.prices_per_mwh
            .iter()
            .zip([10.0, 30.0, 30.0])
            .all(|(found, price)| (found - price).abs() < 1e-4)
    );
    let limit = plan.binding[0].quantity;
    assert_eq!(
        outcome
            .settled
            .unwrap()
            .label(limit.kind, limit.index)
            .unwrap()
            .id
            .to_string(),
        "1/2"
    );
}
