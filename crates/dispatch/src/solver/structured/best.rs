//! The best point so far. The last ones can be worse, once rounding takes over.

use super::point::Point;
use super::residuals::Progress;
use super::space::Space;
use crate::solver::program::{Budget, Solution, Verdict};

const MAX_ITERATIONS: usize = 150;
/// Iterations without progress after which it gives up.
const PATIENCE: usize = 12;

pub(super) struct Best {
    pub solution: Solution,
    pub error: f64,
    /// The least sum of the absolute errors, and the iteration that last cut it by a tenth.
    merit: f64,
    merit_iteration: usize,
}

impl Best {
    pub fn new(space: &Space) -> Self {
        Self {
            solution: Solution::none(&space.program, Verdict::Stalled),
            error: f64::INFINITY,
            merit: f64::INFINITY,
            merit_iteration: 0,
        }
    }

    /// Gives whether the present point is the best.
    pub fn note(&mut self, progress: &Progress, budget: &Budget) -> bool {
        if !progress.relative_gap.is_finite() {
            return false;
        }
        let error = progress
            .relative_gap
            .max(progress.primal * budget.tolerance / budget.feasibility)
            .max(progress.dual / 100.0);
        let merit = progress.mu + progress.primal + progress.dual / 100.0;
        if merit < 0.9 * self.merit || error < 0.9 * self.error {
            self.merit = merit.min(self.merit);
            self.merit_iteration = self.solution.iterations;
        }
        let is_best = error < self.error;
        self.error = self.error.min(error);
        is_best
    }

    /// Makes a point the solution.
    pub fn keep(&mut self, space: &Space, point: &Point, progress: &Progress) {
        let solution = &mut self.solution;
        solution.relative_gap = progress.relative_gap;
        point.parts.write(space, &mut solution.variables);
        let balances = space
            .means
            .stages
            .iter()
            .flat_map(|stage| stage.equalities.clone().take(space.program.balances));
        solution.energy_prices = balances
            .map(|balance| -point.parts.means.y[balance])
            .collect();
        solution.row_duals = point.rows.iter().map(|row| row.dual).collect();
    }

    pub fn is_stuck(&self, is_acceptable: bool) -> bool {
        let waited = self.solution.iterations - self.merit_iteration;
        waited >= if is_acceptable { 2 } else { PATIENCE }
            || self.solution.iterations >= MAX_ITERATIONS
    }
}
