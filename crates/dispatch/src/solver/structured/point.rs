//! A primal-dual point, or a direction between two.

use rayon::prelude::*;

use super::cone::Cone;
use super::space::{Parts, Space};
use super::stride::Stride;
use super::tails::Tails;
use crate::math::{add_scaled, in_chunks};

/// value + slack − excess = bound. A row without a penalty has no excess.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct RowPoint {
    pub slack: f64,
    pub dual: f64,
    pub excess: f64,
    /// penalty − dual
    pub excess_dual: f64,
}

impl RowPoint {
    fn add(&mut self, stride: Stride, d: &Self) {
        self.slack += stride.primal * d.slack;
        self.dual += stride.dual * d.dual;
        self.excess += stride.primal * d.excess;
        self.excess_dual += stride.dual * d.excess_dual;
    }

    pub fn complementarity(&self) -> f64 {
        self.slack * self.dual + self.excess * self.excess_dual
    }

    /// How far every part stays positive.
    pub fn reach(&self, d: &Self) -> Stride {
        let of = |x: f64, d: f64| if d < 0.0 { -x / d } else { f64::INFINITY };
        Stride {
            primal: of(self.slack, d.slack).min(of(self.excess, d.excess)),
            dual: of(self.dual, d.dual).min(of(self.excess_dual, d.excess_dual)),
        }
    }
}

#[derive(Clone)]
pub(super) struct Point {
    /// The variables, and the multipliers of the equalities.
    pub parts: Parts,
    /// By item. They follow from the variables, as do the coefficients.
    pub means: Vec<f64>,
    /// By item: the head of its cone, or without one its fixed σ.
    pub stds: Vec<f64>,
    pub coefficients: Tails,
    /// By cone: the head of its dual.
    pub std_duals: Vec<f64>,
    pub duals: Tails,
    pub rows: Vec<RowPoint>,
}

impl Point {
    pub fn zeros(space: &Space) -> Self {
        let items = space.program.items.len();
        Self {
            parts: Parts::zeros(space),
            means: vec![0.0; items],
            stds: vec![0.0; items],
            coefficients: Tails::zeros(space),
            std_duals: vec![0.0; space.coned.len()],
            duals: Tails::zeros(space),
            rows: vec![RowPoint::default(); space.program.rows.len()],
        }
    }

    pub fn advance(&mut self, stride: Stride, d: &Self) {
        self.parts.add(stride, &d.parts);
        add_scaled(&mut self.means, stride.primal, &d.means);
        add_scaled(&mut self.stds, stride.primal, &d.stds);
        self.coefficients.add(stride.primal, &d.coefficients);
        add_scaled(&mut self.std_duals, stride.dual, &d.std_duals);
        self.duals.add(stride.dual, &d.duals);
        in_chunks((&mut self.rows, &d.rows)).for_each(|(row, d)| row.add(stride, d));
    }

    pub fn cones(&self, space: &Space) -> Vec<Cone> {
        let (s, z) = (&self.coefficients, &self.duals);
        let cone = |((&q, &z0), [ss, zz, sz]): ((&usize, &f64), [f64; 3])| Cone {
            s0: self.stds[q],
            z0,
            ss,
            zz,
            sz,
        };
        space
            .coned
            .iter()
            .zip(&self.std_duals)
            .zip(Tails::dots([(s, s), (z, z), (s, z)]))
            .map(cone)
            .collect()
    }

    /// The sums of an item's duals times their rows' factors.
    pub fn pressure(&self, space: &Space, item: usize) -> Pressure {
        Pressure::of(space, item, |row| self.rows[row].dual)
    }
}

/// What an item's rows put on its mean, and on its σ.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Pressure {
    pub on_mean: f64,
    pub on_std: f64,
}

impl Pressure {
    #[inline]
    pub fn of(space: &Space, item: usize, dual: impl Fn(usize) -> f64) -> Self {
        let mut sum = Self::default();
        for j in space.program.items[item].rows.clone() {
            sum.on_mean += space.program.rows[j].on_mean * dual(j);
            sum.on_std += space.program.rows[j].on_std * dual(j);
        }
        sum
    }
}
