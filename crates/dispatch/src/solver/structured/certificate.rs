//! A proof of infeasibility that holds whatever the residuals are.
//!
//! The limits confine every feasible point to a known box. There the Lagrangian is at most the cost, and being convex
//! it is at least its tangent. If the tangent lies above the highest cost all over the box, no feasible point exists.

use super::point::Point;
use super::residuals::{Progress, Residuals};
use super::space::Space;
use crate::math::{CausalMatrix, MEAN, norm};
use crate::solver::program::{ConeProgram, Item, Row};
use crate::terms::Side;

pub(super) struct Certificate {
    /// By step, then by chain or line: the largest norm of its row of variables.
    radius: Vec<Vec<f64>>,
    highest_cost: f64,
}

impl Certificate {
    pub fn new(program: &ConeProgram) -> Self {
        let n = program.chains.len();
        let mut radius = radii(program);
        let mut highest_cost = program.constant_cost;
        for (t, coupling) in program.coupling.iter().enumerate() {
            for line in program.balances..coupling.nrows() {
                let before = |i: usize| {
                    if i >= program.first_sum && t > 0 {
                        radius[t - 1][i]
                    } else {
                        0.0
                    }
                };
                let carried: f64 = (0..n)
                    .map(|i| coupling[(line, i)].abs() * (radius[t][i] + before(i)))
                    .sum();
                let own = &mut radius[t][n + line - program.balances];
                *own = own.min(carried);
            }
            highest_cost += program
                .chains
                .iter()
                .zip(&program.linear[t])
                .zip(&radius[t])
                .map(|((chain, linear), r)| chain.quadratic / 2.0 * r * r + linear.abs() * r)
                .sum::<f64>();
        }
        for item in &program.items {
            let most = largest_norm(item, &radius);
            for hinge in program.rows[item.rows.clone()]
                .iter()
                .filter(|row| row.side.is_none())
            {
                let past = most * hinge.on_mean.hypot(hinge.on_std) - hinge.bound;
                highest_cost += hinge.penalty.unwrap_or(0.0) * past.max(0.0);
            }
        }
        Self {
            radius,
            highest_cost,
        }
    }

    /// False where a variable is not confined. With idle chains, it proves only that those cannot all stay so.
    pub fn proves_infeasible(
        &self,
        space: &Space,
        point: &Point,
        residuals: &Residuals,
        progress: &Progress,
    ) -> bool {
        let mut lead =
            progress.lagrangian - self.highest_cost - 1e-10 * (1.0 + progress.lagrangian.abs());
        if lead.is_nan() || lead <= 0.0 {
            return false;
        }
        let program = &space.program;
        let [x, gradient] = [&point.parts, &residuals.parts].map(|parts| {
            let mut rows = CausalMatrix::zeros(&program.widths, |t| program.variables(t));
            parts.write(space, &mut rows);
            rows
        });
        for (t, radii) in self.radius.iter().enumerate() {
            for (i, radius) in radii.iter().enumerate() {
                lead -= norm(gradient.row(t, i)) * (norm(x.row(t, i)) + radius);
            }
        }
        for (&q, residual) in space.coned.iter().zip(&residuals.stds) {
            let largest_std = largest_norm(&program.items[q], &self.radius);
            lead -= residual.abs() * (point.stds[q] + largest_std);
        }
        lead > 0.0
    }
}

/// Of an item's mean and coefficients together.
fn largest_norm(item: &Item, radius: &[Vec<f64>]) -> f64 {
    let before = if item.is_change && item.step > 0 {
        radius[item.step - 1][item.variable]
    } else {
        0.0
    };
    item.gain.abs() * (radius[item.step][item.variable] + before) + norm(&item.offset)
}

/// The mean of a row of variables lies in a range, and the room in that range bounds its σ.
#[derive(Clone, Copy)]
struct Confinement {
    low: f64,
    high: f64,
    std: f64,
}

/// By step, then by chain or line: the largest norm that the limits leave to its row of variables.
fn radii(program: &ConeProgram) -> Vec<Vec<f64>> {
    let free = Confinement {
        low: f64::NEG_INFINITY,
        high: f64::INFINITY,
        std: f64::INFINITY,
    };
    let mut all: Vec<_> = (0..program.widths.len())
        .map(|t| vec![free; program.variables(t)])
        .collect();
    // Each limit as on_mean·(the variables' mean) + on_std·(the item's σ) ≤ bound.
    let mut limits = Vec::new();
    for item in program.items.iter().filter(|item| !item.is_change) {
        let is_limit = |row: &&Row| matches!(row.side, Some(Side::Low | Side::High));
        for row in program.rows[item.rows.clone()].iter().filter(is_limit) {
            limits.push((
                item,
                row.on_mean * item.gain,
                row.on_std,
                row.bound - row.on_mean * item.offset[MEAN],
            ));
        }
    }
    for &(item, on_mean, _, bound) in &limits {
        let own = &mut all[item.step][item.variable];
        if on_mean > 0.0 {
            own.high = own.high.min(bound / on_mean);
        } else {
            own.low = own.low.max(bound / on_mean);
        }
    }
    for &(item, on_mean, on_std, bound) in &limits {
        let own = &mut all[item.step][item.variable];
        let room = (bound - (on_mean * own.low).min(on_mean * own.high)).max(0.0);
        own.std = own
            .std
            .min((room / on_std + norm(&item.offset[1..])) / item.gain.abs());
    }
    for fixed in &program.fixed {
        let own = &mut all[fixed.step][fixed.chain];
        own.std = 0.0;
        if fixed.from_column == MEAN {
            *own = Confinement {
                low: 0.0,
                high: 0.0,
                std: 0.0,
            };
        }
    }
    let radius = |own: &Confinement| own.low.abs().max(own.high.abs()).hypot(own.std);
    all.iter()
        .map(|step| step.iter().map(radius).collect())
        .collect()
}
