//! How many cones the dense system takes. Each one more makes its factor dearer, and conjugate gradients shorter.

use super::space::Space;
use crate::math::LANES;

/// A cone that moves an eigenvalue by less than this factor is always left to conjugate gradients.
pub(super) const NEVER_KEPT: f64 = 1.1;
/// The factors above which all cones may be kept.
const THRESHOLDS: [f64; 7] = [NEVER_KEPT, 1.5, 2.0, 3.0, 5.0, 8.0, 12.0];

/// In operations of a dense product. The weights are fitted to profiles of grids with 118 to 10,000 buses.
pub(super) struct Costs {
    equalities: f64,
    steps: f64,
    /// Of one step of conjugate gradients, without the dense system.
    of_tiles: f64,
}

impl Costs {
    pub fn of(space: &Space) -> Self {
        let equalities = |step: usize| space.germs.stages[step].equalities.end as f64;
        let of_tile = |step: usize, first_cone: usize| {
            200.0 * (LANES * (space.coned.len() - first_cone)) as f64
                + 50.0 * equalities(step).powi(2)
        };
        Self {
            equalities: equalities(0),
            steps: space.germs.stages.len() as f64,
            of_tiles: space
                .tiles
                .iter()
                .map(|tile| of_tile(tile.step, tile.first_cone))
                .sum(),
        }
    }

    /// `above` counts the cones that move an eigenvalue by more than a factor.
    pub fn dense_count(&self, above: impl Fn(f64) -> usize) -> usize {
        let costs = THRESHOLDS.map(|threshold| {
            (
                self.of_iteration(above(threshold) as f64, threshold),
                above(threshold),
            )
        });
        costs
            .into_iter()
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .map_or(0, |cheapest| cheapest.1)
    }

    fn of_iteration(&self, kept: f64, threshold: f64) -> f64 {
        let factor = (1.0 + self.steps / 4.0) * self.equalities * kept * (self.equalities + kept)
            + 8.0 / 3.0 * kept.powi(3);
        let krylov_steps = 5.0 * threshold.powf(0.8);
        factor + krylov_steps * (self.of_tiles + 110.0 * kept * kept)
    }
}
