//! What a run's report shows.

use std::collections::HashMap;

use gustflow_dispatch::{Kind, Plan, Problem};
use gustflow_grid::Case;
use ndarray::{Array1, s};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use serde_json::{Value, json};

use crate::error::Result;
use crate::files::file_name;
use crate::output::schedule::{self, Row};
use crate::output::summary::{Summary, label};
use crate::output::words::limit_lines;
use crate::problem::Statement;
use crate::run::Dispatch;

const PATHS: usize = 10;
const HISTORY_HOURS: f64 = 48.0;
/// The most points of one kind. Past it, the quantities with the most room are left out.
const MOST_POINTS: usize = 60_000;

/// To a thousandth; null unless finite.
fn rounded(values: impl IntoIterator<Item = f64>) -> Value {
    let number = |x: f64| {
        if x.fract() == 0.0 && x.abs() < 1e15 {
            json!(x as i64)
        } else {
            json!(x)
        }
    };
    values
        .into_iter()
        .map(|x| number((x * 1e3).round() / 1e3))
        .collect()
}

pub fn run_view(
    statement: Statement,
    summary: &Summary,
    dispatch: Option<&Dispatch>,
) -> Result<Value> {
    let grid = statement.study.grid()?;
    let mut view = json!({
        "title": file_name(&statement.study.document.path),
        "case": file_name(&grid.path),
        "summary": Summary { binding: Vec::new(), violations: Vec::new(), inputs: Vec::new(), ..summary.clone() },
        "binding": limit_lines(&summary.binding, 8),
    });
    let Some((problem, plan)) = dispatch.and_then(|d| Some((&d.problem, d.outcome.plan.as_ref()?)))
    else {
        return Ok(view);
    };
    let rows = schedule::rows(&grid.case, &statement.study.names(), problem, plan);
    let items: Vec<&[Row]> = rows
        .chunk_by(|a, b| a.kind == b.kind && a.index == b.index)
        .collect();
    let of_kind = |name: &str| {
        items
            .iter()
            .copied()
            .filter(|item| item[0].kind == name)
            .collect::<Vec<_>>()
    };
    for &kind in Kind::ALL {
        view["quantities"][kind.name()] =
            quantities(&grid.case, problem, plan, kind, of_kind(kind.name()));
    }
    view["series"] = series(statement, plan, &of_kind(schedule::DISTURBANCE));
    let buses = &grid.case.buses;
    let places: HashMap<_, usize> = buses.iter().map(|bus| bus.id).zip(0..).collect();
    view["buses"] = buses.iter().map(|bus| bus.id.0).collect();
    view["branches"] = grid
        .case
        .branches
        .iter()
        .map(|b| json!([places.get(&b.from), places.get(&b.to), b.row]))
        .collect();
    view["generator_buses"] = grid
        .case
        .generators
        .iter()
        .map(|generator| generator.bus.0)
        .collect();
    view["prices"] = prices(plan);
    Ok(view)
}

/// The tightest first: by what their limits cost, then by the room that is left.
fn quantities(
    case: &Case,
    problem: &Problem,
    plan: &Plan,
    kind: Kind,
    items: Vec<&[Row]>,
) -> Value {
    let mut worth = HashMap::new();
    for binding in plan
        .binding
        .iter()
        .filter(|binding| binding.quantity.kind == kind)
    {
        *worth.entry(binding.quantity.index).or_insert(0.0) += binding.shadow_price;
    }
    let room = |row: &Row| (row.limits.1 - row.band.1).min(row.band.0 - row.limits.0);
    let rank = |item: &[Row]| {
        // A generator that never runs is at its limit too, but has nothing to show.
        let is_idle = item
            .iter()
            .all(|row| row.band.0.abs().max(row.band.1.abs()) < 1e-2);
        let share = |row: &Row| room(row) / (row.limits.1 - row.limits.0).clamp(1e-6, 1e12);
        let least = item.iter().map(share).fold(f64::MAX, f64::min);
        (is_idle, -worth.get(&item[0].index).unwrap_or(&0.0), least)
    };
    let mut ranked: Vec<_> = items.into_iter().map(|item| (rank(item), item)).collect();
    ranked.sort_by(|a, b| a.0.partial_cmp(&b.0).unwrap_or(std::cmp::Ordering::Equal));
    let (count, steps) = (ranked.len(), problem.setup().steps());
    let shown = |(_, item): (_, &[Row])| {
        // A ramp has no value at the first step.
        let of = |part: fn(&Row) -> f64| {
            rounded(std::iter::repeat_n(f64::NAN, item[0].step).chain(item.iter().map(part)))
        };
        let is_steady = item.iter().all(|row| row.limits == item[0].limits);
        let limit = |part: fn(&Row) -> f64| {
            if is_steady {
                rounded([part(&item[0])])[0].clone()
            } else {
                of(part)
            }
        };
        json!({
            "id": item[0].id,
            "index": item[0].index,
            "label": label(case, problem, kind, item[0].index),
            "room": rounded([item.iter().map(room).fold(f64::INFINITY, f64::min)])[0],
            "mean": of(|row| row.mean),
            "low": of(|row| row.band.0),
            "high": of(|row| row.band.1),
            "std": matches!(kind, Kind::Generation | Kind::StoragePower).then(|| of(|row| row.std)),
            "min": limit(|row| row.limits.0),
            "max": limit(|row| row.limits.1),
        })
    };
    let most = (if kind == Kind::Line {
        MOST_POINTS
    } else {
        MOST_POINTS / 4
    } / steps)
        .max(1);
    json!({ "count": count, "items": ranked.into_iter().take(most).map(shown).collect::<Vec<_>>() })
}

/// Loads are shown as positive, as in forecast.json.
fn series(statement: Statement, plan: &Plan, items: &[&[Row]]) -> Value {
    let (study, policy) = (statement.study, plan.policy.steps());
    let mut random = ChaCha8Rng::seed_from_u64(0);
    let germs = |_| {
        (0..items.len() * policy.len())
            .map(|_| random.sample(StandardNormal))
            .collect::<Array1<f64>>()
    };
    let draws: Vec<Array1<f64>> = (0..PATHS).map(germs).collect();
    let one = |(j, item): (usize, &&[Row])| {
        let measured = j
            .checked_sub(study.given.len())
            .map(|k| (&study.measured[k], &statement.outlook.histories[k]));
        let sign = measured.map_or(1.0, |(entry, _)| entry.sign());
        let path = |germs: &Array1<f64>| {
            let rows = policy
                .iter()
                .map(|step| step.row(step.nrows() - items.len() + j));
            rounded(rows.map(|row| {
                sign * (row[0] + row.slice(s![1..]).dot(&germs.slice(s![..row.len() - 1])))
            }))
        };
        let shown = (HISTORY_HOURS / statement.horizon.step_hours()) as usize;
        let recent =
            |all: &[f64], known: usize| rounded(all[known.saturating_sub(shown)..].iter().copied());
        json!({
            "label": item[0].id,
            "what": measured.map_or("given injection", |(entry, _)| if entry.is_load { "load" } else { "wind" }),
            "mean": rounded(item.iter().map(|row| sign * row.mean)),
            "low": rounded(item.iter().map(|row| (sign * row.band.0).min(sign * row.band.1))),
            "high": rounded(item.iter().map(|row| (sign * row.band.0).max(sign * row.band.1))),
            "paths": draws.iter().map(path).collect::<Vec<_>>(),
            "history": measured.map(|(_, past)| recent(&past.mw, past.mw.len())),
            "day_ahead": measured.and_then(|(_, past)| Some(recent(past.day_ahead_mw.as_ref()?, past.mw.len()))),
        })
    };
    items
        .iter()
        .enumerate()
        .take((MOST_POINTS / PATHS / policy.len()).max(1))
        .map(one)
        .collect()
}

fn prices(plan: &Plan) -> Value {
    let prices = &plan.prices_per_mwh;
    let quantile = |share: f64| {
        rounded(prices.columns().into_iter().map(|step| {
            let mut known: Vec<f64> = step
                .iter()
                .copied()
                .filter(|price| price.is_finite())
                .collect();
            known.sort_by(f64::total_cmp);
            known
                .get((share * known.len().saturating_sub(1) as f64) as usize)
                .copied()
                .unwrap_or(f64::NAN)
        }))
    };
    let by_bus = || {
        prices
            .rows()
            .into_iter()
            .map(|bus| rounded(bus.iter().copied()))
            .collect::<Vec<_>>()
    };
    let by_bus = (prices.len() <= MOST_POINTS).then(by_bus);
    json!({ "lowest": quantile(0.0), "median": quantile(0.5), "highest": quantile(1.0), "by_bus": by_bus })
}
