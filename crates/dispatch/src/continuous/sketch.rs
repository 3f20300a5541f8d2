//! A cheap likeness of a group in the means alone, to guess the lines that bind.

use super::members::Freedom;
use super::scaled::ScaledGroup;
use crate::math::{CausalMatrix, GERMS, MEAN, add_scaled};
use crate::problem::Problem;

impl ScaledGroup {
    /// Its lines keep the σ that they would have if the devices shared every deviation by their range.
    pub fn sketch(&self, problem: &Problem) -> Self {
        let mut sketch = self.clone();
        let moments = self.moments(&self.shared_by_range(problem));
        for (line, moments) in sketch
            .candidates
            .iter_mut()
            .zip(moments)
            .filter(|(candidate, _)| candidate.is_line())
        {
            // The real policy can steer σ off a weak line, so the likeness must leave that line room.
            line.fixed.std = moments
                .std
                .min(0.05 * (line.limit.high - line.limit.low))
                .min(line.limit.std_max / 2.0);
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

    fn shared_by_range(&self, problem: &Problem) -> CausalMatrix {
        let mut shared = CausalMatrix::zeros(&self.widths, |_| self.chains.len());
        for t in 0..self.widths.len() {
            for (island, shares) in self.balance.rows().into_iter().enumerate() {
                let room = |(&i, &share): (&usize, &f64)| match self.members.freedom[i][t] {
                    Freedom::Free if share > 0.0 => {
                        (problem.injectors[i].range_mw / self.base_mw).clamp(0.0, 1e3)
                    }
                    _ => 0.0,
                };
                let rooms: Vec<f64> = self.members.moving.iter().zip(shares).map(room).collect();
                let total = rooms.iter().sum::<f64>().max(1e-9);
                for (chain, room) in rooms.iter().enumerate() {
                    add_scaled(
                        shared.row_mut(t, chain),
                        -room / total,
                        self.imbalance.row(t, island),
                    );
                }
            }
        }
        shared
    }
}
