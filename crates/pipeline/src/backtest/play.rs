//! One day's dispatch, played against what was measured, and its two peers.

use gustflow_dispatch::{Kind, Moments, Plan, Problem, Settings, Setup, Side, Status, Uncertainty};
use gustflow_grid::Network;
use ndarray::{Array2, s};
use serde::{Deserialize, Serialize};

use super::day::Prepared;
use super::risk::Count;
use crate::clock::midnight;
use crate::error::{Error, Result};
use crate::output::summary::status_name;
use crate::problem::Initial;
use crate::response::Response;
use crate::run::settings;

/// A limit binds if its quantity has more σ than this, and its band is this near.
const BINDING_STD_MW: f64 = 0.1;
const BINDING_MW: f64 = 0.01;

/// A realised cost is None on a day with gaps.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Played {
    pub status: String,
    /// Of all units, before the day and as handed to the next.
    pub storage_mwh: (f64, f64),
    pub expected_cost: Option<f64>,
    pub realised_cost: Option<f64>,
    pub perfect_foresight_cost: Option<f64>,
    pub fixed_shares_cost: Option<f64>,
    /// Whether fixed shares can keep every limit at ε.
    pub fixed_shares_feasible: bool,
    /// Binding limits that broke, for each of [`Kind::ALL`].
    pub broken: Vec<Count>,
    pub largest_excess_mw: f64,
}

/// Moves `initial` on to the next day.
pub fn own(day: &Prepared, initial: &mut Initial) -> Result<Played> {
    let statement = day.statement();
    let stored = |initial: &Initial| {
        initial
            .levels_mwh
            .iter()
            .fold(0.0, |sum, level| sum + level.0)
    };
    let mut played = Played {
        storage_mwh: (stored(initial), stored(initial)),
        ..Played::default()
    };
    played.broken = vec![Count::default(); Kind::ALL.len()];
    let problem = match statement.problem(initial) {
        Err(Error::Data(_)) => {
            return Ok(Played {
                status: "no_demand".into(),
                ..played
            });
        }
        other => other?,
    };
    let outcome = problem.solve(&settings(statement.study, 1));
    (played.status, initial.previous_mw) = (status_name(outcome.status).into(), None);
    let Some(plan) = outcome.plan else {
        return Ok(played);
    };

    let (setup, (measured_mw, known_steps)) = (problem.setup(), measured_mw(day, problem.setup()));
    let response = Response::new(plan.policy.steps(), islands(day, setup)?, &ranges_mw(setup));
    let values = realise(&problem, &response.injections_mw(measured_mw.view()))?;
    count_broken(&problem, &plan, &values, known_steps, &mut played);
    played.expected_cost = Some(plan.expected_cost);
    played.realised_cost = (known_steps == setup.steps()).then(|| cost(&problem, &values));

    let (horizon, next) = (statement.horizon, day.date.succ_opt().unwrap_or(day.date));
    let next_start = Some(midnight(next, statement.study.timing.timezone));
    let last = (0..horizon.steps())
        .rfind(|&t| horizon.time(t) < next_start)
        .unwrap_or(0);
    for (i, level) in initial.levels_mwh.iter_mut().enumerate() {
        let reached = problem
            .position(Kind::StorageEnergy, i, last)
            .map_or(level.0, |at| values[at]);
        *level = (reached.clamp(0.0, setup.storage[i].energy_mwh), 0.0);
    }
    played.storage_mwh.1 = stored(initial);
    Ok(played)
}

fn count_broken(
    problem: &Problem,
    plan: &Plan,
    values: &[f64],
    known_steps: usize,
    played: &mut Played,
) {
    for (at, quantity) in problem
        .quantities()
        .iter()
        .enumerate()
        .filter(|(_, quantity)| quantity.step < known_steps)
    {
        let (limit, moments) = (problem.limits()[at], plan.moments[at]);
        for side in [Side::Low, Side::High] {
            let excess = limit.excess(
                side,
                Moments {
                    mean: values[at],
                    std: 0.0,
                },
            );
            played.largest_excess_mw = played.largest_excess_mw.max(excess);
            if moments.std > BINDING_STD_MW && limit.excess(side, moments).abs() <= BINDING_MW {
                played.broken[Kind::ALL.partition_point(|&kind| kind < quantity.kind)]
                    .add(excess > 0.0);
            }
        }
    }
}

/// Adds what two other dispatches would have cost from the same start.
pub fn with_peers(mut played: Played, day: &Prepared, initial: &Initial) -> Result<Played> {
    if played.realised_cost.is_none() {
        return Ok(played);
    }
    let (statement, mut settings) = (day.statement(), settings(day.statement().study, 1));
    settings.relax = true;
    let problem = statement.problem(initial)?;
    let (mut setup, measured_mw) = (problem.setup().clone(), measured_mw(day, problem.setup()).0);
    let no_factor = Array2::zeros((measured_mw.len(), measured_mw.len()));
    setup.uncertainty = Uncertainty::new(
        setup.uncertainty.buses().to_vec(),
        measured_mw.clone(),
        no_factor,
    )
    .map_err(failed)?;
    played.perfect_foresight_cost = statement
        .limited(setup)?
        .solve(&settings)
        .plan
        .map(|plan| plan.expected_cost);
    if let Some((cost, is_feasible)) = fixed_shares(day, &problem, &measured_mw, &settings)? {
        (played.fixed_shares_cost, played.fixed_shares_feasible) = (Some(cost), is_feasible);
    }
    Ok(played)
}

/// Each generator takes a share of the deviation by its range, and storage keeps to its schedule. That fixes every σ,
/// so the means follow from a certain problem whose limits are tightened by λσ.
fn fixed_shares(
    day: &Prepared,
    problem: &Problem,
    measured_mw: &Array2<f64>,
    settings: &Settings,
) -> Result<Option<(f64, bool)>> {
    let (setup, (count, steps)) = (problem.setup(), measured_mw.dim());
    let (islands, range_mw) = (islands(day, setup)?, ranges_mw(setup));
    let devices = range_mw.len();
    let answers = Array2::from_shape_fn((devices + count, count), |(i, j)| {
        let is_near = |i: &usize| islands[*i] == islands[devices + j];
        match i.checked_sub(devices) {
            Some(other) => f64::from(other == j),
            None if is_near(&i) => {
                -range_mw[i]
                    / (0..devices)
                        .filter(is_near)
                        .map(|k| range_mw[k])
                        .sum::<f64>()
            }
            None => 0.0,
        }
    });
    let at_rest = realise(problem, &Array2::zeros((devices + count, steps)))?;
    let mut variances = vec![0.0; at_rest.len()];
    for germ in setup.uncertainty.factor_mw().columns() {
        let deviation = Array2::from_shape_fn((count, steps), |(j, t)| germ[t * count + j]);
        let moved = realise(problem, &answers.dot(&deviation))?;
        (0..moved.len()).for_each(|at| variances[at] += (moved[at] - at_rest[at]).powi(2));
    }
    let (mut tightened, mut stds, mut has_room) = (
        problem.without_uncertainty(),
        variances.iter().map(|v| v.sqrt()),
        true,
    );
    let tighten = |_, limit: &mut gustflow_dispatch::Limit| {
        let std = stds.next().unwrap_or(0.0);
        let (low, high) = (
            limit.low + limit.lambda_low * std,
            limit.high - limit.lambda_high * std,
        );
        has_room &= low <= high + BINDING_MW && std <= limit.std_max + BINDING_MW;
        (limit.low, limit.high) = if low <= high {
            (low, high)
        } else {
            ((low + high) / 2.0, (low + high) / 2.0)
        };
    };
    tightened.adjust_limits(tighten).map_err(failed)?;
    let outcome = tightened.solve(settings);
    let Some(plan) = outcome.plan else {
        return Ok(None);
    };
    let means = Array2::from_shape_fn((devices + count, steps), |(i, t)| {
        plan.policy.steps()[t][[i, 0]]
    });
    let values = realise(
        problem,
        &(means + answers.dot(&(measured_mw - &setup.uncertainty.mean_mw()))),
    )?;
    Ok(Some((
        cost(problem, &values),
        has_room && outcome.status == Status::Optimal,
    )))
}

/// Disturbance × step, with the mean in each gap, and the number of steps before the first gap.
fn measured_mw(day: &Prepared, setup: &Setup) -> (Array2<f64>, usize) {
    let (study, mut mw, mut known_steps) = (
        day.statement().study,
        setup.uncertainty.mean_mw().to_owned(),
        setup.steps(),
    );
    let mut measured = mw.slice_mut(s![study.given.len().., ..]);
    for ((j, t), &actual) in day.actual_mw.indexed_iter() {
        if actual.is_nan() {
            known_steps = known_steps.min(t);
        } else {
            measured[[j, t]] = study.measured[j].sign() * actual;
        }
    }
    (mw, known_steps)
}

fn islands(day: &Prepared, setup: &Setup) -> Result<Vec<usize>> {
    let network = Network::new(&day.statement().study.grid()?.case).map_err(failed)?;
    let devices = setup
        .generators
        .iter()
        .map(|generator| generator.bus)
        .chain(setup.storage.iter().map(|unit| unit.bus));
    let buses = devices.chain(setup.uncertainty.buses().iter().copied());
    Ok(buses
        .map(|bus| network.bus_index(bus).map_or(0, |at| network.islands()[at]))
        .collect())
}

/// Storage has next to none, so it answers only in an island without generators.
fn ranges_mw(setup: &Setup) -> Vec<f64> {
    let generators = setup
        .generators
        .iter()
        .map(|generator| (generator.p_max_mw - generator.p_min_mw).clamp(1e-9, 1e5));
    generators
        .chain(setup.storage.iter().map(|_| 1e-9))
        .collect()
}

fn realise(problem: &Problem, injections_mw: &Array2<f64>) -> Result<Vec<f64>> {
    problem.realise(injections_mw.view()).map_err(failed)
}

fn cost(problem: &Problem, values: &[f64]) -> f64 {
    problem.cost(
        &values
            .iter()
            .map(|&mean| Moments { mean, std: 0.0 })
            .collect::<Vec<_>>(),
    )
}

fn failed(cause: impl std::fmt::Display) -> Error {
    Error::Input(format!(
        "a day cannot be replayed: {cause}; check the study's numbers"
    ))
}
