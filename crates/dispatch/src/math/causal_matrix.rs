//! Causal matrices: a block of rows a step, each block as wide as the germs known by then.

use faer::{MatMut, MatRef};

/// The column of the mean.
pub(crate) const MEAN: usize = 0;
/// The column for deviation that no device can answer. It is zero in every variable.
pub(crate) const UNANSWERED: usize = 1;
/// The first column of a germ.
pub(crate) const GERMS: usize = 2;

#[derive(Debug, Clone)]
pub(crate) struct CausalMatrix {
    pub data: Vec<f64>,
    starts: Vec<usize>,
    widths: Vec<usize>,
}

impl CausalMatrix {
    pub fn zeros(widths: &[usize], rows: impl Fn(usize) -> usize) -> Self {
        let mut starts = vec![0];
        for (t, width) in widths.iter().enumerate() {
            starts.push(starts[t] + rows(t) * width);
        }
        Self {
            data: vec![0.0; starts[widths.len()]],
            starts,
            widths: widths.to_vec(),
        }
    }

    pub fn rows(&self, step: usize) -> usize {
        (self.starts[step + 1] - self.starts[step]) / self.widths[step]
    }

    #[inline]
    pub fn row(&self, step: usize, row: usize) -> &[f64] {
        &self.data[self.starts[step] + row * self.widths[step]..][..self.widths[step]]
    }

    #[inline]
    pub fn row_mut(&mut self, step: usize, row: usize) -> &mut [f64] {
        &mut self.data[self.starts[step] + row * self.widths[step]..][..self.widths[step]]
    }

    /// A row at the step before, which is empty at the first step, and at this step.
    #[inline]
    pub fn pair_mut(&mut self, step: usize, row: usize) -> (&mut [f64], &mut [f64]) {
        let (before, now) = self.data.split_at_mut(self.starts[step]);
        let now = &mut now[row * self.widths[step]..][..self.widths[step]];
        match step.checked_sub(1) {
            Some(t) => (
                &mut before[self.starts[t] + row * self.widths[t]..][..self.widths[t]],
                now,
            ),
            None => (&mut [], now),
        }
    }

    pub fn block(&self, step: usize) -> MatRef<'_, f64> {
        MatRef::from_row_major_slice(
            &self.data[self.starts[step]..self.starts[step + 1]],
            self.rows(step),
            self.widths[step],
        )
    }

    pub fn block_mut(&mut self, step: usize) -> MatMut<'_, f64> {
        let (rows, width) = (self.rows(step), self.widths[step]);
        MatMut::from_row_major_slice_mut(
            &mut self.data[self.starts[step]..self.starts[step + 1]],
            rows,
            width,
        )
    }
}
