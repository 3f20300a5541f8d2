//! Projected conjugate gradients for H·x + Cᵀ·y = b, C·x + excess = 0.

use faer::Mat;

use super::coupling::{Coupling, largest_entry};
use super::hessian::Hessian;
use super::preconditioner::Preconditioner;
use super::residuals::Progress;
use crate::math::{CausalMatrix, add_scaled, dot, largest};
use crate::solver::program::Budget;

const MAX_STEPS: usize = 60;
const MAX_RESTARTS: usize = 3;

/// What may be left of the residuals.
#[derive(Debug, Clone, Copy)]
pub(super) struct Accuracy {
    /// rᵀ·P⁻¹·r, which is the error in the barrier's own norm.
    energy: f64,
    dual: f64,
    primal: f64,
}

impl Accuracy {
    /// For the predictor, which is never followed.
    pub fn rough(mu: f64) -> Self {
        Self {
            energy: mu,
            dual: f64::INFINITY,
            primal: f64::INFINITY,
        }
    }

    /// What is left becomes the next point's infeasibility, so it must fall with μ.
    pub fn fine(mu: f64, progress: &Progress) -> Self {
        let (dual, primal) = (
            (100.0 * mu).max(0.01 * progress.dual),
            (10.0 * mu).max(0.01 * progress.primal),
        );
        Self {
            energy: 0.1 * mu,
            dual: dual.max(1e-9),
            primal: primal.max(1e-9),
        }
    }
}

pub(super) struct Krylov<'a> {
    coupling: &'a Coupling<'a>,
    pub preconditioner: Preconditioner<'a>,
    residual: CausalMatrix,
    solved: CausalMatrix,
    search: CausalMatrix,
    curved: CausalMatrix,
    excess: Mat<f64>,
    row: Vec<f64>,
}

impl<'a> Krylov<'a> {
    pub fn new(coupling: &'a Coupling<'a>, threads: usize, most_dense: usize) -> Self {
        let [residual, solved, search, curved] = [(); 4].map(|()| coupling.zero_variables());
        let excess = coupling.zero_multipliers();
        let (preconditioner, row) = (
            Preconditioner::new(coupling, threads, most_dense),
            vec![0.0; excess.ncols()],
        );
        Self {
            coupling,
            preconditioner,
            residual,
            solved,
            search,
            curved,
            excess,
            row,
        }
    }

    /// Improves on the x and y that it is given.
    pub fn solve(
        &mut self,
        hessian: &Hessian,
        system: (&CausalMatrix, &Mat<f64>),
        (x, y): (&mut CausalMatrix, &mut Mat<f64>),
        accuracy: Accuracy,
        budget: &Budget,
    ) {
        let mut last = f64::INFINITY;
        for restart in 0..MAX_RESTARTS {
            let error = self.measure(hessian, system, x, y, accuracy);
            if restart > 0 && (error <= 1.0 || error > 0.5 * last) {
                return;
            }
            last = if restart > 0 { error } else { last };
            // The first step meets the equalities, and the others keep to them.
            self.preconditioner.solve(
                hessian,
                &mut self.residual,
                Some(&self.excess),
                &mut self.search,
                y,
            );
            hessian.apply(&self.search, &mut self.curved, &mut self.row);
            self.advance(1.0, x);
            self.iterate(hessian, x, y, accuracy, budget);
            if accuracy.primal.is_infinite() {
                return;
            }
        }
    }

    /// Recomputes both residuals. Returns the larger as a multiple of what is allowed.
    fn measure(
        &mut self,
        hessian: &Hessian,
        (b, excess): (&CausalMatrix, &Mat<f64>),
        x: &CausalMatrix,
        y: &Mat<f64>,
        accuracy: Accuracy,
    ) -> f64 {
        hessian.apply(x, &mut self.residual, &mut self.row);
        self.residual
            .data
            .iter_mut()
            .zip(&b.data)
            .for_each(|(r, b)| *r = b - *r);
        self.coupling
            .add_transposed(-1.0, y, 0..y.ncols(), &mut self.residual);
        self.coupling.program.clear_fixed(&mut self.residual);
        self.excess.as_mut().copy_from(excess);
        self.coupling.add_product(x, 0..y.ncols(), &mut self.excess);
        (largest(&self.residual.data) / accuracy.dual)
            .max(largest_entry(&self.excess) / accuracy.primal)
    }

    fn advance(&mut self, length: f64, x: &mut CausalMatrix) {
        add_scaled(&mut x.data, length, &self.search.data);
        add_scaled(&mut self.residual.data, -length, &self.curved.data);
    }

    fn iterate(
        &mut self,
        hessian: &Hessian,
        x: &mut CausalMatrix,
        y: &mut Mat<f64>,
        accuracy: Accuracy,
        budget: &Budget,
    ) {
        let mut last_energy = f64::INFINITY;
        for _ in 0..MAX_STEPS {
            self.preconditioner
                .solve(hessian, &mut self.residual, None, &mut self.solved, y);
            self.coupling.program.clear_fixed(&mut self.residual);
            let energy = dot(&self.residual.data, &self.solved.data);
            let is_done =
                energy <= accuracy.energy && largest(&self.residual.data) <= accuracy.dual;
            if is_done || energy.is_nan() || energy <= 0.0 || budget.is_late() {
                return;
            }
            let kept = energy / last_energy;
            self.search
                .data
                .iter_mut()
                .zip(&self.solved.data)
                .for_each(|(p, g)| *p = g + kept * *p);
            hessian.apply(&self.search, &mut self.curved, &mut self.row);
            let curvature = dot(&self.search.data, &self.curved.data);
            if curvature.is_nan() || curvature <= 0.0 {
                return;
            }
            self.advance(dot(&self.residual.data, &self.search.data) / curvature, x);
            last_energy = energy;
        }
    }
}
