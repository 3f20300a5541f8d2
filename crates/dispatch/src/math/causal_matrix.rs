//! Causal matrices: a block of rows a step, each block as wide as the germs known by then.

/// The column of the mean.
pub(crate) const MEAN: usize = 0;
/// The column for deviation that no device can answer. It is zero in every variable.
pub(crate) const UNANSWERED: usize = 1;
/// The first column of a germ.
pub(crate) const GERMS: usize = 2;

#[derive(Debug, Clone)]
pub(crate) struct CausalMatrix {
    data: Vec<f64>,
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

    /// By step.
    pub fn blocks_mut(&mut self) -> Vec<&mut [f64]> {
        let mut rest = &mut self.data[..];
        self.starts
            .windows(2)
            .filter_map(|ends| rest.split_off_mut(..ends[1] - ends[0]))
            .collect()
    }
}
