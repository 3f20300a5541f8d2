//! A primal-dual point, or a direction between two.

use faer::Mat;

use super::cone::{Cones, determinant};
use super::coupling::Coupling;
use crate::math::{CausalMatrix, MEAN, UNANSWERED, add_scaled, dot, norm};
use crate::solver::program::{ConeProgram, Item, Row};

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
    pub fn parts(&self) -> [f64; 4] {
        [self.slack, self.dual, self.excess, self.excess_dual]
    }

    pub fn plus(&self, alpha: f64, d: &Self) -> Self {
        Self {
            slack: self.slack + alpha * d.slack,
            dual: self.dual + alpha * d.dual,
            excess: self.excess + alpha * d.excess,
            excess_dual: self.excess_dual + alpha * d.excess_dual,
        }
    }

    pub fn complementarity(&self) -> f64 {
        self.slack * self.dual + self.excess * self.excess_dual
    }
}

#[derive(Clone)]
pub(super) struct Point {
    pub x: CausalMatrix,
    /// The multipliers of the equalities.
    pub y: Mat<f64>,
    /// Of each item. It follows from x, as do the coefficients in `cones`.
    pub means: Vec<f64>,
    pub cones: Cones,
    pub cone_duals: Cones,
    pub rows: Vec<RowPoint>,
}

impl Point {
    pub fn zeros(coupling: &Coupling) -> Self {
        let program = coupling.program;
        Self {
            x: coupling.zero_variables(),
            y: coupling.zero_multipliers(),
            means: vec![0.0; program.items.len()],
            cones: Cones::zeros(program),
            cone_duals: Cones::zeros(program),
            rows: vec![RowPoint::default(); program.rows.len()],
        }
    }

    /// Levels and lines in the middle of their limits, no answer to any germ, and every product at 1.
    pub fn cold(coupling: &Coupling) -> Self {
        let (program, mut point) = (coupling.program, Self::zeros(coupling));
        for item in program.items.iter().filter(|item| !item.is_change) {
            let row = point.x.row_mut(item.step, item.variable);
            if item.variable >= program.chains.len() {
                add_scaled(row, -1.0 / item.gain, &item.offset);
                row[UNANSWERED] = 0.0;
            }
            if let (Some(low), Some(high)) = program.sides(item) {
                // The middle of a range far wider than anything that flows would be a poor guess.
                let (low, high) = (-low.bound, high.bound);
                let mean = if high - low < 100.0 {
                    (low + high) / 2.0
                } else {
                    low.max(0.0).min(high)
                };
                row[MEAN] = (mean - item.offset[MEAN]) / item.gain;
            }
        }
        for (q, item) in program.items.iter().enumerate() {
            let std = point.evaluate(q, item);
            point.centre(program, q, 2.0 * std + 0.3, 1.0, 1.0);
        }
        point
    }

    /// A point of an earlier program, with the items that are new since then centred at its μ.
    pub fn warm(coupling: &Coupling, earlier: &Coupling, from: &Self) -> Self {
        let (program, mut point) = (coupling.program, Self::zeros(coupling));
        let (n, mu) = (
            program.chains.len(),
            from.complementarity() / degree(earlier.program),
        );
        for t in 0..program.widths.len() {
            (0..n).for_each(|i| point.x.row_mut(t, i).copy_from_slice(from.x.row(t, i)));
            point
                .y
                .subrows_mut(coupling.first_row(t), program.balances)
                .copy_from(from.y.subrows(earlier.first_row(t), program.balances));
        }
        let mut flows = coupling.zero_multipliers();
        coupling.add_product(&point.x, 0..point.y.ncols(), &mut flows);
        let mut known = earlier.program.items.iter().enumerate().peekable();
        for (q, item) in program.items.iter().enumerate() {
            let equality = |coupling: &Coupling, item: &Item| {
                Some(coupling.first_row(item.step) + program.coupling_row(item)?)
            };
            if let Some((old_q, old)) = known.next_if(|(_, old)| old.quantity == item.quantity) {
                if let (Some(row), Some(old_row)) =
                    (equality(coupling, item), equality(earlier, old))
                {
                    point
                        .x
                        .row_mut(item.step, item.variable)
                        .copy_from_slice(from.x.row(old.step, old.variable));
                    point.y.row_mut(row).copy_from(from.y.row(old_row));
                }
                point.means[q] = from.means[old_q];
                point.cones.of_mut(q).copy_from_slice(from.cones.of(old_q));
                point
                    .cone_duals
                    .of_mut(q)
                    .copy_from_slice(from.cone_duals.of(old_q));
                point.rows[item.rows.clone()].copy_from_slice(&from.rows[old.rows.clone()]);
                continue;
            }
            if let Some(row) = equality(coupling, item) {
                point
                    .x
                    .row_mut(item.step, item.variable)
                    .iter_mut()
                    .zip(flows.row(row).iter())
                    .for_each(|(x, flow)| *x = *flow);
            }
            let std = point.evaluate(q, item);
            let room = |row: &Row| (row.bound - row.on_mean * point.means[q]) / row.on_std - std;
            let gap = (program.rows[item.rows.clone()]
                .iter()
                .map(room)
                .fold(f64::INFINITY, f64::min)
                .abs()
                / 2.0)
                .max(mu.sqrt());
            point.centre(program, q, std + gap, gap, mu);
        }
        point
    }

    /// Sets an item's mean and coefficients from x, and returns their norm.
    fn evaluate(&mut self, q: usize, item: &Item) -> f64 {
        let cone = self.cones.of_mut(q);
        item.gather(&self.x, cone);
        add_scaled(cone, 1.0, &item.offset);
        self.means[q] = cone[MEAN];
        norm(&cone[1..])
    }

    /// Gives an item this σ, slacks of at least `floor`, and duals that make each product `mu`.
    fn centre(&mut self, program: &ConeProgram, q: usize, sigma: f64, floor: f64, mu: f64) {
        let (cone, dual) = (self.cones.of_mut(q), self.cone_duals.of_mut(q));
        cone[0] = sigma;
        add_scaled(dual, -mu / determinant(cone), cone);
        dual[0] = -dual[0];
        for j in program.items[q].rows.clone() {
            let row = &program.rows[j];
            let slack = (row.bound - row.on_mean * self.means[q] - row.on_std * sigma).max(floor);
            let dual = row
                .penalty
                .map_or(mu / slack, |penalty| (mu / slack).min(penalty / 2.0));
            let (excess, excess_dual) = row.penalty.map_or((0.0, 0.0), |penalty| {
                (mu / (penalty - dual), penalty - dual)
            });
            self.rows[j] = RowPoint {
                slack: mu / dual,
                dual,
                excess,
                excess_dual,
            };
        }
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.x.data.copy_from_slice(&other.x.data);
        self.y.copy_from(&other.y);
        self.means.copy_from_slice(&other.means);
        self.cones.data.copy_from_slice(&other.cones.data);
        self.cone_duals.data.copy_from_slice(&other.cone_duals.data);
        self.rows.copy_from_slice(&other.rows);
    }

    pub fn advance(&mut self, alpha: f64, d: &Self) {
        add_scaled(&mut self.x.data, alpha, &d.x.data);
        (0..self.y.ncols())
            .for_each(|j| add_scaled(self.y.col_as_slice_mut(j), alpha, d.y.col_as_slice(j)));
        add_scaled(&mut self.means, alpha, &d.means);
        add_scaled(&mut self.cones.data, alpha, &d.cones.data);
        add_scaled(&mut self.cone_duals.data, alpha, &d.cone_duals.data);
        self.rows
            .iter_mut()
            .zip(&d.rows)
            .for_each(|(row, d)| *row = row.plus(alpha, d));
    }

    pub fn complementarity(&self) -> f64 {
        dot(&self.cones.data, &self.cone_duals.data)
            + self.rows.iter().map(RowPoint::complementarity).sum::<f64>()
    }
}

/// How many products make up the complementarity.
pub(super) fn degree(program: &ConeProgram) -> f64 {
    (program.items.len()
        + program.rows.len()
        + program
            .rows
            .iter()
            .filter(|row| row.penalty.is_some())
            .count())
    .max(1) as f64
}
