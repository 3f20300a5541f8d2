//! The germs that a group's devices answer.

use ndarray::{Array1, Array2, ArrayView2, s};

use crate::math::product;

/// An innovation below this share of its step's deviation is rounding error.
const NO_INNOVATION: f64 = 1e-10;

#[derive(Debug, Clone)]
pub(super) struct Basis {
    /// How many are known after each step.
    pub known: Vec<usize>,
    kind: BasisKind,
}

#[derive(Debug, Clone)]
enum BasisKind {
    /// The problem's own germs that matter here.
    Chosen(Vec<usize>),
    /// Orthonormal combinations of them, a row each.
    Innovations(Array2<f64>),
}

impl Basis {
    /// Every germ that moves a disturbance. `factors` has one matrix a step: disturbance × germs so far.
    pub fn local(factors: &[Array2<f64>]) -> Self {
        let mut used = vec![false; factors.last().map_or(0, Array2::ncols)];
        for factor in factors {
            factor
                .indexed_iter()
                .for_each(|((_, germ), &x)| used[germ] |= x != 0.0);
        }
        let chosen: Vec<usize> = (0..used.len()).filter(|&germ| used[germ]).collect();
        let known = factors
            .iter()
            .map(|factor| chosen.partition_point(|&germ| germ < factor.ncols()))
            .collect();
        Self {
            known,
            kind: BasisKind::Chosen(chosen),
        }
    }

    /// The innovations of each island's summed deviation, by Gram-Schmidt done twice.
    /// `shares` is island × disturbance.
    pub fn global(factors: &[Array2<f64>], shares: ArrayView2<f64>) -> Self {
        let germs = factors.last().map_or(0, Array2::ncols);
        let mut rows = Array2::zeros((factors.len() * shares.nrows(), germs));
        let (mut known, mut count) = (Vec::new(), 0);
        for factor in factors {
            for shares in shares.rows() {
                let mut sum = Array1::zeros(germs);
                sum.slice_mut(s![..factor.ncols()])
                    .assign(&shares.dot(factor));
                for earlier in (0..count).chain(0..count) {
                    sum.scaled_add(-sum.dot(&rows.row(earlier)), &rows.row(earlier));
                }
                let length = sum.dot(&sum).sqrt();
                if length > NO_INNOVATION * factor.fold(0.0, |sum, x| sum + x * x).sqrt() {
                    rows.row_mut(count).assign(&(sum / length));
                    count += 1;
                }
            }
            known.push(count);
        }
        Self {
            known,
            kind: BasisKind::Innovations(rows),
        }
    }

    /// Coefficients on the problem's germs → the part that is answered at this step.
    pub fn project(&self, step: usize, coefficients: ArrayView2<f64>) -> Array2<f64> {
        match &self.kind {
            BasisKind::Chosen(chosen) => {
                Array2::from_shape_fn((coefficients.nrows(), self.known[step]), |(i, j)| {
                    coefficients[[i, chosen[j]]]
                })
            }
            BasisKind::Innovations(rows) => product(
                coefficients,
                rows.slice(s![..self.known[step], ..coefficients.ncols()])
                    .t(),
            ),
        }
    }

    /// The way back, to this many of the problem's germs.
    pub fn lift(&self, answered: ArrayView2<f64>, germs: usize) -> Array2<f64> {
        match &self.kind {
            BasisKind::Chosen(chosen) => {
                let mut out = Array2::zeros((answered.nrows(), germs));
                answered
                    .indexed_iter()
                    .for_each(|((i, j), &x)| out[[i, chosen[j]]] = x);
                out
            }
            BasisKind::Innovations(rows) => {
                product(answered, rows.slice(s![..answered.ncols(), ..germs]))
            }
        }
    }
}
