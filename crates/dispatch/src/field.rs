//! Causal matrices: a block of rows a step, each block as wide as the germs known by then.

use faer::{MatMut, MatRef};

/// The column of the mean.
pub(crate) const MEAN: usize = 0;
/// The column for deviation that no device can answer. It is zero in every variable.
pub(crate) const REST: usize = 1;
/// The first column of a germ.
pub(crate) const GERMS: usize = 2;

#[derive(Debug, Clone)]
pub(crate) struct Field {
    pub data: Vec<f64>,
    starts: Vec<usize>,
    widths: Vec<usize>,
}

impl Field {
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

/// Over the shorter of the two. Eight sums, so that it compiles to SIMD.
#[inline]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let length = a.len().min(b.len());
    let ((a, a_tail), (b, b_tail)) = (a[..length].as_chunks::<8>(), b[..length].as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        (0..8).for_each(|i| sums[i] += a[i] * b[i]);
    }
    let tail: f64 = a_tail.iter().zip(b_tail).map(|(a, b)| a * b).sum();
    ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7])) + tail
}

#[inline]
pub(crate) fn norm(a: &[f64]) -> f64 {
    dot(a, a).sqrt()
}

/// y += a·x, over the shorter of the two.
#[inline]
pub(crate) fn add_scaled(y: &mut [f64], a: f64, x: &[f64]) {
    y.iter_mut().zip(x).for_each(|(y, x)| *y += a * x);
}

/// The largest magnitude, ignoring NaN.
pub(crate) fn largest(a: &[f64]) -> f64 {
    let (chunks, tail) = a.as_chunks::<4>();
    let mut most = [0.0; 4];
    for chunk in chunks {
        (0..4).for_each(|i| {
            most[i] = if chunk[i].abs() > most[i] {
                chunk[i].abs()
            } else {
                most[i]
            }
        });
    }
    most.iter().chain(tail).fold(0.0, |a, b| b.abs().max(a))
}
