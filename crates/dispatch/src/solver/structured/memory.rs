//! What a solve needs, so that it is refused before an allocation fails.

use super::space::Space;
use crate::math::LANES;

/// The most cones in the dense system.
pub(crate) const MAX_DENSE: usize = 4000;

/// The most cones that the dense system has room for. None if not even a small one fits.
pub(super) fn dense_room(space: &Space, bytes: u64) -> Option<usize> {
    let (germs, program) = (&space.germs, &space.program);
    let equalities = |step: usize| germs.stages[step].equalities.end as f64;
    let (rows, width) = (equalities(0), (LANES * space.tiles.len()) as f64);
    let mut numbers =
        rows * rows + 4.0 * rows * program.chains.len() as f64 + 20.0 * program.rows.len() as f64;
    let mut last_start = None;
    for tile in &space.tiles {
        let variables = germs.variables.len() - germs.first_variable(tile.step);
        let cones = space.coned.len() - tile.first_cone;
        numbers += LANES as f64
            * (7.0 * variables as f64 + 6.0 * cones as f64 + 6.0 * equalities(tile.step));
        for start in tile
            .starts
            .iter()
            .filter(|start| last_start.replace(start.step) != Some(start.step))
        {
            numbers += equalities(start.step).powi(2) / 2.0;
        }
    }
    // A tenth is left for the problem itself, and m cones take 3·m² + each·m numbers.
    let left = 0.9 * bytes as f64 / 8.0 - numbers;
    let each = 4.0 * rows + width + 12.0 * germs.stages.len() as f64;
    let room = ((each * each + 12.0 * left).max(0.0).sqrt() - each) / 6.0;
    (left >= 0.0 && room >= space.coned.len().min(MAX_DENSE / 10) as f64)
        .then_some((room as usize).min(MAX_DENSE))
}
