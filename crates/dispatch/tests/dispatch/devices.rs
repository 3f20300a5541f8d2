//! Random systems with every device.

use std::cell::Cell;

use gustflow_dispatch::{Method, Problem, Status};
use proptest::prelude::*;

use crate::random::{runner, solve, system};

#[test]
fn both_solvers_give_one_status_and_cost() {
    let planned = Cell::new(0);
    let agree = |seed: u64| {
        let (case, setup) = system(seed);
        // Losses are not convex, so the passes of the two may settle a little apart.
        let tolerance = if setup.storage.is_empty() { 2e-6 } else { 1e-3 };
        let problem = Problem::new(&case, setup).unwrap();
        let [ours, theirs] =
            [Method::Structured, Method::Clarabel].map(|method| solve(&problem, method));
        prop_assert_eq!(ours.status, theirs.status);
        match ours.plan.zip(theirs.plan) {
            Some((a, b)) => {
                let size = a.expected_cost.abs().max(1e3);
                prop_assert!(
                    (a.expected_cost - b.expected_cost).abs() < tolerance * size,
                    "{} against {}",
                    a.expected_cost,
                    b.expected_cost
                );
                planned.set(planned.get() + 1);
            }
            None => prop_assert_eq!(ours.status, Status::Infeasible),
        }
        Ok(())
    };
    runner(100).run(&any::<u64>(), agree).unwrap();
    assert!(planned.get() >= 50, "{}", planned.get());
}
