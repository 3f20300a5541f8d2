//! A near inverse of the Newton matrix under the equalities.
//!
//! Without their terms in v, the items give one Hessian for the means and one that all germs share. Those terms come
//! back, by Woodbury's identity, for the items where they matter: mostly the binding limits with σ > 0. An idle
//! or pinned item changes the spectrum only by a small factor, which conjugate gradients make up for.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::lu::partial_pivoting::factor::{lu_in_place, lu_in_place_scratch};
use faer::linalg::triangular_solve::{
    solve_unit_lower_triangular_in_place, solve_upper_triangular_in_place,
};
use faer::reborrow::Reborrow;
use faer::{Mat, Par};

use super::causal::Causal;
use super::coupling::Coupling;
use super::gram::{Buffer, Gram};
use super::hessian::{Block, Form, Hessian};
use crate::math::{CausalMatrix, GERMS, MEAN, dot};

/// Below this many rows, threads cost more than they save.
const THREADS_PAY: usize = 400;
/// An item that would move an eigenvalue by more than this factor is not left to conjugate gradients.
const ALWAYS_KEPT: f64 = 3.0;

pub(super) struct Preconditioner<'a> {
    coupling: &'a Coupling<'a>,
    threads: usize,
    most_dense: usize,
    means: Causal<'a>,
    germs: Causal<'a>,
    /// From the last step to the first.
    kept: Vec<usize>,
    distortions: Vec<(f64, usize)>,
    gram: Gram,
    /// Of each item, in the means' Hessian.
    mean_weights: Vec<f64>,
    /// Of each kept item: what the two shared Hessians leave out, and the scales of its two rows in the core.
    corrections: Vec<(Form, [f64; 2])>,
    covariance: Buffer,
    /// The LU factors of the dense system.
    core: Buffer,
    pivots: [Vec<usize>; 2],
    scratch: MemBuffer,
    unpivoted: Vec<f64>,
    forces: Buffer,
    nu: Mat<f64>,
    row: Vec<f64>,
}

impl<'a> Preconditioner<'a> {
    pub fn new(coupling: &'a Coupling<'a>, threads: usize, most_dense: usize) -> Self {
        let nu = coupling.zero_multipliers();
        Self {
            coupling,
            threads,
            most_dense,
            means: Causal::new(coupling, MEAN..MEAN + 1),
            germs: Causal::new(coupling, GERMS..nu.ncols()),
            kept: Vec::new(),
            distortions: Vec::new(),
            gram: Gram::default(),
            mean_weights: Vec::new(),
            corrections: Vec::new(),
            covariance: Buffer::default(),
            core: Buffer::default(),
            pivots: Default::default(),
            scratch: MemBuffer::new(lu_in_place_scratch::<usize, f64>(
                2 * most_dense,
                2 * most_dense,
                Par::Seq,
                Default::default(),
            )),
            unpivoted: Vec::new(),
            forces: Buffer::default(),
            row: vec![0.0; nu.ncols()],
            nu,
        }
    }

    fn par(&self, rows: usize) -> Par {
        if self.threads > 1 && rows >= THREADS_PAY {
            Par::rayon(self.threads)
        } else {
            Par::Seq
        }
    }

    /// False if rounding has made it indefinite.
    pub fn factor(&mut self, hessian: &Hessian) -> bool {
        let (blocks, par) = (&hessian.blocks, self.par(self.nu.nrows()));
        self.mean_weights.clear();
        self.mean_weights
            .extend(blocks.iter().map(|block| block.form.stiffness));
        self.germs.factor_chains(|q| blocks[q].scaling.kappa);
        self.means.factor_chains(|q| self.mean_weights[q]);
        self.choose(hessian);

        // A binding limit does not pin the mean, since σ can give way. So its stiffness moves to the dense system.
        self.corrections.clear();
        for &q in &self.kept {
            let (form, kappa) = (blocks[q].form, blocks[q].scaling.kappa);
            self.mean_weights[q] = form.stiffness * kappa / (2.0 * kappa + form.stiffness);
            let form = form.less(self.mean_weights[q]);
            self.corrections.push((
                form,
                [
                    kappa.sqrt() / (kappa + form.stiffness),
                    kappa.sqrt() / (kappa + form.bend.abs()),
                ],
            ));
        }
        self.means.factor_chains(|q| self.mean_weights[q]);
        if !(self.means.factor_schur(par) && self.germs.factor_schur(par)) {
            return false;
        }
        if !self.kept.is_empty() {
            self.factor_core(hessian);
        }
        true
    }

    /// The forces p on the means and f along the directions u move them by −M·p and −G·f. They must come to
    ///     p = stiffness·(m + slope·v),   f = slope·p + bend·v.
    fn factor_core(&mut self, hessian: &Hessian) {
        let (m, par) = (self.kept.len(), self.par(self.kept.len()));
        let (covariance, core) = (self.covariance.slice(m * m), self.core.slice(4 * m * m));
        let (on_p, on_f) = core.split_at_mut(2 * m * m);
        self.gram.build(
            self.coupling,
            &self.means,
            &self.kept,
            None,
            covariance,
            par,
        );
        for (j, (column, means)) in on_p
            .chunks_exact_mut(2 * m)
            .zip(covariance.chunks_exact(m))
            .enumerate()
        {
            for (i, (form, scales)) in self.corrections.iter().enumerate() {
                (column[i], column[m + i]) = (scales[0] * form.stiffness * means[i], 0.0);
            }
            let (form, scales) = self.corrections[j];
            (column[j], column[m + j]) = (column[j] + scales[0], -scales[1] * form.slope);
        }
        self.gram.build(
            self.coupling,
            &self.germs,
            &self.kept,
            Some(&hessian.directions),
            covariance,
            par,
        );
        for (j, (column, germs)) in on_f
            .chunks_exact_mut(2 * m)
            .zip(covariance.chunks_exact(m))
            .enumerate()
        {
            for (i, (form, scales)) in self.corrections.iter().enumerate() {
                (column[i], column[m + i]) = (
                    scales[0] * form.stiffness * form.slope * germs[i],
                    scales[1] * form.bend * germs[i],
                );
            }
            column[m + j] += self.corrections[j].1[1];
        }
        self.pivots
            .iter_mut()
            .for_each(|pivots| pivots.resize(2 * m, 0));
        self.unpivoted.resize(2 * m, 0.0);
        let [forward, inverse] = &mut self.pivots;
        lu_in_place(
            self.core.matrix(2 * m, 2 * m),
            forward,
            inverse,
            par,
            MemStack::new(&mut self.scratch),
            Default::default(),
        );
    }

    /// Keeps the items whose terms in v would, each by itself, move an eigenvalue furthest from 1.
    fn choose(&mut self, hessian: &Hessian) {
        self.distortions.clear();
        let items = if self.nu.ncols() > GERMS {
            &self.coupling.program.items[..]
        } else {
            &[]
        };
        for (q, (item, Block { form, .. })) in items.iter().zip(&hessian.blocks).enumerate() {
            let u = &hessian.directions.of(q)[GERMS..];
            let (mean, germs) = (
                self.means.own_variance(item),
                self.germs.own_variance(item) * dot(u, u),
            );
            let across = form.stiffness * form.slope;
            let half = (across * form.slope + form.bend) * germs / 2.0;
            let spread = (half * half + across * across * mean * germs).sqrt();
            let distortion = (1.0 + half + spread).max(1.0 / (1.0 + half - spread).max(1e-300));
            self.distortions.push((distortion, q));
        }
        self.distortions
            .sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        // As many more as cost about one solve by conjugate gradients.
        let cheap = (100.0 * hessian.directions.data.len() as f64).cbrt() as usize;
        let above = |least: f64| self.distortions.partition_point(|d| d.0 > least);
        let count = above(ALWAYS_KEPT)
            .max(cheap.min(above(1.01)))
            .min(self.most_dense);
        self.kept.clear();
        self.kept
            .extend(self.distortions[..count].iter().map(|d| d.1));
        self.kept.sort_unstable_by(|a, b| b.cmp(a));
    }

    /// Solves P·x + Cᵀ·ν = b and C·x + excess = 0. Cᵀ·ν is taken out of b, and ν is added to y.
    pub fn solve(
        &mut self,
        hessian: &Hessian,
        b: &mut CausalMatrix,
        excess: Option<&Mat<f64>>,
        x: &mut CausalMatrix,
        y: &mut Mat<f64>,
    ) {
        let (items, m) = (&self.coupling.program.items, self.kept.len());
        self.germs.solve(b, excess, x, y, &mut self.nu);
        self.means.solve(b, excess, x, y, &mut self.nu);
        if m == 0 {
            return;
        }
        for (i, (&q, (form, scales))) in self.kept.iter().zip(&self.corrections).enumerate() {
            let u = hessian.directions.of(q);
            items[q].gather(x, &mut self.row[..u.len()]);
            let v = dot(u, &self.row);
            self.unpivoted[i] = scales[0] * form.stiffness * (self.row[MEAN] + form.slope * v);
            self.unpivoted[m + i] = scales[1] * form.bend * v;
        }
        self.forces
            .slice(2 * m)
            .iter_mut()
            .zip(&self.pivots[0])
            .for_each(|(force, &i)| *force = self.unpivoted[i]);
        let core = self.core.matrix(2 * m, 2 * m);
        solve_unit_lower_triangular_in_place(core.rb(), self.forces.matrix(2 * m, 1), Par::Seq);
        solve_upper_triangular_in_place(core.rb(), self.forces.matrix(2 * m, 1), Par::Seq);
        let forces = self.forces.slice(2 * m);
        let push = |sign: f64, b: &mut CausalMatrix| {
            for (i, &q) in self.kept.iter().enumerate() {
                items[q].spread(
                    sign * forces[i],
                    sign * forces[m + i],
                    hessian.directions.of(q),
                    b,
                );
            }
        };
        push(-1.0, b);
        self.germs.solve(b, excess, x, y, &mut self.nu);
        self.means.solve(b, excess, x, y, &mut self.nu);
        push(1.0, b);
    }
}
