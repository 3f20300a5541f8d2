//! Plays policies through a DC power flow that shares no code with the product.

use gustflow_dispatch::{Kind, Method, Plan, Problem, Setup, Storage};
use gustflow_grid::{BusId, Case};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use statrs::distribution::{ContinuousCDF, Normal};

use crate::random::{solve, study, system};

pub fn place(case: &Case, id: BusId) -> usize {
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

/// Where each row of the policy injects, and how much of it.
pub fn ports(case: &Case, problem: &Problem) -> Vec<Vec<(BusId, f64)>> {
    let setup = problem.setup();
    let is_spread = problem
        .injectors()
        .filter(|label| label.kind == "curtailment")
        .count()
        == 2;
    let mut sites: Vec<_> = setup
        .uncertainty
        .buses()
        .iter()
        .map(|&bus| vec![(bus, 1.0)])
        .collect();
    if is_spread {
        sites[0] = vec![(case.buses[0].id, 2.0 / 3.0), (case.buses[2].id, 1.0 / 3.0)];
    }
    let mut ports: Vec<_> = setup
        .generators
        .iter()
        .map(|unit| vec![(unit.bus, 1.0)])
        .collect();
    ports.extend(setup.storage.iter().map(|unit| vec![(unit.bus, 1.0)]));
    for cut in &setup.curtailments {
        ports.extend(
            sites[cut.disturbance]
                .iter()
                .map(|&(bus, _)| vec![(bus, -1.0)]),
        );
    }
    ports.extend(
        setup
            .dc_lines
            .iter()
            .map(|link| vec![(link.from, -1.0), (link.to, 1.0 - link.loss_share)]),
    );
    [ports, sites].concat()
}

pub fn flows_mw(
    case: &Case,
    setup: &Setup,
    ports: &[Vec<(BusId, f64)>],
    step: usize,
    injected_mw: &[f64],
) -> Vec<f64> {
    let demands = case.buses.iter().zip(setup.demand_mw.column(step));
    let mut net_mw: Vec<f64> = demands.map(|(bus, mw)| -mw - bus.shunt_mw).collect();
    for (ports, mw) in ports.iter().zip(injected_mw) {
        for &(bus, weight) in ports {
            net_mw[place(case, bus)] += weight * mw;
        }
    }
    for link in &setup.dc_lines {
        net_mw[place(case, link.to)] -= link.loss_mw;
    }
    assert!(net_mw.iter().sum::<f64>().abs() < 1e-4, "the balance fails");
    power_flow(case, &net_mw)
}

pub fn level_after(unit: &Storage, step_hours: f64, level_mwh: f64, given_mw: f64) -> f64 {
    let drawn_mw = if given_mw > 0.0 {
        given_mw / unit.discharge_efficiency
    } else {
        given_mw * unit.charge_efficiency
    };
    level_mwh * (1.0 - unit.loss_per_hour).powf(step_hours) - step_hours * drawn_mw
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
    let ports = ports(case, problem);
    let (mut injected, mut flows) = (Vec::new(), Vec::new());
    for (t, step) in plan.policy.steps().iter().enumerate() {
        let mw: Vec<f64> = step
            .rows()
            .into_iter()
            .map(|row| row.iter().zip(&germs).map(|(a, b)| a * b).sum())
            .collect();
        flows.push(flows_mw(case, setup, &ports, t, &mw));
        injected.push(mw);
    }
    let first_unit = setup.generators.len();
    let first_cut = first_unit + setup.storage.len();
    let first_farm = problem.device_count();
    let level = |i: usize, t: usize| {
        let powers = injected[..=t].iter().map(|step| step[first_unit + i]);
        powers.fold(initial[i], |mwh, mw| {
            level_after(&setup.storage[i], setup.step_hours, mwh, mw)
        })
    };
    let value = |kind, i: usize, t: usize| match kind {
        Kind::Generation => injected[t][i],
        Kind::Ramp if t == 0 => injected[0][i] - setup.generators[i].previous_mw.unwrap(),
        Kind::Ramp => injected[t][i] - injected[t - 1][i],
        Kind::StoragePower => injected[t][first_unit + i],
        Kind::StorageEnergy => level(i, t),
        Kind::Curtailment => injected[t][first_cut + i],
        Kind::Infeed => {
            ports[first_farm][i].1 * injected[t][first_farm] - injected[t][first_cut + i]
        }
        Kind::DcLine => injected[t][first_farm - 1],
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

    let mut rng = ChaCha8Rng::seed_from_u64(7);
    let mut binding_kinds = std::collections::BTreeSet::new();
    for seed in 0..60 {
        let (case, setup) = if seed < 24 { study(seed) } else { system(seed) };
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
            let kind = problem.quantities()[at].kind;
            // Near calm a cut has a lower λ, and a level with losses is not Gaussian: it may break at up to 1.5·ε.
            let epsilon = Normal::standard().cdf(-limit.lambda_low);
            let skew = if kind == Kind::StorageEnergy && seed >= 24 {
                0.5 * epsilon
            } else {
                0.0
            };
            // 4.5 standard errors: about one in 150,000 limits would fail by chance.
            let error = skew + 4.5 * (epsilon * (1.0 - epsilon) / DRAWS as f64).sqrt();
            for (share, room) in broken[at].iter().zip([low - limit.low, limit.high - high]) {
                assert!(*share < epsilon + error, "seed {seed}: {share}");
                if room < 1e-3 && plan.moments[at].std > 0.1 {
                    assert!(*share > epsilon - error, "seed {seed}: {share}");
                    binding_kinds.insert(kind);
                }
            }
        }
    }
    assert_eq!(binding_kinds.len(), 8, "{binding_kinds:?}");
}

#[test]
fn the_whole_days_risk_is_that_of_independent_draws() {
    const DRAWS: usize = 40_000;
    let mut rng = ChaCha8Rng::seed_from_u64(11);
    let mut in_between = 0;
    for seed in 0..16 {
        let (case, mut setup) = if seed % 2 == 0 {
            study(seed)
        } else {
            system(seed)
        };
        setup.curtailments.clear();
        setup
            .uncertainty
            .spread(0, &[(setup.uncertainty.buses()[0], 1.0)])
            .unwrap();
        let problem = Problem::new(&case, setup).unwrap();
        let Some(plan) = solve(&problem, Method::Auto).plan else {
            continue;
        };
        let breaks = |_: &usize| {
            let values = draw(&case, &problem, &plan, &mut rng);
            values
                .iter()
                .zip(problem.limits())
                .any(|(value, limit)| *value < limit.low - 0.01 || *value > limit.high + 0.01)
        };
        let share = (0..DRAWS).filter(breaks).count() as f64 / DRAWS as f64;
        let stated = plan.whole_day_risk(&problem);
        assert!(
            (stated - share).abs() < 0.02,
            "seed {seed}: {stated} against {share}"
        );
        in_between += usize::from((0.1..0.9).contains(&share));
    }
    assert!(in_between >= 5, "{in_between}");
}
