//! What a solve needs, so that it is refused before an allocation fails.

use crate::solver::program::ConeProgram;

/// The most items in the dense system.
pub(crate) const MAX_DENSE: usize = 4000;

/// The most items that the dense system has room for. None if not even a small one fits.
pub(super) fn dense_room(program: &ConeProgram, bytes: u64) -> Option<usize> {
    let mut numbers = 0.0;
    let mut rows = 0.0;
    for t in (0..program.widths.len()).rev() {
        rows += program.coupling[t].nrows() as f64;
        let has_new_columns = t == 0 || program.widths[t] > program.widths[t - 1];
        let factor = if has_new_columns { rows * rows } else { 0.0 };
        numbers += factor
            + 2.0 * rows * program.chains.len() as f64
            + 14.0 * (program.variables(t) * program.widths[t]) as f64;
    }
    let cones: usize = program
        .items
        .iter()
        .map(|item| program.widths[item.step])
        .sum();
    numbers += 9.0 * cones as f64
        + rows * (3.0 * rows + 8.0 * program.widths.last().map_or(0.0, |&width| width as f64));
    // A tenth is left for the problem itself, and m items take 5·m² + 2·rows·m numbers.
    let left = 0.9 * bytes as f64 / 8.0 - numbers;
    let room = ((rows * rows + 5.0 * left).max(0.0).sqrt() - rows) / 5.0;
    (room >= program.items.len().min(MAX_DENSE / 10) as f64)
        .then_some((room as usize).min(MAX_DENSE))
}
