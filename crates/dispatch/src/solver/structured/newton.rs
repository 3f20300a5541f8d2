//! Mehrotra's predictor and corrector.

use super::cone::reach;
use super::coupling::Coupling;
use super::hessian::Hessian;
use super::krylov::{Accuracy, Krylov};
use super::point::{Point, RowPoint};
use super::residuals::Residuals;
use crate::math::{CausalMatrix, MEAN, dot};
use crate::solver::program::Budget;

pub(super) struct Newton<'a> {
    hessian: Hessian<'a>,
    krylov: Krylov<'a>,
    pub direction: Point,
    rhs: CausalMatrix,
    sigma_rhs: Vec<f64>,
    /// Of each row: the change that is asked of slack·dual and of excess·excess_dual.
    row_targets: Vec<(f64, f64)>,
    row: Vec<f64>,
}

impl<'a> Newton<'a> {
    pub fn new(coupling: &'a Coupling<'a>, threads: usize, most_dense: usize) -> Self {
        let (program, direction) = (coupling.program, Point::zeros(coupling));
        Self {
            hessian: Hessian::new(program),
            krylov: Krylov::new(coupling, threads, most_dense),
            rhs: coupling.zero_variables(),
            sigma_rhs: vec![0.0; program.items.len()],
            row_targets: vec![(0.0, 0.0); program.rows.len()],
            row: vec![0.0; direction.y.ncols()],
            direction,
        }
    }

    /// False if rounding has left no usable matrix.
    pub fn factor(&mut self, point: &Point) -> bool {
        self.hessian.update(point);
        self.hessian
            .blocks
            .iter()
            .all(|b| (b.form.stiffness + b.form.bend + b.scaling.kappa).is_finite())
            && self.krylov.preconditioner.factor(&self.hessian)
    }

    /// The direction to zero complementarity.
    pub fn predict(
        &mut self,
        point: &Point,
        residuals: &Residuals,
        accuracy: Accuracy,
        budget: &Budget,
    ) {
        self.direction.x.data.fill(0.0);
        self.direction.y.as_mut().fill(0.0);
        self.direction
            .cone_duals
            .data
            .iter_mut()
            .zip(&point.cone_duals.data)
            .for_each(|(dz, z)| *dz = -z);
        for (target, at) in self.row_targets.iter_mut().zip(&point.rows) {
            *target = (-at.slack * at.dual, -at.excess * at.excess_dual);
        }
        self.solve(point, residuals, accuracy, budget);
    }

    /// The direction to products of `mu`, with the predictor's second-order term.
    pub fn correct(
        &mut self,
        point: &Point,
        residuals: &Residuals,
        mu: f64,
        accuracy: Accuracy,
        budget: &Budget,
    ) {
        let d = &mut self.direction;
        for (q, block) in self.hessian.blocks.iter().enumerate() {
            block.scaling.correct(
                self.hessian.directions.of(q),
                point.cone_duals.of(q),
                mu,
                d.cones.of_mut(q),
                d.cone_duals.of_mut(q),
            );
        }
        for (target, d) in self.row_targets.iter_mut().zip(&d.rows) {
            *target = (
                target.0 + mu - d.slack * d.dual,
                target.1 + mu - d.excess * d.excess_dual,
            );
        }
        self.solve(point, residuals, accuracy, budget);
    }

    /// On entry the direction's cone duals hold the constant part of dz = constant − W⁻²·ds.
    fn solve(&mut self, point: &Point, residuals: &Residuals, accuracy: Accuracy, budget: &Budget) {
        self.eliminate(point, residuals);
        let unknowns = (&mut self.direction.x, &mut self.direction.y);
        self.krylov.solve(
            &self.hessian,
            (&self.rhs, &residuals.excess),
            unknowns,
            accuracy,
            budget,
        );
        self.substitute(point);
    }

    /// Builds the right-hand side, and leaves the constant part of each row's dual in the direction.
    fn eliminate(&mut self, point: &Point, residuals: &Residuals) {
        let program = self.hessian.program;
        self.rhs
            .data
            .iter_mut()
            .zip(&residuals.x.data)
            .for_each(|(b, r)| *b = -r);
        for (q, (item, block)) in program.items.iter().zip(&self.hessian.blocks).enumerate() {
            let (mut on_mean, mut on_std) = (0.0, 0.0);
            for j in item.rows.clone() {
                let (row, at, target) = (&program.rows[j], &point.rows[j], self.row_targets[j]);
                let elastic = row.penalty.map_or(0.0, |_| target.1 / at.excess_dual);
                let constant = self.hessian.row_weights[j]
                    * (residuals.rows[j] + target.0 / at.dual - elastic);
                (on_mean, on_std) = (
                    on_mean + row.on_mean * constant,
                    on_std + row.on_std * constant,
                );
                self.direction.rows[j].dual = constant;
            }
            let (constant, u) = (
                self.direction.cone_duals.of(q),
                self.hessian.directions.of(q),
            );
            let sigma = (constant[0] - residuals.sigma[q] - on_std) / block.ss;
            self.row
                .iter_mut()
                .zip(constant)
                .zip(u)
                .for_each(|((out, k), u)| *out = k - block.sv * sigma * u);
            item.spread(
                -on_mean - block.sm * sigma,
                1.0,
                &self.row[..u.len()],
                &mut self.rhs,
            );
            self.sigma_rhs[q] = sigma;
        }
    }

    /// The rest of the direction from its x.
    fn substitute(&mut self, point: &Point) {
        let (program, d) = (self.hessian.program, &mut self.direction);
        for (q, (item, block)) in program.items.iter().zip(&self.hessian.blocks).enumerate() {
            let (ds, u) = (d.cones.of_mut(q), self.hessian.directions.of(q));
            item.gather(&d.x, ds);
            d.means[q] = ds[MEAN];
            ds[0] = self.sigma_rhs[q] - (block.sm * ds[MEAN] + block.sv * dot(u, ds)) / block.ss;
            block
                .scaling
                .subtract_hessian(u, ds, d.cone_duals.of_mut(q));
            for j in item.rows.clone() {
                let (row, at, target) = (&program.rows[j], &point.rows[j], self.row_targets[j]);
                let dual = d.rows[j].dual
                    + self.hessian.row_weights[j] * (row.on_mean * d.means[q] + row.on_std * ds[0]);
                let (excess, excess_dual) = row.penalty.map_or((0.0, 0.0), |_| {
                    ((target.1 + at.excess * dual) / at.excess_dual, -dual)
                });
                d.rows[j] = RowPoint {
                    slack: (target.0 - at.slack * dual) / at.dual,
                    dual,
                    excess,
                    excess_dual,
                };
            }
        }
    }

    /// How far the direction can be followed before a slack or dual leaves its cone.
    pub fn reach(&self, point: &Point) -> f64 {
        let (d, mut most) = (&self.direction, f64::INFINITY);
        for (at, d) in point.rows.iter().zip(&d.rows) {
            most = at
                .parts()
                .iter()
                .zip(d.parts())
                .filter(|(_, d)| *d < 0.0)
                .fold(most, |most, (x, d)| most.min(-x / d));
        }
        for (q, block) in self.hessian.blocks.iter().enumerate() {
            most = most.min(reach(
                point.cones.of(q),
                block.scaling.primal_determinant,
                d.cones.of(q),
            ));
            most = most.min(reach(
                point.cone_duals.of(q),
                block.scaling.dual_determinant,
                d.cone_duals.of(q),
            ));
        }
        most
    }
}
