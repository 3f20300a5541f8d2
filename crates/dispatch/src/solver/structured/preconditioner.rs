//! A near inverse of the Newton matrix under the equalities.
//!
//! Without their terms in v, the items give one Hessian for the means and one that all germs share. Those terms come
//! back, by Woodbury's identity, for the cones where they matter: mostly the binding limits with σ > 0. Any other
//! changes the spectrum only by a small factor, which conjugate gradients make up for.

use rayon::prelude::*;

use super::causal::Causal;
use super::costs::{Costs, NEVER_KEPT};
use super::frame::Tap;
use super::gram;
use super::hessian::{Force, Form, Hessian};
use super::space::Space;
use crate::math::{Factor, LANES, Lanes, Panel, Symmetric, add_scaled, in_tasks, places};

/// A row of the dense system: one square of a kept cone's form, sign·(on_mean·m + along·v)².
#[derive(Debug, Clone, Copy)]
struct Square {
    kept: usize,
    sign: f64,
    on_mean: f64,
    along: f64,
}

pub(super) struct Preconditioner<'a> {
    space: &'a Space,
    most_dense: usize,
    pub means: Causal<'a>,
    pub germs: Causal<'a>,
    /// Cones, from the last to the first.
    pub kept: Vec<usize>,
    /// The positive ones first, so that the system needs no pivoting.
    squares: Vec<Square>,
    of_means: Symmetric,
    of_germs: Symmetric,
    core: Factor,
}

impl<'a> Preconditioner<'a> {
    pub fn new(space: &'a Space, most_dense: usize) -> Self {
        Self {
            space,
            most_dense,
            means: Causal::new(&space.means, std::slice::from_ref(&space.mean_tile)),
            germs: Causal::new(&space.germs, &space.tiles),
            kept: Vec::new(),
            squares: Vec::new(),
            of_means: Symmetric::default(),
            of_germs: Symmetric::default(),
            core: Factor::default(),
        }
    }

    /// False if rounding has made it indefinite.
    pub fn factor(&mut self, hessian: &Hessian) -> bool {
        let space = self.space;
        let kappas = Vec::from_iter(hessian.blocks.iter().map(|block| block.scaling.kappa));
        rayon::join(
            || self.means.chains.factor(&space.means, &hessian.stiffness),
            || self.germs.chains.factor(&space.germs, &kappas),
        );
        self.kept = self.choose(hessian);
        if self.kept.is_empty() {
            return self.means.factor_schur() && self.germs.factor_schur();
        }
        let mean_weights = self.split_forms(hessian);
        let steps = Vec::from_iter(
            self.kept
                .iter()
                .map(|&cone| space.program.items[space.coned[cone]].step),
        );
        let (kept, means, germs) = (&self.kept, &mut self.means, &mut self.germs);
        let (of_means, of_germs) = (&mut self.of_means, &mut self.of_germs);
        let for_means = || {
            means.chains.factor(&space.means, &mean_weights);
            let taps: Vec<Tap> = kept
                .iter()
                .map(|&cone| space.means.taps[space.coned[cone]])
                .collect();
            let ones = |_| {
                (0..=steps[0])
                    .map(|step| vec![Lanes([1.0; LANES]); usize::from(step == 0)])
                    .collect()
            };
            means
                .factor_schur()
                .then(|| gram::build(means, &taps, &steps, ones, of_means))
        };
        let for_germs = || {
            let taps: Vec<Tap> = kept.iter().map(|&cone| space.germs.taps[cone]).collect();
            let directions = |first: usize| directions_by_step(space, hessian, &kept[first..]);
            germs
                .factor_schur()
                .then(|| gram::build(germs, &taps, &steps, directions, of_germs))
        };
        rayon::join(for_germs, for_means) == (Some(()), Some(())) && self.factor_core()
    }

    /// The cones whose terms in v would, each by itself, move an eigenvalue furthest from 1.
    fn choose(&self, hessian: &Hessian) -> Vec<usize> {
        let space = self.space;
        let distortion = |cone: usize| {
            let form = hessian.blocks[cone].form;
            let mean = self
                .means
                .chains
                .own_variance(space.means.taps[space.coned[cone]]);
            let answered = (1.0 - hessian.directions.unanswered[cone].powi(2)).max(0.0);
            let germs = self.germs.chains.own_variance(space.germs.taps[cone]) * answered;
            let across = form.stiffness * form.slope;
            let half = (across * form.slope + form.bend) * germs / 2.0;
            let spread = (half * half + across * across * mean * germs).sqrt();
            (1.0 + half + spread).max(1.0 / (1.0 + half - spread).max(1e-300))
        };
        let distortions: Vec<f64> = places(space.coned.len()).map(distortion).collect();
        let mut cones =
            Vec::from_iter((0..distortions.len()).filter(|&cone| distortions[cone] > NEVER_KEPT));
        cones.sort_unstable_by(|&a, &b| distortions[b].total_cmp(&distortions[a]));
        let above = |least: f64| cones.partition_point(|&cone| distortions[cone] > least);
        cones.truncate(Costs::of(space).dense_count(above).min(self.most_dense));
        cones.sort_unstable_by(|a, b| b.cmp(a));
        cones
    }

    /// A binding limit does not pin the mean, since σ can give way. So its stiffness moves to the dense system.
    /// Gives what stays in the means' Hessian, by item.
    fn split_forms(&mut self, hessian: &Hessian) -> Vec<f64> {
        let mut mean_weights = hessian.stiffness.clone();
        let (mut stiff, mut bent) = (Vec::new(), Vec::new());
        for (kept, &cone) in self.kept.iter().enumerate() {
            let (form, kappa) = (
                hessian.blocks[cone].form,
                hessian.blocks[cone].scaling.kappa,
            );
            let staying = form.stiffness * kappa / (2.0 * kappa + form.stiffness);
            let Form {
                stiffness,
                slope,
                bend,
            } = form.less(staying);
            mean_weights[self.space.coned[cone]] = staying;
            stiff.push(Square {
                kept,
                sign: 1.0,
                on_mean: stiffness.sqrt(),
                along: stiffness.sqrt() * slope,
            });
            bent.push(Square {
                kept,
                sign: bend.signum(),
                on_mean: 0.0,
                along: bend.abs().sqrt(),
            });
        }
        bent.sort_by(|a, b| b.sign.total_cmp(&a.sign));
        self.squares = [stiff, bent].concat();
        mean_weights
    }

    /// signs + Dᵀ·(the two Gram matrices)·D, where D holds the squares.
    fn factor_core(&mut self) -> bool {
        let squares = &self.squares;
        self.core.matrix.resize(squares.len());
        in_tasks(&mut self.core.matrix.panels)
            .enumerate()
            .for_each(|(at, panel)| {
                let rows = &squares[LANES * at..squares.len().min(LANES * (at + 1))];
                panel.fill(Lanes::ZERO);
                for (entries, column) in panel.iter_mut().zip(squares) {
                    for (entry, row) in entries.0.iter_mut().zip(rows) {
                        *entry = row.along * column.along * self.of_germs.at(row.kept, column.kept);
                        if row.on_mean > 0.0 {
                            *entry += row.on_mean
                                * column.on_mean
                                * self.of_means.at(row.kept, column.kept);
                        }
                    }
                }
            });
        for (row, square) in squares.iter().enumerate() {
            *self.core.matrix.diagonal_mut(row) += square.sign;
        }
        self.core.factor(squares.len()).is_some()
    }

    /// The forces of the kept cones, from the m and v that each would have without them. Each tile gives a term of v.
    pub fn forces(&self, means: &[f64], by_tile: &[Vec<f64>]) -> Vec<Force> {
        if self.kept.is_empty() {
            return Vec::new();
        }
        let mut alongs = vec![0.0; self.kept.len()];
        for terms in by_tile {
            add_scaled(&mut alongs, 1.0, terms);
        }
        let value = |square: &Square| {
            square.on_mean * means[square.kept] + square.along * alongs[square.kept]
        };
        let mut solved = Vec::from_iter(self.squares.iter().map(value));
        solved.resize(self.core.rows(), 0.0);
        self.core.solve_shared(&mut solved);
        let mut forces = vec![Force::default(); self.kept.len()];
        for (square, size) in self.squares.iter().zip(solved) {
            forces[square.kept].on_mean += square.on_mean * size;
            forces[square.kept].along += square.along * size;
        }
        forces
    }
}

/// The u of the first eight of these cones, in the columns that start at each step.
fn directions_by_step(space: &Space, hessian: &Hessian, cones: &[usize]) -> Vec<Panel> {
    let mut by_step = vec![Panel::new(); space.germs.stages.len()];
    for (tile, directions) in space
        .tiles
        .iter()
        .zip(&hessian.directions.tiles)
        .take_while(|(tile, _)| tile.first_cone <= cones[0])
    {
        let of = |lane: usize| {
            cones
                .get(lane)
                .and_then(|cone| directions.get(cone.wrapping_sub(tile.first_cone)))
        };
        let rows: [Lanes; LANES] =
            std::array::from_fn(|lane| of(lane).copied().unwrap_or_default());
        for start in &tile.starts {
            by_step[start.step].extend(
                start
                    .lanes
                    .clone()
                    .map(|column| Lanes(rows.map(|row| row.0[column]))),
            );
        }
    }
    by_step
}
