//! The equalities that tie the chains together: each step's balances, and the definition of each line's flow.
//!
//! They are the rows of a dense matrix, from the last step to the first, so that those from step k on are a prefix.

use std::ops::Range;

use faer::linalg::matmul::matmul;
use faer::reborrow::ReborrowMut;
use faer::{Accum, Mat, Par};

use crate::math::CausalMatrix;
use crate::solver::program::ConeProgram;

pub(super) struct Coupling<'a> {
    pub program: &'a ConeProgram,
    /// How many rows belong to this step and later ones; one more entry for the end.
    pub rows_from_step: Vec<usize>,
    /// By step: the columns of the running sums times their retention, which act on the step before.
    retained: Vec<Mat<f64>>,
}

impl<'a> Coupling<'a> {
    pub fn new(program: &'a ConeProgram) -> Self {
        let mut rows_from_step = vec![0; program.widths.len() + 1];
        for t in (0..program.widths.len()).rev() {
            rows_from_step[t] = rows_from_step[t + 1] + program.coupling[t].nrows();
        }
        let sums = &program.chains[program.first_sum..];
        let retained = |c: &Mat<f64>| {
            Mat::from_fn(c.nrows(), sums.len(), |row, i| {
                c[(row, program.first_sum + i)] * sums[i].retention
            })
        };
        Self {
            program,
            rows_from_step,
            retained: program.coupling.iter().map(retained).collect(),
        }
    }

    /// A step's first balance; its lines follow the last.
    pub fn first_row(&self, step: usize) -> usize {
        self.rows_from_step[step + 1]
    }

    pub fn zero_multipliers(&self) -> Mat<f64> {
        Mat::zeros(
            self.rows_from_step[0],
            self.program.widths.last().copied().unwrap_or(0),
        )
    }

    /// A row for each chain and line.
    pub fn zero_variables(&self) -> CausalMatrix {
        CausalMatrix::zeros(&self.program.widths, |t| self.program.variables(t))
    }

    /// The part of these columns that exists at a step: its start and length.
    fn within(&self, columns: &Range<usize>, step: usize) -> (usize, usize) {
        (
            columns.start,
            columns.end.min(self.program.widths[step]) - columns.start,
        )
    }

    /// out += C·x in these columns.
    pub fn add_product(&self, x: &CausalMatrix, columns: Range<usize>, out: &mut Mat<f64>) {
        let (n, g) = (self.program.chains.len(), self.program.first_sum);
        for (t, c) in self.program.coupling.iter().enumerate() {
            let (start, count) = self.within(&columns, t);
            let mut rows = out
                .as_mut()
                .submatrix_mut(self.first_row(t), start, c.nrows(), count);
            matmul(
                rows.rb_mut(),
                Accum::Add,
                c,
                x.block(t).submatrix(0, start, n, count),
                1.0,
                Par::Seq,
            );
            for line in self.program.balances..c.nrows() {
                x.row(t, n + line - self.program.balances)[start..][..count]
                    .iter()
                    .enumerate()
                    .for_each(|(j, x)| rows[(line, j)] -= x);
            }
            if t > 0 && g < n {
                let (start, count) = self.within(&columns, t - 1);
                let before = x.block(t - 1).submatrix(g, start, n - g, count);
                matmul(
                    rows.subcols_mut(0, count),
                    Accum::Add,
                    self.retained[t].as_ref(),
                    before,
                    -1.0,
                    Par::Seq,
                );
            }
        }
    }

    /// out += weight·Cᵀ·y in these columns.
    pub fn add_transposed(
        &self,
        weight: f64,
        y: &Mat<f64>,
        columns: Range<usize>,
        out: &mut CausalMatrix,
    ) {
        let (n, g) = (self.program.chains.len(), self.program.first_sum);
        for (t, c) in self.program.coupling.iter().enumerate() {
            let (start, count) = self.within(&columns, t);
            let rows = y
                .as_ref()
                .submatrix(self.first_row(t), start, c.nrows(), count);
            matmul(
                out.block_mut(t).submatrix_mut(0, start, n, count),
                Accum::Add,
                c.transpose(),
                rows,
                weight,
                Par::Seq,
            );
            for line in self.program.balances..c.nrows() {
                out.row_mut(t, n + line - self.program.balances)[start..][..count]
                    .iter_mut()
                    .enumerate()
                    .for_each(|(j, x)| *x -= weight * rows[(line, j)]);
            }
            if t > 0 && g < n {
                let (start, count) = self.within(&columns, t - 1);
                let before = out.block_mut(t - 1).submatrix_mut(g, start, n - g, count);
                matmul(
                    before,
                    Accum::Add,
                    self.retained[t].as_ref().transpose(),
                    rows.subcols(0, count),
                    -weight,
                    Par::Seq,
                );
            }
        }
    }
}

pub(super) fn largest_entry(matrix: &Mat<f64>) -> f64 {
    (0..matrix.ncols())
        .map(|j| crate::math::largest(matrix.col_as_slice(j)))
        .fold(0.0, f64::max)
}
