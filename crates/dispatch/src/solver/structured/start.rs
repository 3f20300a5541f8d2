//! A first point from a guess.

use rayon::prelude::*;

use super::cone::determinant;
use super::frame::NONE;
use super::point::{Point, RowPoint};
use super::space::Space;
use super::tails::{Blend, Tails};
use crate::math::{Lanes, MEAN, UNANSWERED, in_tasks};
use crate::solver::program::Row;

/// Levels and lines near the middle of their limits, no answer to any germ, and every product at 1.
pub(super) fn cold(space: &Space) -> Point {
    let (program, mut point) = (&space.program, Point::zeros(space));
    for (item, tap) in program
        .items
        .iter()
        .zip(&space.means.taps)
        .filter(|(item, tap)| !item.is_change && tap.now != NONE)
    {
        let mean = match program.sides(item) {
            // The middle of a range far wider than anything that flows would be a poor guess.
            (Some(low), Some(high)) if high.bound + low.bound < 100.0 => {
                (high.bound - low.bound) / 2.0
            }
            (Some(low), Some(high)) => (-low.bound).max(0.0).min(high.bound),
            _ if item.variable >= program.chains.len() => 0.0,
            _ => continue,
        };
        point.parts.means.x[tap.now] = (mean - item.offset[MEAN]) / item.gain;
    }
    balance(space, &mut point.parts.means.x);
    in_tasks((&space.tiles, &mut point.parts.germs)).for_each(|(tile, part)| {
        let first = space.germs.first_variable(tile.step);
        for (&q, tap) in space
            .coned
            .iter()
            .zip(&space.germs.taps)
            .skip(tile.first_cone)
        {
            let item = &program.items[q];
            if item.variable >= program.chains.len() {
                part.x[tap.now - first] -= tile.entry::<Lanes>(&item.offset) * (1.0 / item.gain);
            }
        }
    });
    let stds = evaluate(space, &mut point);
    let mut blends = vec![
        Blend {
            own: 1.0,
            others: [0.0]
        };
        space.coned.len()
    ];
    for (q, std) in stds.into_iter().enumerate() {
        centre(
            space,
            &mut point,
            &mut blends,
            Room {
                item: q,
                std,
                gap: std + 0.3,
                least_slack: 1.0,
                mu: 1.0,
            },
        );
    }
    point.duals.blend([&point.coefficients], &blends);
    point
}

/// Moves the plain chains of each island by one share of their room, toward its balance.
fn balance(space: &Space, x: &mut [f64]) {
    let (program, frame) = (&space.program, &space.means);
    let mut rooms = vec![0.0; x.len()];
    for (item, tap) in program
        .items
        .iter()
        .zip(&frame.taps)
        .filter(|(item, tap)| !item.is_change && item.gain > 0.0 && tap.now != NONE)
    {
        if let (Some(low), Some(high)) = program.sides(item) {
            rooms[tap.now] = (high.bound + low.bound).clamp(0.0, 1e3) / 2.0;
        }
    }
    for (step, (stage, shares)) in frame.stages.iter().zip(&program.coupling).enumerate() {
        for island in 0..program.balances {
            let share = |chain: usize| shares[(island, frame.variables[chain].owner)];
            let plain = stage.chains.start..stage.first_sum;
            let excess = program.imbalance.row(step, island)[MEAN]
                + plain
                    .clone()
                    .map(|chain| share(chain) * x[chain])
                    .sum::<f64>();
            let room: f64 = plain
                .clone()
                .map(|chain| share(chain).max(0.0) * rooms[chain])
                .sum();
            let taken = (excess / room.max(1e-9)).clamp(-0.8, 0.8);
            for chain in plain.filter(|&chain| share(chain) > 0.0) {
                x[chain] -= taken * rooms[chain];
            }
        }
    }
}

/// Sets each item's mean and coefficients from the variables, and gives their norms.
pub(super) fn evaluate(space: &Space, point: &mut Point) -> Vec<f64> {
    let items = &space.program.items;
    point.means = items
        .iter()
        .zip(&space.means.taps)
        .map(|(item, tap)| item.offset[MEAN] + tap.read(&point.parts.means.x, 0))
        .collect();
    let coefficients = &mut point.coefficients;
    coefficients.gather(space, &point.parts);
    coefficients.unanswered = space
        .coned
        .iter()
        .map(|&q| items[q].offset[UNANSWERED])
        .collect();
    in_tasks((&mut coefficients.tiles, &space.tiles)).for_each(|(out, tile)| {
        for (out, &q) in out.iter_mut().zip(&space.coned[tile.first_cone..]) {
            *out += tile.entry(&items[q].offset);
        }
    });
    let squares = Tails::dots([(coefficients, coefficients)]);
    (0..items.len())
        .map(|q| {
            squares
                .get(space.cone_of[q])
                .map_or_else(|| space.fixed_std(q), |[square]| square.sqrt())
        })
        .collect()
}

/// How far from its boundaries an item starts.
#[derive(Debug, Clone, Copy)]
pub(super) struct Room {
    pub item: usize,
    /// The norm of its coefficients, and by how much σ exceeds that.
    pub std: f64,
    pub gap: f64,
    pub least_slack: f64,
    pub mu: f64,
}

/// Gives an item slacks and duals that make each product μ. The tail of its dual is left to `blends`.
pub(super) fn centre(space: &Space, point: &mut Point, blends: &mut [Blend<1>], room: Room) {
    let (q, cone) = (room.item, space.cone_of[room.item]);
    point.stds[q] = room.std;
    if cone != NONE {
        point.stds[q] += room.gap;
        let scale = room.mu / determinant(point.stds[q], room.std * room.std);
        point.std_duals[cone] = scale * point.stds[q];
        blends[cone].others = [-scale];
    }
    for j in space.program.items[q].rows.clone() {
        point.rows[j] = centred(
            &space.program.rows[j],
            point.means[q],
            point.stds[q],
            room.least_slack,
            room.mu,
        );
    }
}

/// A row with a penalty is met exactly: slack − excess = free, and both products are μ.
pub(super) fn centred(row: &Row, mean: f64, std: f64, least_slack: f64, mu: f64) -> RowPoint {
    let free = row.bound - row.on_mean * mean - row.on_std * std;
    let Some(penalty) = row.penalty else {
        let slack = free.max(least_slack);
        return RowPoint {
            slack,
            dual: mu / slack,
            ..RowPoint::default()
        };
    };
    let pressed = free.abs() * penalty;
    let smaller = 2.0 * mu * penalty / (pressed + 2.0 * mu + pressed.hypot(2.0 * mu));
    let dual = if free > 0.0 {
        smaller
    } else {
        penalty - smaller
    };
    let excess_dual = if free > 0.0 {
        penalty - smaller
    } else {
        smaller
    };
    RowPoint {
        slack: mu / dual,
        dual,
        excess: mu / excess_dual,
        excess_dual,
    }
}
