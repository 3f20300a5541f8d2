//! A proof of infeasibility that holds whatever the residuals are.
//!
//! The limits confine every feasible point to a known box. There the Lagrangian is at most the cost, and being convex
//! it is at least its tangent. If the tangent lies above the highest cost all over the box, no feasible point exists.

use super::point::Point;
use super::residuals::{Progress, Residuals};
use crate::field::{MEAN, norm};
use crate::program::{Item, Model};

pub(super) struct Certificate {
    /// By step, then by device or line: the largest norm of its row of variables.
    radius: Vec<Vec<f64>>,
    highest_cost: f64,
}

impl Certificate {
    pub fn new(model: &Model) -> Self {
        let n = model.devices.len();
        let mut radius: Vec<_> = model
            .coupling
            .iter()
            .map(|c| vec![f64::INFINITY; n + c.nrows() - 1])
            .collect();
        for item in model.items.iter().filter(|item| !item.is_change) {
            radius[item.step][item.variable] = confined(model, item);
        }
        let mut highest_cost = model.constant_cost;
        for (t, coupling) in model.coupling.iter().enumerate() {
            for line in 1..coupling.nrows() {
                let before = |i: usize| {
                    if i >= model.generators && t > 0 {
                        radius[t - 1][i]
                    } else {
                        0.0
                    }
                };
                let carried: f64 = (0..n)
                    .map(|i| coupling[(line, i)].abs() * (radius[t][i] + before(i)))
                    .sum();
                radius[t][n + line - 1] = radius[t][n + line - 1].min(carried);
            }
            highest_cost += model
                .devices
                .iter()
                .zip(&radius[t])
                .map(|(d, r)| d.quadratic / 2.0 * r * r + d.linear.abs() * r)
                .sum::<f64>();
        }
        for item in &model.items {
            let most = item.gain.abs() * radius[item.step][item.variable] + item.offset[MEAN];
            let kinks = model.rows[item.rows.clone()]
                .iter()
                .filter(|row| row.side.is_none());
            highest_cost += kinks
                .map(|row| row.penalty.unwrap_or(0.0) * (most - row.bound).max(0.0))
                .sum::<f64>();
        }
        Self {
            radius,
            highest_cost,
        }
    }

    /// False where a variable is not confined.
    pub fn proves_infeasible(
        &self,
        model: &Model,
        point: &Point,
        residuals: &Residuals,
        progress: &Progress,
    ) -> bool {
        let mut lead =
            progress.lagrangian - self.highest_cost - 1e-10 * (1.0 + progress.lagrangian.abs());
        if lead.is_nan() || lead <= 0.0 {
            return false;
        }
        for (t, radii) in self.radius.iter().enumerate() {
            for (i, radius) in radii.iter().enumerate() {
                lead -= norm(residuals.x.row(t, i)) * (norm(point.x.row(t, i)) + radius);
            }
        }
        for (q, item) in model.items.iter().enumerate() {
            let before = if item.is_change && item.step > 0 {
                self.radius[item.step - 1][item.variable]
            } else {
                0.0
            };
            let largest_std = item.gain.abs() * (self.radius[item.step][item.variable] + before)
                + norm(&item.offset[1..]);
            lead -= residuals.sigma[q].abs() * (point.cones.of(q)[0] + largest_std);
        }
        lead > 0.0
    }
}

/// The largest norm of the variables whose level this item limits.
fn confined(model: &Model, item: &Item) -> f64 {
    let (Some(low), Some(high)) = model.sides(item) else {
        return f64::INFINITY;
    };
    let (mean, std) = (
        low.bound.abs().max(high.bound.abs()),
        (low.bound + high.bound).max(0.0) / (low.on_std + high.on_std),
    );
    (mean.hypot(std) + norm(&item.offset)) / item.gain.abs()
}
