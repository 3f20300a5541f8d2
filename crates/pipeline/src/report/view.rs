//! What a run's report shows.

use std::collections::{BTreeMap, HashMap};

use gustflow_dispatch::{Kind, Label, Plan, Problem};
use ndarray::{Array1, s};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use serde_json::{Value, json};

use crate::base::error::Result;
use crate::base::files::file_name;
use crate::planning::{DayInputs, Planned, limit_lines};
use crate::store::schedule::{Row, Track};
use crate::store::summary::Summary;

const PATHS: usize = 10;
/// More layers than this cannot be told apart.
const MOST_GROUPS: usize = 8;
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
    inputs: DayInputs,
    summary: &Summary,
    planned: &Planned,
    tracks: &[Track],
) -> Result<Value> {
    let grid = inputs.study.grid()?;
    let mut view = json!({
        "title": file_name(&inputs.study.document.path),
        "case": file_name(&grid.path),
        "summary": Summary { binding: Vec::new(), violations: Vec::new(), inputs: Vec::new(), ..summary.clone() },
        "binding": limit_lines(&summary.binding, 8),
    });
    let Some((problem, plan)) = planned.solved() else {
        return Ok(view);
    };
    let of_kind = |name: &str| -> Vec<&Track> {
        tracks
            .iter()
            .filter(|track| track.label.kind == name)
            .collect()
    };
    for &kind in Kind::ALL {
        view["quantities"][kind.name()] = quantities(problem, plan, kind, of_kind(kind.name()));
    }
    view["kinds"] = Kind::ALL
        .iter()
        .map(|kind| json!([kind.name(), kind.title(), kind.unit()]))
        .collect();
    view["series"] = series(inputs, plan, &of_kind(Label::DISTURBANCE));
    view["stack"] = stack(&of_kind(Kind::Generation.name()), problem.setup().steps());
    view["commitment"] = commitment(problem);
    view["outages"] = limit_lines(
        &summary
            .binding
            .iter()
            .filter(|limit| limit.kind == Kind::OutageFlow.name())
            .cloned()
            .collect::<Vec<_>>(),
        12,
    )
    .into();
    view["totals"] = totals(tracks, problem.setup().steps());
    let buses = &grid.case.buses;
    let places: HashMap<_, usize> = buses.iter().map(|bus| bus.id).zip(0..).collect();
    view["buses"] = buses.iter().map(|bus| bus.id.0).collect();
    view["branches"] = grid
        .case
        .branches
        .iter()
        .map(|b| json!([places.get(&b.from), places.get(&b.to), b.row]))
        .collect();
    view["generator_buses"] = problem
        .setup()
        .generators
        .iter()
        .map(|generator| generator.bus.0)
        .collect();
    view["prices"] = prices(plan);
    Ok(view)
}

/// The tightest first: by what their limits cost, then by the room that is left.
fn quantities(problem: &Problem, plan: &Plan, kind: Kind, tracks: Vec<&Track>) -> Value {
    let mut worth = HashMap::new();
    for binding in plan
        .binding
        .iter()
        .filter(|binding| binding.quantity.kind == kind)
    {
        *worth.entry(binding.quantity.index).or_insert(0.0) += binding.shadow_price;
    }
    let rank = |track: &Track| {
        // A generator that never runs, or has no range, is at its limit too, but has nothing to show.
        let is_idle = track.rows.iter().all(|row| {
            row.band.0.abs().max(row.band.1.abs()) < 1e-2 || row.limits.0 == row.limits.1
        });
        let share = |row: &Row| room(row) / (row.limits.1 - row.limits.0).clamp(1e-6, 1e12);
        let least = track.rows.iter().map(share).fold(f64::MAX, f64::min);
        (is_idle, -worth.get(&track.index).unwrap_or(&0.0), least)
    };
    let mut ranked: Vec<_> = tracks
        .into_iter()
        .map(|track| (rank(track), track))
        .collect();
    ranked.sort_by(|a, b| a.0.partial_cmp(&b.0).unwrap_or(std::cmp::Ordering::Equal));
    // The map draws every line, and only what injects absorbs uncertainty.
    let points = if kind == Kind::Line {
        MOST_POINTS
    } else {
        MOST_POINTS / 4
    };
    let injects = problem.injectors().any(|label| label.kind == kind.name());
    let shown = ranked
        .iter()
        .take((points / problem.setup().steps()).max(1));
    let items: Vec<Value> = shown.map(|(_, track)| item(track, injects)).collect();
    json!({ "count": ranked.len(), "items": items })
}

fn room(row: &Row) -> f64 {
    (row.limits.1 - row.band.1).min(row.band.0 - row.limits.0)
}

fn item(Track { label, index, rows }: &Track, with_std: bool) -> Value {
    // A ramp has no value at the first step.
    let of = |part: fn(&Row) -> f64| {
        rounded(std::iter::repeat_n(f64::NAN, rows[0].step).chain(rows.iter().map(part)))
    };
    let is_steady = rows.iter().all(|row| row.limits == rows[0].limits);
    let limit = |part: fn(&Row) -> f64| {
        if is_steady {
            rounded([part(&rows[0])])[0].clone()
        } else {
            of(part)
        }
    };
    json!({
        "id": label.id.to_string(),
        "index": index,
        "label": label.text,
        "name": label.name,
        "room": rounded([rows.iter().map(room).fold(f64::INFINITY, f64::min)])[0],
        "mean": of(|row| row.moments.mean),
        "low": of(|row| row.band.0),
        "high": of(|row| row.band.1),
        "std": with_std.then(|| of(|row| row.moments.std)),
        "min": limit(|row| row.limits.0),
        "max": limit(|row| row.limits.1),
    })
}

/// The mean output of each fuel, or else of each unit, the largest first. The smallest are summed as the others.
fn stack(generators: &[&Track], steps: usize) -> Value {
    let mut groups: BTreeMap<&str, Array1<f64>> = BTreeMap::new();
    for track in generators {
        let name = [&track.label.group, &track.label.name]
            .into_iter()
            .flatten()
            .next()
            .unwrap_or(&track.label.text);
        let sum = groups.entry(name).or_insert_with(|| Array1::zeros(steps));
        for row in &track.rows {
            sum[row.step] += row.moments.mean;
        }
    }
    let size = |mw: &Array1<f64>| mw.fold(0.0, |sum, mw| sum + mw.abs());
    let mut groups: Vec<_> = groups
        .into_iter()
        .filter(|(_, mw)| size(mw) > 1e-2)
        .collect();
    groups.sort_by(|a, b| size(&b.1).total_cmp(&size(&a.1)));
    if groups.len() > MOST_GROUPS {
        let others = groups
            .drain(MOST_GROUPS - 1..)
            .fold(Array1::zeros(steps), |sum, (_, mw)| sum + mw);
        groups.push(("other units", others));
    }
    groups
        .into_iter()
        .map(|(name, mw)| json!({ "name": name, "mw": rounded(mw) }))
        .collect()
}

/// The units that can be off, those that run longest first.
fn commitment(problem: &Problem) -> Value {
    let units = problem.setup().generators.iter().zip(problem.injectors());
    let mut units: Vec<_> = units
        .filter_map(|(unit, label)| Some((unit.on.as_ref()?, label)))
        .collect();
    units.sort_by_key(|(on, _)| on.iter().filter(|&&on| !on).count());
    let unit = |(on, label): (&Vec<bool>, &Label)| json!({ "name": label.name.as_ref().unwrap_or(&label.text), "id": label.id.to_string(), "on": on });
    units.into_iter().map(unit).collect()
}

/// By kind: the sum of the means at each step. That of the disturbances leaves the loads out.
fn totals(tracks: &[Track], steps: usize) -> Value {
    let mut sums: BTreeMap<&str, Vec<f64>> = BTreeMap::new();
    for track in tracks {
        let least = if track.label.kind == Label::DISTURBANCE {
            0.0
        } else {
            f64::NEG_INFINITY
        };
        let sum = sums
            .entry(track.label.kind)
            .or_insert_with(|| vec![0.0; steps]);
        for row in &track.rows {
            sum[row.step] += row.moments.mean.max(least);
        }
    }
    sums.into_iter()
        .map(|(kind, mw)| (kind, rounded(mw)))
        .collect()
}

/// Loads are shown as positive, as in forecast.json. What is forecast is drawn within 0 and its capacity.
fn series(inputs: DayInputs, plan: &Plan, tracks: &[&Track]) -> Value {
    let (study, policy) = (inputs.study, plan.policy.steps());
    let mut random = ChaCha8Rng::seed_from_u64(0);
    let germs = |_| {
        (0..tracks.len() * policy.len())
            .map(|_| random.sample(StandardNormal))
            .collect::<Array1<f64>>()
    };
    let draws: Vec<Array1<f64>> = (0..PATHS).map(germs).collect();
    let shown_steps = (HISTORY_HOURS / inputs.horizon.step_hours()) as usize;
    let recent = |all: &[f64], known: usize| {
        rounded(all[known.saturating_sub(shown_steps)..].iter().copied())
    };
    let one = |track: &&Track| {
        let measured = track.index.checked_sub(study.given.len());
        let entry = measured.map(|k| &study.measured[k]);
        let past = measured.map(|k| &inputs.forecast.pasts[k].history);
        let is_generation = entry.map_or(
            track.rows.iter().all(|row| row.moments.mean >= 0.0),
            |entry| !entry.is_load(),
        );
        let least_mw = if is_generation {
            0.0
        } else {
            f64::NEG_INFINITY
        };
        let capacity_mw = past.and_then(|past| past.capacity_mw).or(entry
            .filter(|_| is_generation)
            .and_then(|entry| entry.scale_to_mw));
        let drawn = |injection_mw: f64| {
            (entry.map_or(1.0, |entry| entry.sign()) * injection_mw)
                .max(least_mw)
                .min(capacity_mw.unwrap_or(f64::INFINITY))
        };
        let path = |germs: &Array1<f64>| {
            let rows = policy
                .iter()
                .map(|step| step.row(step.nrows() - tracks.len() + track.index));
            rounded(rows.map(|row| {
                drawn(row[0] + row.slice(s![1..]).dot(&germs.slice(s![..row.len() - 1])))
            }))
        };
        json!({
            "label": track.label.text,
            "what": entry.map_or("given injection", |entry| entry.resource.name()),
            "mean": rounded(track.rows.iter().map(|row| drawn(row.moments.mean))),
            "low": rounded(track.rows.iter().map(|row| drawn(row.band.0).min(drawn(row.band.1)))),
            "high": rounded(track.rows.iter().map(|row| drawn(row.band.0).max(drawn(row.band.1)))),
            "paths": draws.iter().map(path).collect::<Vec<_>>(),
            "history": past.map(|past| recent(&past.mw, past.mw.len())),
            "day_ahead": past.and_then(|past| Some(recent(past.day_ahead_mw.as_ref()?, past.mw.len()))),
        })
    };
    tracks
        .iter()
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
