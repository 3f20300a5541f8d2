//! The Newton matrix, with each item's σ, slacks and duals eliminated.

use rayon::prelude::*;

use super::cone::{Cone, Scaling};
use super::point::Point;
use super::space::Space;
use super::tails::{Tails, add_to_last};
use crate::math::{in_chunks, places};
use crate::solver::program::Row;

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
    /// Half its gradient.
    #[inline]
    pub fn force(self, Value { mean, along }: Value) -> Force {
        let on_mean = self.stiffness * (mean + self.slope * along);
        Force {
            on_mean,
            along: self.slope * on_mean + self.bend * along,
        }
    }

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

/// On an item's mean, and along the u of its cone.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Force {
    pub on_mean: f64,
    pub along: f64,
}

/// The m and v of a cone.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Value {
    pub mean: f64,
    pub along: f64,
}

impl Value {
    /// From the variables of the means, and each tile's terms of v.
    pub fn of_cones(space: &Space, means: &[f64], by_tile: &[Vec<f64>]) -> Vec<Self> {
        let mut alongs = vec![0.0; space.coned.len()];
        for terms in by_tile {
            add_to_last(&mut alongs, terms);
        }
        space
            .coned
            .iter()
            .zip(alongs)
            .map(|(&item, along)| Self {
                mean: space.means.taps[item].read(means, 0),
                along,
            })
            .collect()
    }
}

/// A cone's part of the matrix: form + κ‖y‖², in its mean m, its coefficients y, and v = u·y.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Block {
    pub scaling: Scaling,
    pub form: Form,
    /// The row of σ that was eliminated: ss·σ + sm·m + sv·v.
    pub ss: f64,
    pub sm: f64,
    pub sv: f64,
}

pub(super) struct Hessian {
    /// By cone.
    pub blocks: Vec<Block>,
    /// The u of each cone.
    pub directions: Tails,
    /// By item: the stiffness of its mean.
    pub stiffness: Vec<f64>,
    /// Of each row: how its dual answers its value.
    pub row_weights: Vec<f64>,
}

impl Block {
    fn new(cone: &Cone, rows: &[Row], weights: &[f64]) -> Self {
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
        let scaling = Scaling::new(cone);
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
        Self {
            scaling,
            form,
            ss,
            sm: ab,
            sv,
        }
    }
}

impl Hessian {
    pub fn new(space: &Space) -> Self {
        Self {
            blocks: Vec::new(),
            directions: Tails::zeros(space),
            stiffness: Vec::new(),
            row_weights: Vec::new(),
        }
    }

    /// False if rounding has left no usable matrix.
    pub fn update(&mut self, space: &Space, point: &Point, cones: &[Cone]) -> bool {
        let (items, rows) = (&space.program.items, &space.program.rows);
        let weights = in_chunks((rows, &point.rows)).map(|(row, at)| {
            let elastic = row.penalty.map_or(0.0, |_| at.excess / at.excess_dual);
            1.0 / (at.slack / at.dual + elastic + DUAL_REGULARISATION)
        });
        weights.collect_into_vec(&mut self.row_weights);
        let blocks = in_chunks((&space.coned, cones)).map(|(&q, cone)| {
            Block::new(
                cone,
                &rows[items[q].rows.clone()],
                &self.row_weights[items[q].rows.clone()],
            )
        });
        blocks.collect_into_vec(&mut self.blocks);
        let stiffness = places(items.len()).map(|q| match self.blocks.get(space.cone_of[q]) {
            Some(block) => block.form.stiffness,
            None => items[q]
                .rows
                .clone()
                .map(|j| self.row_weights[j] * rows[j].on_mean.powi(2))
                .sum(),
        });
        stiffness.collect_into_vec(&mut self.stiffness);
        let blends = Vec::from_iter(self.blocks.iter().map(|block| block.scaling.direction()));
        self.directions
            .blend([&point.coefficients, &point.duals], &blends);
        let mut numbers = self
            .blocks
            .iter()
            .map(|block| block.form.bend + block.scaling.kappa);
        numbers.all(f64::is_finite) && self.stiffness.iter().all(|stiffness| stiffness.is_finite())
    }
}
