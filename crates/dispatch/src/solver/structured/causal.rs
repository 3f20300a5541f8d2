//! The inverse of diag(cost) + Aᵀ·diag(weight)·A under the coupling equalities, which many columns share.
//!
//! A chain's block is tridiagonal. Eliminated from the last step, its inverse is the covariance of the chain
//! x(t) = carry(t)·x(t−1) + noise(t), and a column that starts at step k takes the noise from k on. So one
//! factorisation serves every k, and the Schur complement of the equalities grows by one term a step.

use std::ops::Range;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{
    LltRegularization, cholesky_in_place, cholesky_in_place_scratch,
};
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::triangular_solve::{
    solve_lower_triangular_in_place, solve_upper_triangular_in_place,
};
use faer::reborrow::ReborrowMut;
use faer::{Accum, Mat, Par};

use super::coupling::Coupling;
use super::hessian::PRIMAL_REGULARISATION;
use crate::math::{CausalMatrix, add_scaled};
use crate::solver::program::Item;

/// One step of one variable's chain.
#[derive(Debug, Clone, Copy, Default)]
struct Link {
    is_fixed: bool,
    level_weight: f64,
    change_weight: f64,
    carry: f64,
    /// retention − carry, without cancellation.
    decay: f64,
    noise_variance: f64,
    /// Of the level, with noise from the first step on.
    variance: f64,
}

pub(super) struct Causal<'a> {
    coupling: &'a Coupling<'a>,
    columns: Range<usize>,
    /// By step, then by chain or line.
    links: Vec<Vec<Link>>,
    /// By step k: equality × chain, the response of the equalities to the noise of k.
    pub response: Vec<Mat<f64>>,
    /// By step k: the Cholesky factor of the Schur complement, if a column starts at k.
    pub schur: Vec<Mat<f64>>,
    sum: Mat<f64>,
    scratch: MemBuffer,
}

impl<'a> Causal<'a> {
    pub fn new(coupling: &'a Coupling<'a>, columns: Range<usize>) -> Self {
        let (program, rows) = (coupling.program, &coupling.rows_from_step);
        let (n, steps) = (program.chains.len(), program.widths.len());
        let mut causal = Self {
            coupling,
            columns,
            links: (0..steps)
                .map(|t| vec![Link::default(); program.variables(t)])
                .collect(),
            response: (0..steps).map(|k| Mat::zeros(rows[k], n)).collect(),
            schur: Vec::new(),
            sum: Mat::zeros(rows[0], rows[0]),
            scratch: MemBuffer::new(cholesky_in_place_scratch::<f64>(
                rows[0],
                Par::Seq,
                Default::default(),
            )),
        };
        let size = |k| {
            if causal.starting_at(k).is_empty() {
                0
            } else {
                rows[k]
            }
        };
        causal.schur = (0..steps).map(|k| Mat::zeros(size(k), size(k))).collect();
        causal
    }

    /// The columns that are first there at this step.
    pub fn starting_at(&self, step: usize) -> Range<usize> {
        let end = |t: usize| self.columns.end.min(self.coupling.program.widths[t]);
        step.checked_sub(1).map_or(self.columns.start, end)..end(step)
    }

    /// Comes after the chains. False if the Schur complement is not definite.
    pub fn factor_schur(&mut self, par: Par) -> bool {
        if self.columns.is_empty() {
            return true;
        }
        self.sum.as_mut().fill(0.0);
        let n = self.coupling.program.chains.len();
        for k in (0..self.links.len()).rev() {
            self.fill_response(k);
            let (size, response) = (self.coupling.rows_from_step[k], self.response[k].as_ref());
            let (sum, full) = (
                self.sum.as_mut().submatrix_mut(0, 0, size, size),
                BlockStructure::Rectangular,
            );
            triangular::matmul(
                sum,
                BlockStructure::TriangularLower,
                Accum::Add,
                response,
                full,
                response.transpose(),
                full,
                1.0,
                par,
            );
            for (link, row) in self.links[k][n..]
                .iter()
                .zip(self.coupling.first_row(k) + self.coupling.program.balances..)
            {
                self.sum[(row, row)] += link.noise_variance;
            }
            if self.schur[k].nrows() > 0
                && ![1e-15, 1e-13, 1e-10]
                    .into_iter()
                    .any(|nudge| self.cholesky(k, nudge, par))
            {
                return false;
            }
        }
        true
    }

    /// `weight` is by item.
    pub fn factor_chains(&mut self, weight: impl Fn(usize) -> f64) {
        let program = self.coupling.program;
        for (i, link) in self
            .links
            .iter_mut()
            .flat_map(|step| step.iter_mut().enumerate())
        {
            *link = Link {
                level_weight: PRIMAL_REGULARISATION
                    + program.chains.get(i).map_or(0.0, |d| d.quadratic),
                ..Link::default()
            };
        }
        for fixed in program
            .fixed
            .iter()
            .filter(|fixed| fixed.from_column <= self.columns.start)
        {
            self.links[fixed.step][fixed.chain].is_fixed = true;
        }
        for (q, item) in program.items.iter().enumerate() {
            let link = &mut self.links[item.step][item.variable];
            *(if item.is_change {
                &mut link.change_weight
            } else {
                &mut link.level_weight
            }) += item.gain * item.gain * weight(q);
        }
        for t in (0..self.links.len()).rev() {
            for i in 0..self.links[t].len() {
                let link = &mut self.links[t][i];
                let retention = program.chains.get(i).map_or(1.0, |chain| chain.retention);
                if link.is_fixed {
                    link.decay = retention;
                } else {
                    link.noise_variance = 1.0 / (link.level_weight + link.change_weight);
                    link.carry = retention * link.change_weight * link.noise_variance;
                    link.decay = retention * link.level_weight * link.noise_variance;
                }
                let passed_on = retention * link.change_weight * link.decay;
                if t > 0 && i < program.chains.len() {
                    self.links[t - 1][i].level_weight += passed_on;
                }
            }
        }
        for t in 0..self.links.len() {
            for i in 0..self.links[t].len() {
                let before = if t > 0 && i < program.chains.len() {
                    self.links[t - 1][i].variance
                } else {
                    0.0
                };
                let link = &mut self.links[t][i];
                link.variance = link.noise_variance + link.carry * link.carry * before;
            }
        }
    }

    fn fill_response(&mut self, k: usize) {
        let program = self.coupling.program;
        for i in 0..program.chains.len() {
            let column = self.response[k].col_as_slice_mut(i);
            let mut level = self.links[k][i].noise_variance.sqrt();
            for t in k..self.links.len() {
                let link = &self.links[t][i];
                let injection = if t == k {
                    level
                } else {
                    level
                        * if i < program.first_sum {
                            link.carry
                        } else {
                            -link.decay
                        }
                };
                level = flushed(level * if t == k { 1.0 } else { link.carry });
                let shares = program.coupling[t].col_as_slice(i);
                column[self.coupling.first_row(t)..]
                    .iter_mut()
                    .zip(shares)
                    .for_each(|(out, share)| *out = flushed(injection) * share);
            }
        }
    }

    fn cholesky(&mut self, k: usize, nudge: f64, par: Par) -> bool {
        let (factor, size) = (&mut self.schur[k], self.coupling.rows_from_step[k]);
        for j in 0..size {
            factor.col_as_slice_mut(j)[j..].copy_from_slice(&self.sum.col_as_slice(j)[j..size]);
            factor[(j, j)] *= 1.0 + nudge;
        }
        let stack = MemStack::new(&mut self.scratch);
        cholesky_in_place(
            factor.as_mut(),
            LltRegularization::default(),
            par,
            stack,
            Default::default(),
        )
        .is_ok()
    }

    /// An item's diagonal entry of the inverse, without the equalities.
    pub fn own_variance(&self, item: &Item) -> f64 {
        let link = &self.links[item.step][item.variable];
        let variance = match item.step.checked_sub(1).filter(|_| item.is_change) {
            Some(t) => {
                link.noise_variance
                    + link.decay * link.decay * self.links[t][item.variable].variance
            }
            None => link.variance,
        };
        item.gain * item.gain * variance
    }

    /// An item's response to the noise of step k. Call it with k falling from the item's step: `path` carries on.
    pub fn item_response(&self, item: &Item, k: usize, path: &mut f64) -> f64 {
        if k == item.step {
            *path = item.gain;
        } else {
            let link = &self.links[k + 1][item.variable];
            *path = flushed(
                *path
                    * if item.is_change && k + 1 == item.step {
                        -link.decay
                    } else {
                        link.carry
                    },
            );
        }
        *path * self.links[k][item.variable].noise_variance.sqrt()
    }

    /// x = H⁻¹·b, without the equalities.
    fn solve_chains(&self, b: &CausalMatrix, x: &mut CausalMatrix) {
        let (n, steps) = (self.coupling.program.chains.len(), self.links.len());
        let span =
            |t: usize| self.columns.start..self.columns.end.min(self.coupling.program.widths[t]);
        for t in (0..steps).rev() {
            for i in 0..self.links[t].len() {
                let b = &b.row(t, i)[span(t)];
                if t + 1 < steps && i < n {
                    let ((now, later), carry) = (x.pair_mut(t + 1, i), self.links[t + 1][i].carry);
                    now[span(t)]
                        .iter_mut()
                        .zip(b)
                        .zip(&later[span(t)])
                        .for_each(|((x, b), later)| *x = b + carry * later);
                } else {
                    x.row_mut(t, i)[span(t)].copy_from_slice(b);
                }
            }
        }
        for t in 0..steps {
            for (i, link) in self.links[t].iter().enumerate() {
                x.row_mut(t, i)[span(t)]
                    .iter_mut()
                    .for_each(|x| *x *= link.noise_variance);
                if t > 0 && i < n {
                    let (before, now) = x.pair_mut(t, i);
                    add_scaled(&mut now[span(t)], link.carry, &before[span(t - 1)]);
                }
            }
        }
    }

    /// Solves H·x + Cᵀ·ν = b and C·x + excess = 0 in these columns. Cᵀ·ν is taken out of b, and ν is added to y.
    pub fn solve(
        &self,
        b: &mut CausalMatrix,
        excess: Option<&Mat<f64>>,
        x: &mut CausalMatrix,
        y: &mut Mat<f64>,
        nu: &mut Mat<f64>,
    ) {
        if self.columns.is_empty() {
            return;
        }
        for j in self.columns.clone() {
            match excess {
                Some(excess) => nu
                    .col_as_slice_mut(j)
                    .copy_from_slice(excess.col_as_slice(j)),
                None => nu.col_as_slice_mut(j).fill(0.0),
            }
        }
        self.solve_chains(b, x);
        self.coupling.add_product(x, self.columns.clone(), nu);
        for (k, factor) in self
            .schur
            .iter()
            .enumerate()
            .filter(|(_, factor)| factor.nrows() > 0)
        {
            let columns = self.starting_at(k);
            let mut part =
                nu.as_mut()
                    .submatrix_mut(0, columns.start, factor.nrows(), columns.len());
            solve_lower_triangular_in_place(factor.as_ref(), part.rb_mut(), Par::Seq);
            solve_upper_triangular_in_place(factor.transpose(), part, Par::Seq);
        }
        self.coupling
            .add_transposed(-1.0, nu, self.columns.clone(), b);
        self.solve_chains(b, x);
        self.columns
            .clone()
            .for_each(|j| add_scaled(y.col_as_slice_mut(j), 1.0, nu.col_as_slice(j)));
    }
}

/// Products of tiny responses would become subnormal numbers, on which arithmetic is slow.
#[inline]
fn flushed(x: f64) -> f64 {
    if x.abs() < 1e-40 { 0.0 } else { x }
}
