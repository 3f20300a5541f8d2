//! Symmetric matrices in panels of eight rows, and their factors L·J·Lᵀ with J = ±1.
//!
//! They are kept in the layout of the tiles, whose solves are eight columns wide, and use vectors wider than faer's.

use rayon::prelude::*;

use super::dense::add_scaled;
use super::lanes::{Entry, LANES, Lanes, Panel, wide};

/// Panels that one task takes through the finished part of a factor, which is then read once for all of them.
const PANELS_A_TASK: usize = 4;
/// Of a solve that threads share.
const PANELS_A_BATCH: usize = 16;
const COLUMNS_A_TASK: usize = 256;

/// The lower triangle. Each panel ends with its diagonal block, whose upper part means nothing.
#[derive(Debug, Clone, Default)]
pub(crate) struct Symmetric {
    pub panels: Vec<Panel>,
}

impl Symmetric {
    /// Makes it a zero matrix of this size, in the memory that it has.
    pub fn clear(&mut self, size: usize) {
        self.resize(size);
        for panel in &mut self.panels {
            panel.fill(Lanes::ZERO);
        }
    }

    /// Its entries are whatever they were.
    pub fn resize(&mut self, size: usize) {
        self.panels.truncate(size.div_ceil(LANES));
        for panel in self.panels.len()..size.div_ceil(LANES) {
            self.panels.push(vec![Lanes::ZERO; LANES * (panel + 1)]);
        }
    }

    #[inline(always)]
    pub fn at(&self, i: usize, j: usize) -> f64 {
        let (row, column) = (i.max(j), i.min(j));
        self.panels[row / LANES][column].0[row % LANES]
    }

    pub fn diagonal_mut(&mut self, row: usize) -> &mut f64 {
        &mut self.panels[row / LANES][row].0[row % LANES]
    }
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Factor {
    /// The matrix before `factor`, with zeros past its size. After it L, with the inverse of its diagonal.
    pub matrix: Symmetric,
    signs: Vec<f64>,
}

impl Factor {
    /// Without pivoting. Gives how many pivots are negative, or None if one is zero or no number.
    pub fn factor(&mut self, size: usize) -> Option<usize> {
        let count = self.matrix.panels.len();
        for row in size..LANES * count {
            *self.matrix.diagonal_mut(row) = 1.0;
        }
        self.signs.clear();
        let batch = PANELS_A_TASK * rayon::current_num_threads();
        for first in (0..count).step_by(batch) {
            let end = count.min(first + batch);
            let (done, open) = self.matrix.panels[..end].split_at_mut(first);
            let least_tasks = if first < 4 * PANELS_A_TASK { batch } else { 1 };
            open.par_chunks_mut(PANELS_A_TASK)
                .with_min_len(least_tasks)
                .for_each(|panels| {
                    for finished in &*done {
                        for panel in &mut *panels {
                            substitute(finished, panel);
                        }
                    }
                });
            for at in first..end {
                let (done, open) = self.matrix.panels.split_at_mut(at);
                for finished in &done[first..] {
                    substitute(finished, &mut open[0]);
                }
                finish(&mut open[0], &mut self.signs)?;
            }
        }
        Some(self.signs.iter().filter(|&&sign| sign < 0.0).count())
    }

    /// Its size, filled up to whole panels.
    pub fn rows(&self) -> usize {
        self.signs.len()
    }

    /// x ← L⁻¹·x.
    pub fn whiten<T: Entry>(&self, x: &mut [T]) {
        for panel in &self.matrix.panels {
            substitute(panel, x);
        }
    }

    /// x ← (L·J·Lᵀ)⁻¹·x.
    pub fn solve<T: Entry>(&self, x: &mut [T]) {
        self.whiten(x);
        self.apply_signs(x);
        for panel in self.matrix.panels.iter().rev() {
            substitute_back(panel, x);
        }
    }

    /// The same for one column, on all threads. Only the triangle within each batch of panels is left to one.
    pub fn solve_shared(&self, x: &mut [f64]) {
        let batches = self
            .matrix
            .panels
            .chunks(PANELS_A_BATCH)
            .enumerate()
            .map(|(at, batch)| (at * PANELS_A_BATCH * LANES, batch));
        for (first, batch) in batches.clone() {
            let (earlier, rest) = x.split_at_mut(first);
            let own = rest
                .par_chunks_mut(LANES)
                .zip(batch)
                .with_min_len(4000 / (1 + first));
            own.for_each(|(own, panel)| add_scaled(own, -1.0, &wide!(f64::times(panel, earlier))));
            for panel in batch {
                substitute(&panel[first..], rest);
            }
        }
        self.apply_signs(x);
        for (first, batch) in batches.rev() {
            let (earlier, rest) = x.split_at_mut(first);
            for panel in batch.iter().rev() {
                substitute_back(&panel[first..], rest);
            }
            earlier
                .par_chunks_mut(COLUMNS_A_TASK)
                .enumerate()
                .for_each(|(at, out)| {
                    wide! {
                        for (panel, &found) in batch.iter().zip(rest.as_chunks().0) {
                            f64::subtract_transposed(&panel[at * COLUMNS_A_TASK..], found, out);
                        }
                    }
                });
        }
    }

    fn apply_signs<T: Entry>(&self, x: &mut [T]) {
        for (x, &sign) in x
            .iter_mut()
            .zip(&self.signs)
            .filter(|(_, sign)| **sign < 0.0)
        {
            *x = *x * sign;
        }
    }
}

/// Forward substitution in the rows of one panel.
fn substitute<T: Entry>(panel: &[Lanes], x: &mut [T]) {
    wide! {
        let (left, block) = panel.split_at(panel.len() - LANES);
        let (earlier, own) = x[..panel.len()].split_at_mut(left.len());
        let mut found = T::times(left, earlier);
        for row in 0..LANES {
            let mut value = own[row] - found[row];
            for column in 0..row {
                value -= found[column] * block[column].0[row];
            }
            found[row] = value * block[row].0[row];
        }
        own.copy_from_slice(&found);
    }
}

/// Backward substitution in the rows of one panel.
fn substitute_back<T: Entry>(panel: &[Lanes], x: &mut [T]) {
    wide! {
        let (left, block) = panel.split_at(panel.len() - LANES);
        let (earlier, own) = x[..panel.len()].split_at_mut(left.len());
        let mut found = [T::default(); LANES];
        for column in (0..LANES).rev() {
            let mut value = own[column];
            for row in (column + 1..LANES).rev() {
                value -= found[row] * block[column].0[row];
            }
            found[column] = value * block[column].0[column];
        }
        own.copy_from_slice(&found);
        T::subtract_transposed(left, found, earlier);
    }
}

/// Left of its diagonal block, the panel holds L·J. Factors that block, and adds its signs.
fn finish(panel: &mut [Lanes], signs: &mut Vec<f64>) -> Option<()> {
    let first = signs.len();
    let (left, block) = panel.split_at_mut(first);
    let signed = left.to_vec();
    for (column, _) in left
        .iter_mut()
        .zip(&*signs)
        .filter(|(_, sign)| **sign < 0.0)
    {
        *column = *column * -1.0;
    }
    let explained = wide!(Lanes::times(left, &signed));
    for column in 0..LANES {
        let mut rest = block[column] - explained[column];
        for earlier in 0..column {
            rest -= block[earlier] * (signs[first + earlier] * block[earlier].0[column]);
        }
        let pivot = Some(rest.0[column]).filter(|pivot| pivot.is_normal())?;
        let inverse = 1.0 / pivot.abs().sqrt();
        block[column] = rest * (pivot.signum() * inverse);
        block[column].0[..column].fill(0.0);
        block[column].0[column] = inverse;
        signs.push(pivot.signum());
    }
    Some(())
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn a_factor_solves_a_matrix_with_pivots_of_both_signs() {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        for size in [1, 8, 13, 403] {
            let mut factor = Factor::default();
            factor.matrix.clear(size);
            for row in 0..size {
                for column in 0..row {
                    factor.matrix.panels[row / LANES][column].0[row % LANES] =
                        rng.random_range(-1.0..1.0);
                }
                *factor.matrix.diagonal_mut(row) = if row % 3 == 2 { -500.0 } else { 500.0 };
            }
            let matrix = factor.matrix.clone();
            assert_eq!(factor.factor(size), Some(size / 3));

            let mut x = vec![0.0; factor.rows()];
            for row in 0..size {
                x[row] = (0..size)
                    .map(|column| matrix.at(row, column) * column as f64)
                    .sum();
            }
            let mut columns = Vec::from_iter(x.iter().map(|&x| Lanes([x; LANES])));
            factor.solve_shared(&mut x);
            factor.solve(&mut columns);
            for row in 0..size {
                assert!((x[row] - row as f64).abs() < 1e-10);
                assert!((columns[row].0[5] - row as f64).abs() < 1e-10);
            }
        }
    }
}
