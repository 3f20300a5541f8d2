//! A first point from the last point of an earlier program.

use rayon::prelude::*;

use super::frame::{Frame, NONE};
use super::point::Point;
use super::residuals::Residuals;
use super::space::{Part, Space, Tile};
use super::start::{Room, centre, centred, cold, evaluate};
use super::stride::Stride;
use super::tails::{Blend, Tails};
use crate::math::{Entry, in_tasks};

/// A point near the boundary cannot move far. So it first goes a share of the way to a cold start: this much for each
/// unit by which it breaks a new limit, and this much after an optimum.
const SHAKE_A_UNIT: f64 = 0.03;
const SHAKE_OF_OPTIMUM: f64 = 0.01;
/// Times √μ.
const MOST_SHAKE: f64 = 1.0;

/// A point, with its products near μ.
pub(crate) struct Checkpoint {
    space: Space,
    point: Point,
    mu: f64,
    shake: f64,
}

impl Checkpoint {
    pub(super) fn new(space: Space, point: Point, mu: f64) -> Self {
        Self {
            space,
            point,
            mu,
            shake: 0.0,
        }
    }

    /// For a program whose costs and offsets have changed too.
    pub fn of_optimum(self) -> Self {
        Self {
            shake: SHAKE_OF_OPTIMUM,
            mu: self.mu.max(1e-5),
            ..self
        }
    }

    /// What is new since then is centred at its μ.
    pub(super) fn carried_to(self, space: &Space) -> Point {
        let (old_items, items) = (&self.space.program.items, &space.program.items);
        let mut places = vec![
            None;
            old_items
                .iter()
                .map(|item| item.quantity + 1)
                .max()
                .unwrap_or(0)
        ];
        for (q, item) in old_items.iter().enumerate() {
            places[item.quantity] = Some(q);
        }
        let known = Vec::from_iter(items.iter().map(|item| *places.get(item.quantity)?));
        let mut point = Point::zeros(space);
        copy_parts(space, &mut point, &self, &known);
        let worst_excess = self.copy_items(space, &mut point, &known);
        let shake = (self.shake + SHAKE_A_UNIT * worst_excess)
            .min(MOST_SHAKE * self.mu.sqrt())
            .min(0.5);
        drop(self);
        if shake > 0.0 {
            let mut way = cold(space);
            way.advance(Stride::even(-1.0), &point);
            point.advance(Stride::even(shake), &way);
        }
        point
    }

    /// Gives the most by which a new item breaks its limits.
    fn copy_items(&self, space: &Space, point: &mut Point, known: &[Option<usize>]) -> f64 {
        let (old, old_cones) = (&self.space, self.point.cones(&self.space));
        let stds = evaluate(space, point);
        let mut old_places = vec![NONE; space.coned.len()];
        let mut blends = vec![
            Blend {
                own: 1.0,
                others: [0.0]
            };
            space.coned.len()
        ];
        let mut woken_levels = Vec::new();
        let mut worst_excess: f64 = 0.0;
        for (q, item) in space.program.items.iter().enumerate() {
            let Some(old_q) =
                known[q].filter(|&old_q| old.program.items[old_q].rows.len() == item.rows.len())
            else {
                let free = free_of(space, point, q, stds[q]);
                let gap = (free.abs() / 2.0).max(self.mu.sqrt());
                centre(
                    space,
                    point,
                    &mut blends,
                    Room {
                        item: q,
                        std: stds[q],
                        gap,
                        least_slack: gap,
                        mu: self.mu,
                    },
                );
                worst_excess = worst_excess.max(-free);
                continue;
            };
            let old_rows = old.program.items[old_q].rows.clone();
            point.rows[item.rows.clone()].copy_from_slice(&self.point.rows[old_rows.clone()]);
            point.stds[q] = stds[q];
            match (space.cone_of[q], old_cones.get(old.cone_of[old_q])) {
                (NONE, _) => {}
                (cone, Some(old_cone)) => {
                    point.stds[q] += old_cone.s0 - old_cone.ss.sqrt();
                    point.std_duals[cone] = old_cone.z0;
                    old_places[cone] = old.cone_of[old_q];
                }
                (cone, None) => {
                    blends[cone].others = [wake(space, point, q, self.mu)];
                    woken_levels.extend((!item.is_change && stds[q] == 0.0).then_some(cone));
                }
            }
            for (j, old_row) in item.rows.clone().zip(&old.program.rows[old_rows]) {
                let row = &space.program.rows[j];
                if row != old_row && (row.penalty.is_some() || old_row.penalty.is_some()) {
                    point.rows[j] =
                        centred(row, point.means[q], point.stds[q], self.mu.sqrt(), self.mu);
                }
            }
        }
        copy_duals(space, &mut point.duals, self, &old_places);
        point.duals.blend([&point.coefficients], &blends);
        if !woken_levels.is_empty() {
            hold_pulls(space, point, &woken_levels);
        }
        worst_excess
    }
}

/// The variables and multipliers that both programs have. A new line takes the flow that the chains give it.
fn copy_parts(space: &Space, point: &mut Point, earlier: &Checkpoint, known: &[Option<usize>]) {
    let (program, old) = (&space.program, &earlier.space);
    let mut old_owners =
        Vec::from_iter((0..program.widths.len()).map(|_| Vec::from_iter(0..program.chains.len())));
    for (item, known) in program
        .items
        .iter()
        .zip(known)
        .filter(|(item, _)| item.variable >= program.chains.len())
    {
        old_owners[item.step].push(known.map_or(NONE, |q| old.program.items[q].variable));
    }
    let from = &earlier.point.parts;
    let means = Transfer {
        new: &space.means,
        old: &old.means,
        old_owners: &old_owners,
        balances: program.balances,
    };
    means.copy(&space.mean_tile, &from.means, &mut point.parts.means);
    let germs = Transfer {
        new: &space.germs,
        old: &old.germs,
        ..means
    };
    in_tasks((&space.tiles, &from.germs, &mut point.parts.germs))
        .for_each(|(tile, from, out)| germs.copy(tile, from, out));
}

#[derive(Clone, Copy)]
struct Transfer<'a> {
    new: &'a Frame,
    old: &'a Frame,
    /// By step, then by owner.
    old_owners: &'a [Vec<usize>],
    balances: usize,
}

impl Transfer<'_> {
    fn copy<T: Entry>(self, tile: &Tile, from: &Part<T>, out: &mut Part<T>) {
        let (first, old_first) = (
            self.new.first_variable(tile.step),
            self.old.first_variable(tile.step),
        );
        let mut new_lines = Vec::new();
        for (step, (stage, old)) in self
            .new
            .stages
            .iter()
            .zip(&self.old.stages)
            .enumerate()
            .skip(tile.step)
        {
            out.y[stage.equalities.start..][..self.balances]
                .copy_from_slice(&from.y[old.equalities.start..][..self.balances]);
            for at in stage.chains.start..stage.lines.end {
                let old_at = old.place(self.old_owners[step][self.new.variables[at].owner]);
                out.x[at - first] = from.x.get(old_at - old_first).copied().unwrap_or_default();
                match (stage.lines.contains(&at), old_at) {
                    (false, _) => {}
                    (true, NONE) => new_lines.push((at - first, stage.equality_of(at))),
                    (true, _) => out.y[stage.equality_of(at)] = from.y[old.equality_of(old_at)],
                }
            }
        }
        let mut flows = self.new.zero_equalities(tile.step);
        self.new.add_product(tile.step, &out.x, &mut flows);
        for (at, equality) in new_lines {
            out.x[at] = flows[equality];
        }
    }
}

fn copy_duals(space: &Space, duals: &mut Tails, earlier: &Checkpoint, old_places: &[usize]) {
    let from = &earlier.point.duals;
    duals.unanswered = old_places
        .iter()
        .map(|&old| from.unanswered.get(old).copied().unwrap_or(0.0))
        .collect();
    in_tasks((
        &mut duals.tiles,
        &space.tiles,
        &from.tiles,
        &earlier.space.tiles,
    ))
    .for_each(|(out, tile, from, old_tile)| {
        for (out, old) in out.iter_mut().zip(&old_places[tile.first_cone..]) {
            *out = from
                .get(old.wrapping_sub(old_tile.first_cone))
                .copied()
                .unwrap_or_default();
        }
    });
}

/// How much more σ an item's limits would allow.
fn free_of(space: &Space, point: &Point, item: usize, std: f64) -> f64 {
    let limits = space.program.rows[space.program.items[item].rows.clone()]
        .iter()
        .filter(|row| row.side.is_some());
    let free = limits.map(|row| (row.bound - row.on_mean * point.means[item]) / row.on_std - std);
    free.reduce(f64::min).unwrap_or(0.0)
}

/// Gives a cone to an item that had none, out of the slack of its rows. Returns its dual's tail as a multiple of its own.
fn wake(space: &Space, point: &mut Point, item: usize, mu: f64) -> f64 {
    let rows = space.program.items[item].rows.clone();
    let z0 = point.pressure(space, item).on_std.max(mu);
    // (σ² − std²)·z₀/σ is the product.
    let (std, half) = (point.stds[item], mu / 3.0 / z0 / 2.0);
    let sigma = half + half.hypot(std);
    for (row, at) in space.program.rows[rows.clone()]
        .iter()
        .zip(&mut point.rows[rows])
    {
        at.slack = (at.slack - row.on_std * (sigma - std)).max(at.slack / 3.0);
    }
    point.stds[item] = sigma;
    point.std_duals[space.cone_of[item]] = z0;
    -z0 / sigma
}

/// The duals of these cones on woken levels take up the pull on them, so that it is no residual.
fn hold_pulls(space: &Space, point: &mut Point, cones: &[usize]) {
    let mut residuals = Residuals::new(space);
    residuals.update(space, point);
    in_tasks((&mut point.duals.tiles, &space.tiles, &residuals.parts.germs)).for_each(
        |(duals, tile, residual)| {
            let first = space.germs.first_variable(tile.step);
            for &cone in cones.iter().filter(|&&cone| cone >= tile.first_cone) {
                let tap = space.germs.taps[cone];
                duals[cone - tile.first_cone] = residual.x[tap.now - first] * (-1.0 / tap.gain);
            }
        },
    );
    let squares = Tails::dots([(&point.duals, &point.duals)]);
    for &cone in cones {
        point.std_duals[cone] = point.std_duals[cone].max(1.1 * squares[cone][0].sqrt());
    }
}
