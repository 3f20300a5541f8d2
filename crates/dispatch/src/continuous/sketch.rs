//! A cheap likeness of a group in the means alone, to guess the lines that bind and the devices that stay idle.

use ndarray::Array2;

use super::candidate::Source;
use super::members::Freedom;
use super::scaled::ScaledGroup;
use crate::math::{CausalMatrix, GERMS, MEAN, product_norms};
use crate::problem::Problem;

impl ScaledGroup {
    /// Its lines keep the σ that they would have if the devices shared every deviation by their range.
    pub fn sketch(&self, problem: &Problem) -> Self {
        let mut sketch = self.clone();
        let stds = self.shared_line_stds(problem);
        for candidate in &mut sketch.candidates {
            if let Source::Line(line) = candidate.source {
                // The real policy can steer σ off a weak line, so the likeness must leave that line room.
                let most = (0.05 * (candidate.limit.high - candidate.limit.low))
                    .min(candidate.limit.std_max / 2.0);
                candidate.fixed.std = candidate
                    .fixed
                    .std
                    .hypot(stds[candidate.step][line])
                    .min(most);
            }
        }
        sketch.widths.fill(GERMS);
        sketch.deviations = CausalMatrix::zeros(&sketch.widths, |t| self.deviations.rows(t));
        sketch.imbalance = CausalMatrix::zeros(&sketch.widths, |_| self.islands.len());
        for t in 0..self.widths.len() {
            for island in 0..self.islands.len() {
                sketch.imbalance.row_mut(t, island)[MEAN] = self.imbalance.row(t, island)[MEAN];
            }
        }
        sketch
    }

    /// By step, then by line.
    fn shared_line_stds(&self, problem: &Problem) -> Vec<Vec<f64>> {
        let islands = self.islands.len();
        let answers = self.ptdf.times(self.shares_by_range(problem).view());
        let at_step = |t: usize| {
            let row = |k: usize| {
                k.checked_sub(islands)
                    .map_or_else(|| self.imbalance.row(t, k), |j| self.deviations.row(t, j))
            };
            let shape = (islands + self.deviations.rows(t), self.widths[t] - GERMS);
            let sources = Array2::from_shape_fn(shape, |(k, germ)| row(k)[GERMS + germ]);
            let share = |line, k: usize| {
                k.checked_sub(islands).map_or_else(
                    || -answers[[line, t * islands + k]],
                    |j| self.ptdf.at(line, self.chains.len() + j),
                )
            };
            product_norms(self.ptdf.rows(), share, sources.view())
        };
        (0..self.widths.len()).map(at_step).collect()
    }

    /// Chain × (step, then island).
    fn shares_by_range(&self, problem: &Problem) -> Array2<f64> {
        let islands = self.islands.len();
        let room = |(chain, column): (usize, usize)| {
            self.room(problem, chain, column / islands)
                * f64::from(self.balance[[column % islands, chain]] > 0.0)
        };
        let mut shares =
            Array2::from_shape_fn((self.chains.len(), self.widths.len() * islands), room);
        for mut column in shares.columns_mut() {
            column /= column.sum().max(1e-9);
        }
        shares
    }

    /// The range in which a chain can answer germs.
    pub fn room(&self, problem: &Problem, chain: usize, step: usize) -> f64 {
        let injector = self.members.moving[chain];
        match self.members.freedom[injector][step] {
            Freedom::Free => (problem.injectors[injector].range_mw / self.base_mw).clamp(0.0, 1e3),
            Freedom::MeanOnly | Freedom::Pinned(_) => 0.0,
        }
    }
}
