//! How far a point is from optimal.

use rayon::prelude::*;

use super::cone::Cone;
use super::frame::Frame;
use super::point::{Point, Pressure};
use super::space::{Part, Parts, Space, Tile};
use crate::math::{Entry, Lanes, in_chunks, in_tasks, inner, largest, places, sums_of, wide};

pub(super) struct Residuals {
    /// Minus the Lagrangian's gradient in the variables, and the excess of each equality.
    pub parts: Parts,
    /// By cone: that gradient in its σ.
    pub stds: Vec<f64>,
    pub rows: Vec<f64>,
    pub cones: Vec<Cone>,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Progress {
    /// The mean product of a slack and its dual.
    pub mu: f64,
    pub cost: f64,
    /// What the gap is relative to.
    pub cost_size: f64,
    pub primal: f64,
    pub dual: f64,
    /// The primal less the dual objective, with each of its parts counted as positive.
    pub relative_gap: f64,
    /// With the limits as they stand, without their excesses.
    pub lagrangian: f64,
}

/// What some columns add to the progress.
#[derive(Debug, Clone, Copy)]
struct Totals {
    cost: f64,
    /// The multipliers times the excesses, and the variables times the gradient.
    primal_part: f64,
    dual_part: f64,
    primal: f64,
    dual: f64,
}

impl Totals {
    fn of<T: Entry>(cost: f64, at: &Part<T>, residual: &Part<T>) -> Self {
        Self {
            cost,
            primal_part: inner(&residual.y, &at.y),
            dual_part: -inner(&residual.x, &at.x),
            primal: largest(&residual.y),
            dual: largest(&residual.x),
        }
    }

    fn and(self, other: Self) -> Self {
        Self {
            cost: self.cost + other.cost,
            primal_part: self.primal_part + other.primal_part,
            dual_part: self.dual_part + other.dual_part,
            primal: self.primal.max(other.primal),
            dual: self.dual.max(other.dual),
        }
    }
}

impl Residuals {
    pub fn new(space: &Space) -> Self {
        Self {
            parts: Parts::zeros(space),
            stds: Vec::new(),
            rows: vec![0.0; space.program.rows.len()],
            cones: Vec::new(),
        }
    }

    pub fn update(&mut self, space: &Space, point: &Point) -> Progress {
        let rows = &space.program.rows;
        let pressures: Vec<Pressure> = places(point.means.len())
            .map(|q| point.pressure(space, q))
            .collect();
        let totals = self.update_parts(space, point, &pressures);
        self.cones = point.cones(space);
        self.stds = Vec::from_iter(
            space
                .coned
                .iter()
                .zip(&self.cones)
                .map(|(&q, cone)| pressures[q].on_std - cone.z0),
        );
        let past = |j: usize| {
            let q = space.item_of[j];
            rows[j].on_mean * point.means[q] + rows[j].on_std * point.stds[q] - rows[j].bound
        };
        in_chunks((&mut self.rows, &point.rows))
            .enumerate()
            .for_each(|(j, (residual, at))| *residual = past(j) + at.slack - at.excess);

        let of_cones: f64 = self.cones.iter().map(Cone::complementarity).sum();
        let [of_rows, penalties, priced_residuals, priced_limits] = sums_of(rows.len(), |j| {
            let at = &point.rows[j];
            let past = self.rows[j] - at.slack + at.excess;
            [
                at.complementarity(),
                rows[j].penalty.unwrap_or(0.0) * at.excess,
                at.dual * self.rows[j],
                at.dual * past,
            ]
        });
        let complementarity = of_cones + of_rows;
        let running_cost = space.program.constant_cost + totals.cost;
        let cost = running_cost + penalties;
        let primal_part = totals.primal_part + priced_residuals;
        let dual_part = totals.dual_part
            + self
                .stds
                .iter()
                .zip(&self.cones)
                .map(|(residual, cone)| residual * cone.s0)
                .sum::<f64>();
        Progress {
            mu: complementarity / space.degree,
            cost,
            cost_size: cost.abs().max(1.0),
            primal: largest(&self.rows).max(totals.primal),
            dual: largest(&self.stds).max(totals.dual),
            relative_gap: (complementarity + primal_part.abs() + dual_part.abs())
                / cost.abs().max(1.0),
            lagrangian: running_cost + totals.primal_part - of_cones + priced_limits,
        }
    }

    fn update_parts(&mut self, space: &Space, point: &Point, pressures: &[Pressure]) -> Totals {
        let tiles = in_tasks((
            &space.tiles,
            &point.parts.germs,
            &point.duals.tiles,
            &mut self.parts.germs,
        ));
        let (of_means, of_germs) = rayon::join(
            || of_means(space, &point.parts.means, pressures, &mut self.parts.means),
            || {
                tiles
                    .map(|(tile, at, duals, out)| of_tile(space, tile, at, duals, out))
                    .collect::<Vec<_>>()
            },
        );
        of_germs.into_iter().fold(of_means, Totals::and)
    }
}

fn of_means(space: &Space, at: &Part<f64>, pressures: &[Pressure], out: &mut Part<f64>) -> Totals {
    let frame = &space.means;
    let mut cost = of_equalities(space, frame, &space.mean_tile, at, out);
    for (stage, linear) in frame.stages.iter().zip(&space.program.linear) {
        for chain in stage.chains.clone() {
            out.x[chain] -= linear[frame.variables[chain].owner];
            cost += linear[frame.variables[chain].owner] * at.x[chain];
        }
    }
    for (tap, pressure) in frame.taps.iter().zip(pressures) {
        tap.push(-pressure.on_mean, &mut out.x, 0);
    }
    Totals::of(cost, at, out)
}

fn of_tile(
    space: &Space,
    tile: &Tile,
    at: &Part<Lanes>,
    duals: &[Lanes],
    out: &mut Part<Lanes>,
) -> Totals {
    let cost = of_equalities(space, &space.germs, tile, at, out);
    add_duals(&space.germs, tile, duals, &mut out.x);
    Totals::of(cost, at, out)
}

/// The last term of the gradient in the germs.
pub(super) fn add_duals(frame: &Frame, tile: &Tile, duals: &[Lanes], out: &mut [Lanes]) {
    let first = frame.first_variable(tile.step);
    wide! {
        for (tap, &dual) in frame.taps[tile.first_cone..].iter().zip(duals) {
            tap.push(dual, out, first);
        }
    }
    tile.clear_early(frame, out);
}

/// Starts a residual with the quadratic cost and the equalities. Gives that cost.
fn of_equalities<T: Entry>(
    space: &Space,
    frame: &Frame,
    tile: &Tile,
    at: &Part<T>,
    out: &mut Part<T>,
) -> f64 {
    frame.curve_by_cost(tile.step, -1.0, 0.0, &at.x, &mut out.x);
    let cost = -inner(&at.x, &out.x) / 2.0;
    frame.subtract_transposed(tile.step, &at.y, &mut out.x);
    out.y.fill(T::default());
    for (step, stage) in frame.stages.iter().enumerate().skip(tile.step) {
        for balance in 0..space.program.balances {
            out.y[stage.equalities.start + balance] =
                tile.entry(space.program.imbalance.row(step, balance));
        }
    }
    frame.add_product(tile.step, &at.x, &mut out.y);
    cost
}
