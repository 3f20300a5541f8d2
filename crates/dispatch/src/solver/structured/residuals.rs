//! How far a point is from optimal.

use faer::Mat;

use super::coupling::{Coupling, largest_entry};
use super::point::Point;
use crate::math::{CausalMatrix, MEAN, dot, largest};

pub(super) struct Residuals {
    /// The Lagrangian's gradient in the variables.
    pub x: CausalMatrix,
    /// And in each σ.
    pub sigma: Vec<f64>,
    /// Of the equalities.
    pub excess: Mat<f64>,
    pub rows: Vec<f64>,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Progress {
    pub complementarity: f64,
    /// What the gap is relative to.
    pub cost_size: f64,
    pub primal: f64,
    pub dual: f64,
    /// The primal less the dual objective, with each of its parts counted as positive.
    pub relative_gap: f64,
    /// With the limits as they stand, without their excesses.
    pub lagrangian: f64,
}

impl Residuals {
    pub fn new(coupling: &Coupling) -> Self {
        let program = coupling.program;
        let (sigma, rows) = (
            vec![0.0; program.items.len()],
            vec![0.0; program.rows.len()],
        );
        Self {
            x: coupling.zero_variables(),
            sigma,
            excess: coupling.zero_multipliers(),
            rows,
        }
    }

    pub fn update(&mut self, coupling: &Coupling, point: &Point) -> Progress {
        let (program, columns) = (coupling.program, 0..point.y.ncols());
        let mut cost = program.constant_cost;
        self.x.data.fill(0.0);
        self.excess.as_mut().fill(0.0);
        for t in 0..program.widths.len() {
            for (i, chain) in program.chains.iter().enumerate() {
                let (x, gradient) = (point.x.row(t, i), self.x.row_mut(t, i));
                gradient
                    .iter_mut()
                    .zip(x)
                    .for_each(|(g, x)| *g = chain.quadratic * x);
                gradient[MEAN] += chain.linear;
                cost += chain.quadratic / 2.0 * dot(x, x) + chain.linear * x[MEAN];
            }
            for balance in 0..program.balances {
                for (j, &x) in program.imbalance.row(t, balance).iter().enumerate() {
                    self.excess[(coupling.first_row(t) + balance, j)] = x;
                }
            }
        }
        coupling.add_product(&point.x, columns.clone(), &mut self.excess);
        coupling.add_transposed(1.0, &point.y, columns.clone(), &mut self.x);

        let balance: f64 = columns
            .map(|j| dot(self.excess.col_as_slice(j), point.y.col_as_slice(j)))
            .sum();
        let mut lagrangian = cost + balance - dot(&point.cones.data, &point.cone_duals.data);
        let (mut primal_part, mut dual_part) = (balance, 0.0);
        for (q, item) in program.items.iter().enumerate() {
            let (sigma, dual) = (point.cones.of(q)[0], point.cone_duals.of(q));
            let (mut on_mean, mut on_std) = (0.0, 0.0);
            for j in item.rows.clone() {
                let (row, at) = (&program.rows[j], &point.rows[j]);
                let past = row.on_mean * point.means[q] + row.on_std * sigma - row.bound;
                self.rows[j] = past + at.slack - at.excess;
                (on_mean, on_std) = (
                    on_mean + row.on_mean * at.dual,
                    on_std + row.on_std * at.dual,
                );
                cost += row.penalty.unwrap_or(0.0) * at.excess;
                lagrangian += at.dual * past;
                primal_part += at.dual * self.rows[j];
            }
            self.sigma[q] = on_std - dual[0];
            dual_part += self.sigma[q] * sigma;
            item.spread(on_mean, -1.0, dual, &mut self.x);
        }
        program.clear_fixed(&mut self.x);
        dual_part += dot(&self.x.data, &point.x.data);
        let complementarity = point.complementarity();
        Progress {
            complementarity,
            cost_size: cost.abs().max(1.0),
            primal: largest(&self.rows).max(largest_entry(&self.excess)),
            dual: largest(&self.sigma).max(largest(&self.x.data)),
            relative_gap: (complementarity + primal_part.abs() + dual_part.abs())
                / cost.abs().max(1.0),
            lagrangian,
        }
    }
}
