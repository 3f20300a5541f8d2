//! The Newton matrix, with each item's σ, slacks and duals eliminated.

use super::cone::{Cones, Scaling};
use super::point::Point;
use crate::math::{CausalMatrix, MEAN, dot};
use crate::solver::program::{ConeProgram, Row};

/// A proximal term on every variable. It bounds the inverse where linear costs leave a direction flat.
pub(super) const PRIMAL_REGULARISATION: f64 = 1e-7;
/// A proximal term on every row's dual. It bounds the weight of a binding row.
const DUAL_REGULARISATION: f64 = 1e-8;

/// stiffness·(m + slope·v)² + bend·v². At a binding limit the stiffness grows as 1/μ while the bend stays near −κ,
/// so in this form nothing large cancels.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Form {
    pub stiffness: f64,
    pub slope: f64,
    pub bend: f64,
}

impl Form {
    /// This form less weight·m², for a weight below the stiffness.
    pub fn less(self, weight: f64) -> Self {
        let ratio = if weight > 0.0 {
            self.stiffness / (self.stiffness - weight)
        } else {
            1.0
        };
        let bend = self.bend - weight * ratio * self.slope * self.slope;
        Self {
            stiffness: self.stiffness - weight,
            slope: ratio * self.slope,
            bend,
        }
    }
}

/// An item's part of the matrix: form + κ‖y‖², in its mean m, its coefficients y, and v = u·y.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Block {
    pub scaling: Scaling,
    pub form: Form,
    /// The row of σ that was eliminated: ss·σ + sm·m + sv·v.
    pub ss: f64,
    pub sm: f64,
    pub sv: f64,
}

pub(super) struct Hessian<'a> {
    pub program: &'a ConeProgram,
    pub blocks: Vec<Block>,
    /// The u of each item.
    pub directions: Cones,
    /// Of each row: how its dual answers its value.
    pub row_weights: Vec<f64>,
}

impl<'a> Hessian<'a> {
    pub fn new(program: &'a ConeProgram) -> Self {
        let blocks = vec![Block::default(); program.items.len()];
        Self {
            program,
            blocks,
            directions: Cones::zeros(program),
            row_weights: vec![0.0; program.rows.len()],
        }
    }

    pub fn update(&mut self, point: &Point) {
        for ((weight, row), at) in self
            .row_weights
            .iter_mut()
            .zip(&self.program.rows)
            .zip(&point.rows)
        {
            let elastic = row.penalty.map_or(0.0, |_| at.excess / at.excess_dual);
            *weight = 1.0 / (at.slack / at.dual + elastic + DUAL_REGULARISATION);
        }
        for (q, item) in self.program.items.iter().enumerate() {
            let scaling = Scaling::new(
                point.cones.of(q),
                point.cone_duals.of(q),
                self.directions.of_mut(q),
            );
            let (rows, weights) = (
                &self.program.rows[item.rows.clone()],
                &self.row_weights[item.rows.clone()],
            );
            let (mut aa, mut ab, mut bb) = (0.0, 0.0, 0.0);
            for (row, w) in rows.iter().zip(weights) {
                aa += w * row.on_mean * row.on_mean;
                ab += w * row.on_mean * row.on_std;
                bb += w * row.on_std * row.on_std;
            }
            // aa·bb − ab², as a sum of squares so that nothing cancels.
            let ratio = if aa > 0.0 { ab / aa } else { 0.0 };
            let off_ratio = |(row, w): (&Row, &f64)| w * (row.on_std - ratio * row.on_mean).powi(2);
            let crossed = aa * rows.iter().zip(weights).map(off_ratio).sum::<f64>();
            let Scaling { kappa, w0, rho, .. } = scaling;
            let on_sigma = kappa * (1.0 + 2.0 * rho * rho);
            let (ss, sv) = (on_sigma + bb, 2.0 * kappa * w0 * rho);
            let (on_mean, on_v) = (aa * on_sigma + crossed, 2.0 * kappa * rho * rho);
            let form = match on_mean > 0.0 {
                true => Form {
                    stiffness: on_mean / ss,
                    slope: -ab * sv / on_mean,
                    bend: on_v * (crossed - aa * kappa) / on_mean,
                },
                false => Form {
                    stiffness: 0.0,
                    slope: 0.0,
                    bend: on_v * (bb - kappa) / ss,
                },
            };
            self.blocks[q] = Block {
                scaling,
                form,
                ss,
                sm: ab,
                sv,
            };
        }
    }

    /// out = H·x. `row` is as long as the widest step.
    pub fn apply(&self, x: &CausalMatrix, out: &mut CausalMatrix, row: &mut [f64]) {
        for t in 0..self.program.widths.len() {
            for i in 0..x.rows(t) {
                let weight =
                    PRIMAL_REGULARISATION + self.program.chains.get(i).map_or(0.0, |d| d.quadratic);
                out.row_mut(t, i)
                    .iter_mut()
                    .zip(x.row(t, i))
                    .for_each(|(out, x)| *out = weight * x);
            }
        }
        for (q, (item, block)) in self.program.items.iter().zip(&self.blocks).enumerate() {
            let u = self.directions.of(q);
            let y = &mut row[..u.len()];
            item.gather(x, y);
            let (m, v) = (y[MEAN], dot(u, y));
            let on_mean = block.form.stiffness * (m + block.form.slope * v);
            let (along, kappa) = (
                block.form.slope * on_mean + block.form.bend * v,
                block.scaling.kappa,
            );
            y.iter_mut()
                .zip(u)
                .for_each(|(y, u)| *y = kappa * *y + along * u);
            item.spread(on_mean, 1.0, y, out);
        }
    }
}
