//! Small random studies.

use gustflow_dispatch::{
    Balancing, Curtailment, Generator, Method, Outcome, Problem, Settings, Setup, Status, Storage,
    Uncertainty, causal_factor,
};
use gustflow_grid::{BusId, Case, Cost};
use ndarray::Array2;
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// A meshed grid with a tap, a phase shifter and a shunt, and a day on it. Most are feasible.
pub fn study(seed: u64) -> (Case, Setup) {
    let rng = &mut ChaCha8Rng::seed_from_u64(seed);
    let (case, steps) = (grid(rng), rng.random_range(2..=6));
    let bus = |rng: &mut ChaCha8Rng| case.buses[rng.random_range(0..case.buses.len())].id;
    let mut setup = Setup::from_case(&case, steps).unwrap();
    setup.step_hours = [0.25, 1.0, 2.0][rng.random_range(0..3)];
    setup
        .demand_mw
        .columns_mut()
        .into_iter()
        .for_each(|mut step| step *= rng.random_range(0.85..1.1));
    let is_linear = rng.random_bool(0.5);
    for generator in &mut setup.generators {
        let c1 = rng.random_range(5.0..60.0);
        generator.cost = match rng.random_range(0..6) {
            0 => Cost::Piecewise(vec![
                (0.0, 9.0),
                (30.0, 30.0 * c1),
                (70.0, 90.0 * c1),
                (200.0, 400.0 * c1),
            ]),
            _ => Cost::Polynomial {
                c2: if is_linear {
                    0.0
                } else {
                    rng.random_range(0.0..0.2)
                },
                c1,
                c0: 3.0,
            },
        };
        generator.ramp_mw_per_hour =
            rng.random_range(0.15..0.6) * generator.p_max_mw / setup.step_hours;
        generator.previous_mw = rng.random_bool(0.2).then_some(generator.p_max_mw / 2.0);
    }
    if rng.random_bool(0.3) {
        setup.generators.push(Generator::new(
            bus(rng),
            7.0,
            7.0,
            setup.generators[0].cost.clone(),
        ));
    }
    for _ in 0..rng.random_range(0..3) {
        let mut unit = Storage::new(bus(rng), 60.0, rng.random_range(5.0..30.0), 30.0);
        unit.terminal_mwh = rng.random_bool(0.7).then_some((25.0, 35.0));
        unit.initial_std_mwh = if rng.random_bool(0.3) { 2.0 } else { 0.0 };
        setup.storage.push(unit);
    }
    let buses: Vec<BusId> = (0..rng.random_range(1..=3)).map(|_| bus(rng)).collect();
    setup.uncertainty = wind(rng, buses, steps);
    setup.balancing = if rng.random_bool(0.3) {
        Balancing::Global
    } else {
        Balancing::Local
    };
    (case, setup)
}

/// The same with every other device: units that stop or do not respond, a spread fleet, curtailment, losses, a DC line.
pub fn system(seed: u64) -> (Case, Setup) {
    let (case, mut setup) = study(seed);
    let rng = &mut ChaCha8Rng::seed_from_u64(!seed);
    let (buses, steps) = (&case.buses, setup.steps());
    let mut peaker = Generator::new(
        buses[1].id,
        4.0,
        25.0,
        Cost::Polynomial {
            c2: 0.0,
            c1: rng.random_range(5.0..60.0),
            c0: 20.0,
        },
    );
    peaker.on = Some((0..steps).map(|_| rng.random_bool(0.6)).collect());
    peaker.p_max_profile_mw = Some((0..steps).map(|_| rng.random_range(2.0..25.0)).collect());
    peaker.responds = rng.random_bool(0.6);
    peaker.start_cost = 30.0;
    setup.generators.push(peaker);
    if rng.random_bool(0.5) {
        setup
            .uncertainty
            .spread(0, &[(buses[0].id, 2.0), (buses[2].id, 1.0)])
            .unwrap();
    }
    setup
        .curtailments
        .push_mut(Curtailment::new(0))
        .cost_per_mwh = rng.random_range(-80.0..5.0);
    for unit in &mut setup.storage {
        unit.charge_efficiency = rng.random_range(0.85..1.0);
        unit.discharge_efficiency = rng.random_range(0.85..1.0);
        unit.loss_per_hour = rng.random_range(0.0..0.005);
        unit.min_mwh = 5.0;
        unit.cost_per_mwh = rng.random_range(0.0..2.0);
    }
    let text =
        "mpc.baseMVA = 100; mpc.bus = [1 3 0 0 0; 5 1 0 0 0]; mpc.gen = [1 0 0 0 0 1 100 1 9 0];
mpc.branch = [1 5 0 0.1 0 0 0 0 0 0 1]; mpc.dcline = [1 5 1 0 0 0 0 1 1 0 8 0 0 0 0 0.2 0.03];";
    setup.dc_lines = Case::parse(text).unwrap().dc_lines;
    (case, setup)
}

/// With so many small units at so many prices that most sit on a limit, and some must follow their ramps.
pub fn fleet(seed: u64, units: usize, steps: usize) -> (Case, Setup) {
    let rng = &mut ChaCha8Rng::seed_from_u64(seed);
    let case = grid(rng);
    let bus = |rng: &mut ChaCha8Rng| case.buses[rng.random_range(0..case.buses.len())].id;
    let mut setup = Setup::from_case(&case, steps).unwrap();
    let mw = 2.0 * setup.demand_mw.column(0).sum() / units as f64;
    setup.generators.clear();
    for _ in 0..units {
        let cost = Cost::Polynomial {
            c2: 0.0,
            c1: rng.random_range(5.0..60.0),
            c0: 0.0,
        };
        let unit = setup
            .generators
            .push_mut(Generator::new(bus(rng), 0.0, mw, cost));
        unit.ramp_mw_per_hour = rng.random_range(0.1..0.8) * mw;
    }
    for mut step in setup.demand_mw.columns_mut() {
        step *= rng.random_range(0.9..1.1);
    }
    setup.line_limit_scale = rng.random_range(0.2..0.6);
    let farms = vec![bus(rng), bus(rng), bus(rng)];
    setup.uncertainty = wind(rng, farms, steps);
    (case, setup)
}

/// The same cases at each run.
pub fn runner(cases: u32) -> TestRunner {
    let config = Config {
        cases,
        failure_persistence: None,
        max_shrink_iters: 0,
        ..Config::default()
    };
    TestRunner::new_with_rng(config, TestRng::deterministic_rng(RngAlgorithm::ChaCha))
}

fn grid(rng: &mut ChaCha8Rng) -> Case {
    let count = rng.random_range(3..=7);
    let mut text = "mpc.baseMVA = 100;\nmpc.bus = [\n".to_owned();
    let demand: Vec<f64> = (0..count).map(|_| rng.random_range(20.0..60.0)).collect();
    for (i, mw) in demand.iter().enumerate() {
        text += &format!(
            "{} {} {mw} 0 {};\n",
            2 * i + 1,
            if i == 0 { 3 } else { 1 },
            i % 2
        );
    }
    let (total, generators) = (demand.iter().sum::<f64>(), rng.random_range(2..=4));
    text += "];\nmpc.gen = [\n";
    for _ in 0..generators {
        let most = total * rng.random_range(1.1..2.0) / f64::from(generators);
        text += &format!(
            "{} 0 0 0 0 1 100 1 {most} 0;\n",
            2 * rng.random_range(0..count) + 1
        );
    }
    text += "];\nmpc.branch = [\n";
    for k in 0..count + 2 {
        let from = k % count;
        let to = (from
            + if k < count {
                1
            } else {
                rng.random_range(1..count)
            })
            % count;
        let (x, rating) = (
            rng.random_range(0.05..0.3),
            total * rng.random_range(0.2..0.6),
        );
        let (tap, shift) = if k == 1 { (1.05, 1.5) } else { (0.0, 0.0) };
        text += &format!(
            "{} {} 0 {x} 0 {rating} 0 0 {tap} {shift} 1;\n",
            2 * from + 1,
            2 * to + 1
        );
    }
    text += &format!(
        "];\nmpc.gencost = [{}];",
        "2 0 0 2 1 0;".repeat(generators as usize)
    );
    Case::parse(&text).unwrap()
}

/// Correlated over time and between farms. Some have a certain first step, and some farms are copies of each other.
fn wind(rng: &mut ChaCha8Rng, buses: Vec<BusId>, steps: usize) -> Uncertainty {
    let count = buses.len();
    let (between, memory) = (
        [0.0, 0.6, 1.0][rng.random_range(0..3)],
        rng.random_range(0.3..0.95f64),
    );
    let (certain_steps, size) = (
        usize::from(rng.random_bool(0.2)),
        rng.random_range(1.0..4.0),
    );
    let std = |i: usize| {
        if i / count < certain_steps {
            0.0
        } else {
            size * (1.0 + 0.3 * (i % count) as f64)
        }
    };
    let covariance = Array2::from_shape_fn((count * steps, count * steps), |(i, j)| {
        let lag = (i / count).abs_diff(j / count) as f64
            * (1.0 + (1.0 - between) * f64::from(between == 0.0) * (i % count) as f64);
        std(i) * std(j) * memory.powf(lag) * if i % count == j % count { 1.0 } else { between }
    });
    let mean = Array2::from_shape_simple_fn((count, steps), || rng.random_range(5.0..15.0));
    Uncertainty::new(buses, mean, causal_factor(covariance.view()).unwrap()).unwrap()
}

pub fn solve(problem: &Problem, method: Method) -> Outcome {
    let mut settings = Settings::default();
    settings.method = method;
    problem.solve(&settings)
}

/// Infinite if the study is infeasible.
pub fn cost(case: &Case, setup: Setup) -> f64 {
    let outcome = solve(&Problem::new(case, setup).unwrap(), Method::Auto);
    assert!(
        matches!(outcome.status, Status::Optimal | Status::Infeasible),
        "{:?}",
        outcome.status
    );
    outcome
        .plan
        .map_or(f64::INFINITY, |plan| plan.expected_cost)
}
