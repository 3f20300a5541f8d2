//! The inverse of the shared Hessian, seen through a few items: the dense matrices of the Woodbury step.

use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, MatMut, Par};

use super::causal::Causal;
use super::cone::Cones;
use super::coupling::Coupling;
use crate::math::{add_scaled, dot};

/// Columns a product, so that the elementwise step finds them in the cache.
const PANEL: usize = 96;

/// A matrix of changing size, which allocates only when it grows.
#[derive(Default)]
pub(super) struct Buffer(Vec<f64>);

impl Buffer {
    /// Its entries are whatever they were.
    pub fn slice(&mut self, length: usize) -> &mut [f64] {
        if self.0.len() < length {
            self.0.reserve_exact(length - self.0.len());
            self.0.resize(length, 0.0);
        }
        &mut self.0[..length]
    }

    pub fn matrix(&mut self, rows: usize, columns: usize) -> MatMut<'_, f64> {
        MatMut::from_column_major_slice_mut(self.slice(rows * columns), rows, columns)
    }
}

#[derive(Default)]
pub(super) struct Gram {
    cross: Buffer,
    whitened: Buffer,
    directions: Buffer,
    panels: [Buffer; 2],
    paths: Vec<f64>,
    responses: Vec<f64>,
    /// Items of one chain or line, the later place first, and their covariance without the equalities.
    pairs: Vec<(usize, usize, f64)>,
}

impl Gram {
    /// out = Σ_k (A·K_k·Aᵀ) ∘ (U_k·U_kᵀ), where K_k is the inverse for the columns that start at step k and U_k holds
    /// the directions in those columns. `kept` lists items from the last step to the first.
    pub fn build(
        &mut self,
        coupling: &Coupling,
        causal: &Causal,
        kept: &[usize],
        directions: Option<&Cones>,
        out: &mut [f64],
        par: Par,
    ) {
        let (items, m) = (&coupling.program.items, kept.len());
        self.start(coupling, kept);
        out.fill(0.0);
        for k in (0..coupling.program.widths.len()).rev() {
            let count = kept.partition_point(|&q| items[q].step >= k);
            self.add_noise(coupling, causal, &kept[..count], k);
            let columns = causal.starting_at(k);
            if columns.is_empty() || count == 0 {
                continue;
            }
            let (width, size) = (columns.len(), coupling.rows_from_step[k]);
            let u = self.directions.slice(width * count);
            for (u, &q) in u.chunks_exact_mut(width).zip(kept) {
                match directions {
                    Some(directions) => u.copy_from_slice(&directions.of(q)[columns.clone()]),
                    None => u.fill(1.0),
                }
            }
            for &(i, j, covariance) in self.pairs.iter().take_while(|pair| pair.0 < count) {
                out[j * m + i] +=
                    covariance * dot(&u[i * width..][..width], &u[j * width..][..width]);
            }
            let mut y = self.whitened.matrix(size, count);
            y.copy_from(
                self.cross
                    .matrix(coupling.rows_from_step[0], m)
                    .rb()
                    .submatrix(0, 0, size, count),
            );
            solve_lower_triangular_in_place(causal.schur[k].as_ref(), y.rb_mut(), par);
            let u = self.directions.matrix(width, count);
            for first in (0..count).step_by(PANEL) {
                let (rows, wide) = (count - first, PANEL.min(count - first));
                for (panel, factor) in self.panels.iter_mut().zip([y.rb(), u.rb()]) {
                    let (left, right) = (
                        factor.subcols(first, rows).transpose(),
                        factor.subcols(first, wide),
                    );
                    matmul(
                        panel.matrix(rows, wide),
                        Accum::Replace,
                        left,
                        right,
                        1.0,
                        par,
                    );
                }
                let [a, b] = self.panels.each_mut().map(|panel| panel.slice(rows * wide));
                for (j, (a, b)) in a.chunks_exact(rows).zip(b.chunks_exact(rows)).enumerate() {
                    out[(first + j) * m + first..]
                        .iter_mut()
                        .zip(a)
                        .zip(b)
                        .for_each(|((out, a), b)| *out -= a * b);
                }
            }
        }
        for j in 0..m {
            (0..j).for_each(|i| out[j * m + i] = out[i * m + j]);
        }
    }

    fn start(&mut self, coupling: &Coupling, kept: &[usize]) {
        let (items, chains) = (&coupling.program.items, coupling.program.chains.len());
        self.cross
            .slice(coupling.rows_from_step[0] * kept.len())
            .fill(0.0);
        self.paths.resize(kept.len(), 0.0);
        self.responses.resize(kept.len(), 0.0);
        self.pairs.clear();
        for (i, &q) in kept.iter().enumerate() {
            let variable = items[q].variable;
            let earlier = if variable < chains { 0 } else { i };
            self.pairs.extend(
                (earlier..=i)
                    .filter(|&j| items[kept[j]].variable == variable)
                    .map(|j| (i, j, 0.0)),
            );
        }
    }

    /// Adds what the noise of step k gives to the items' covariance, among themselves and with the equalities.
    fn add_noise(&mut self, coupling: &Coupling, causal: &Causal, kept: &[usize], k: usize) {
        let all_rows = coupling.rows_from_step[0];
        for (i, (&q, cross)) in kept
            .iter()
            .zip(
                self.cross
                    .slice(all_rows * kept.len())
                    .chunks_exact_mut(all_rows),
            )
            .enumerate()
        {
            let item = &coupling.program.items[q];
            let line = coupling.program.coupling_row(item);
            let response = if line.is_some() && k != item.step {
                0.0
            } else {
                causal.item_response(item, k, &mut self.paths[i])
            };
            match line {
                Some(row) => {
                    cross[coupling.first_row(item.step) + row] -= response * response / item.gain
                }
                None => add_scaled(
                    cross,
                    response,
                    causal.response[k].col_as_slice(item.variable),
                ),
            }
            self.responses[i] = response;
        }
        for (i, j, covariance) in self.pairs.iter_mut().take_while(|pair| pair.0 < kept.len()) {
            *covariance += self.responses[*i] * self.responses[*j];
        }
    }
}
