//! The equalities that tie the devices together: each step's balance, and the definition of each line's flow.
//!
//! They are the rows of a dense matrix, from the last step to the first, so that those from step k on are a prefix.

use std::ops::Range;

use faer::linalg::matmul::matmul;
use faer::reborrow::ReborrowMut;
use faer::{Accum, Mat, Par};

use crate::field::Field;
use crate::program::Model;

pub(super) struct Coupling<'a> {
    pub model: &'a Model,
    /// How many rows belong to this step and later ones; one more entry for the end.
    pub from_step: Vec<usize>,
}

impl<'a> Coupling<'a> {
    pub fn new(model: &'a Model) -> Self {
        let mut from_step = vec![0; model.widths.len() + 1];
        for t in (0..model.widths.len()).rev() {
            from_step[t] = from_step[t + 1] + model.coupling[t].nrows();
        }
        Self { model, from_step }
    }

    /// A step's balance; its lines follow.
    pub fn first_row(&self, step: usize) -> usize {
        self.from_step[step + 1]
    }

    pub fn zero_multipliers(&self) -> Mat<f64> {
        Mat::zeros(
            self.from_step[0],
            self.model.widths.last().copied().unwrap_or(0),
        )
    }

    /// A row for each device and line.
    pub fn zero_variables(&self) -> Field {
        Field::zeros(&self.model.widths, |t| {
            self.model.devices.len() + self.model.coupling[t].nrows() - 1
        })
    }

    /// The part of these columns that exists at a step: its start and length.
    fn within(&self, columns: &Range<usize>, step: usize) -> (usize, usize) {
        (
            columns.start,
            columns.end.min(self.model.widths[step]) - columns.start,
        )
    }

    /// out += C·x in these columns.
    pub fn add_product(&self, x: &Field, columns: Range<usize>, out: &mut Mat<f64>) {
        let (n, g) = (self.model.devices.len(), self.model.generators);
        for (t, c) in self.model.coupling.iter().enumerate() {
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
            for line in 1..c.nrows() {
                x.row(t, n + line - 1)[start..][..count]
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
                    c.as_ref().subcols(g, n - g),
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
        out: &mut Field,
    ) {
        let (n, g) = (self.model.devices.len(), self.model.generators);
        for (t, c) in self.model.coupling.iter().enumerate() {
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
            for line in 1..c.nrows() {
                out.row_mut(t, n + line - 1)[start..][..count]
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
                    c.as_ref().subcols(g, n - g).transpose(),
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
        .map(|j| crate::field::largest(matrix.col_as_slice(j)))
        .fold(0.0, f64::max)
}
