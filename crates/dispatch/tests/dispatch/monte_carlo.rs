//! Plays policies through a DC power flow that shares no code with the product.

use gustflow_dispatch::{Kind, Method, Plan, Problem};
use gustflow_grid::{BusId, Case};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::random::{solve, study};

fn place(case: &Case, id: BusId) -> usize {
    case.buses.iter().position(|bus| bus.id == id).unwrap()
}

/// By Gauss-Jordan elimination. The last bus is the reference.
fn power_flow(case: &Case, injections_mw: &[f64]) -> Vec<f64> {
    let n = injections_mw.len();
    let mut system: Vec<Vec<f64>> = injections_mw
        .iter()
        .map(|p| [vec![0.0; n], vec![p / case.base_mva]].concat())
        .collect();
    for branch in &case.branches {
        let (from, to, b) = (
            place(case, branch.from),
            place(case, branch.to),
            branch.susceptance_pu,
        );
        for (i, j, sign) in [(from, to, 1.0), (to, from, -1.0)] {
            system[i][i] += b;
            system[i][j] -= b;
            system[i][n] += sign * b * branch.shift_rad;
        }
    }
    for k in 0..n - 1 {
        let pivot = system[k].clone();
        for (_, row) in system.iter_mut().enumerate().filter(|(i, _)| *i != k) {
            let factor = row[k] / pivot[k];
            row.iter_mut()
                .zip(&pivot)
                .for_each(|(x, p)| *x -= factor * p);
        }
    }
    let angle = |id| {
        Some(place(case, id))
            .filter(|&i| i < n - 1)
            .map_or(0.0, |i| system[i][n] / system[i][i])
    };
    case.branches
        .iter()
        .map(|b| case.base_mva * b.susceptance_pu * (angle(b.from) - angle(b.to) - b.shift_rad))
        .collect()
}

/// The value of every quantity in one draw.
fn draw(case: &Case, problem: &Problem, plan: &Plan, rng: &mut ChaCha8Rng) -> Vec<f64> {
    let setup = problem.setup();
    let mut normal = || rng.sample::<f64, _>(StandardNormal);
    let germs: Vec<f64> = std::iter::once(1.0)
        .chain((0..setup.uncertainty.mean_mw().len()).map(|_| normal()))
        .collect();
    let initial: Vec<f64> = setup
        .storage
        .iter()
        .map(|unit| unit.initial_mwh + unit.initial_std_mwh * normal())
        .collect();
    let devices = setup
        .generators
        .iter()
        .map(|g| g.bus)
        .chain(setup.storage.iter().map(|s| s.bus));
    let buses: Vec<BusId> = devices
        .chain(setup.uncertainty.buses().iter().copied())
        .collect();
    let (mut injected, mut flows) = (Vec::new(), Vec::new());
    for (t, step) in plan.policy.steps().iter().enumerate() {
        let mw: Vec<f64> = step
            .rows()
            .into_iter()
            .map(|row| row.iter().zip(&germs).map(|(a, b)| a * b).sum())
            .collect();
        let mut net: Vec<f64> = case
            .buses
            .iter()
            .enumerate()
            .map(|(i, bus)| -setup.demand_mw[[i, t]] - bus.shunt_mw)
            .collect();
        buses
            .iter()
            .zip(&mw)
            .for_each(|(&bus, mw)| net[place(case, bus)] += mw);
        assert!(net.iter().sum::<f64>().abs() < 1e-4, "the balance fails");
        flows.push(power_flow(case, &net));
        injected.push(mw);
    }
    let unit = |i: usize, t: usize| injected[t][setup.generators.len() + i];
    let value = |kind, i: usize, t: usize| match kind {
        Kind::Generation => injected[t][i],
        Kind::Ramp if t == 0 => injected[0][i] - setup.generators[i].previous_mw.unwrap(),
        Kind::Ramp => injected[t][i] - injected[t - 1][i],
        Kind::StoragePower => unit(i, t),
        Kind::StorageEnergy => {
            initial[i] - setup.step_hours * (0..=t).map(|k| unit(i, k)).sum::<f64>()
        }
        _ => flows[t][i],
    };
    problem
        .quantities()
        .iter()
        .map(|q| value(q.kind, q.index, q.step))
        .collect()
}

#[test]
fn binding_limits_break_at_epsilon_and_no_limit_more_often() {
    const DRAWS: usize = 10_000;
    // 4.5 standard errors: about one in 150,000 limits would fail by chance.
    let error = 4.5 * (0.05 * 0.95 / DRAWS as f64).sqrt();
    let mut rng = ChaCha8Rng::seed_from_u64(7);
    let mut binding_kinds = std::collections::BTreeSet::new();
    for seed in 0..24 {
        let (case, setup) = study(seed);
        let problem = Problem::new(&case, setup).unwrap();
        let Some(plan) = solve(&problem, Method::Auto).plan else {
            continue;
        };
        let mut broken = vec![[0.0; 2]; problem.limits().len()];
        for _ in 0..DRAWS {
            for ((share, value), limit) in broken
                .iter_mut()
                .zip(draw(&case, &problem, &plan, &mut rng))
                .zip(problem.limits())
            {
                share[0] += f64::from(value < limit.low - 1e-4) / DRAWS as f64;
                share[1] += f64::from(value > limit.high + 1e-4) / DRAWS as f64;
            }
        }
        for (at, limit) in problem.limits().iter().enumerate() {
            let (low, high) = limit.band(plan.moments[at]);
            for (share, room) in broken[at].iter().zip([low - limit.low, limit.high - high]) {
                assert!(*share < 0.05 + error, "seed {seed}: {share}");
                if room < 1e-3 && plan.moments[at].std > 0.1 {
                    assert!(*share > 0.05 - error, "seed {seed}: {share}");
                    binding_kinds.insert(problem.quantities()[at].kind);
                }
            }
        }
    }
    assert_eq!(binding_kinds.len(), Kind::ALL.len(), "{binding_kinds:?}");
}
