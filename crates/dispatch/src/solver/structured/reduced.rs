//! Conjugate gradients on the forces that the preconditioner leaves out: two numbers a cone.
//!
//! With H = P + Aᵀ·F·A, every residual is Aᵀ·ρ and every step is P⁻¹·Aᵀ·π. So no vector of all variables is stored, and
//! a tile never leaves its core's cache.

use rayon::prelude::*;

use super::accuracy::{Accuracy, MAX_STEPS};
use super::hessian::{Force, Hessian, Value};
use super::preconditioner::Preconditioner;
use super::space::{Space, Tile};
use super::tails::{alongs, alongs_of};
use crate::math::{Lanes, in_tasks, wide};
use crate::solver::program::Budget;

pub(super) struct Reduced<'a> {
    pub space: &'a Space,
    pub hessian: &'a Hessian,
    pub preconditioner: &'a Preconditioner<'a>,
}

/// Of one cone, for a vector x = P⁻¹·Aᵀ·load.
#[derive(Debug, Clone, Copy, Default)]
struct Answer {
    load: Force,
    /// With the reaction of a kept cone, so that the shared Hessian alone gives x.
    whole: Force,
    value: Value,
}

impl Force {
    fn plus(self, weight: f64, other: Self) -> Self {
        Self {
            on_mean: self.on_mean + weight * other.on_mean,
            along: self.along + weight * other.along,
        }
    }

    fn work(self, value: Value) -> f64 {
        self.on_mean * value.mean + self.along * value.along
    }
}

impl Answer {
    fn plus(self, weight: f64, other: Self) -> Self {
        let value = Value {
            mean: self.value.mean + weight * other.value.mean,
            along: self.value.along + weight * other.value.along,
        };
        Self {
            load: self.load.plus(weight, other.load),
            whole: self.whole.plus(weight, other.whole),
            value,
        }
    }
}

impl Reduced<'_> {
    /// From the values of a solution with P, the forces whose answer by the shared Hessian makes it one with H.
    pub fn settle(&self, values: &[Value], accuracy: Accuracy, budget: &Budget) -> Vec<Force> {
        let mut settled = vec![Force::default(); values.len()];
        let mut residual = Vec::from_iter(
            self.left_out(|cone| values[cone])
                .iter()
                .map(|&force| Force::default().plus(-1.0, force)),
        );
        let mut search = vec![Answer::default(); values.len()];
        let mut last_energy = f64::INFINITY;
        for _ in 0..MAX_STEPS {
            let solved = self.solve(&residual);
            let energy: f64 = solved
                .iter()
                .map(|answer| answer.load.work(answer.value))
                .sum();
            if energy.is_nan() || energy <= 0.0 {
                break;
            }
            if energy <= accuracy.energy
                && accuracy.dual.is_finite()
                && self.leaves_less(&solved, accuracy.dual)
            {
                return settled
                    .iter()
                    .zip(solved)
                    .map(|(force, answer)| force.plus(1.0, answer.whole))
                    .collect();
            }
            for (search, solved) in search.iter_mut().zip(solved) {
                *search = solved.plus(energy / last_energy, *search);
            }
            let curved = Vec::from_iter(
                search
                    .iter()
                    .zip(self.left_out(|cone| search[cone].value))
                    .map(|(answer, force)| answer.load.plus(1.0, force)),
            );
            let curvature: f64 = curved
                .iter()
                .zip(&search)
                .map(|(force, answer)| force.work(answer.value))
                .sum();
            if curvature.is_nan() || curvature <= 0.0 {
                break;
            }
            for cone in 0..search.len() {
                settled[cone] = settled[cone].plus(energy / curvature, search[cone].whole);
                residual[cone] = residual[cone].plus(-energy / curvature, curved[cone]);
            }
            if (energy <= accuracy.energy && accuracy.dual.is_infinite()) || budget.is_late() {
                break;
            }
            last_energy = energy;
        }
        settled
    }

    /// A whole step by P⁻¹ leaves no residual but its own forces that P leaves out.
    fn leaves_less(&self, solved: &[Answer], most: f64) -> bool {
        self.left_out(|cone| solved[cone].value)
            .iter()
            .all(|force| force.on_mean.abs().max(force.along.abs()) <= most)
    }

    /// F·values.
    fn left_out(&self, value: impl Fn(usize) -> Value) -> Vec<Force> {
        let of_cone = |cone: usize| {
            let (form, value) = (self.hessian.blocks[cone].form, value(cone));
            Force {
                on_mean: form.stiffness * form.slope * value.along,
                ..form.force(value)
            }
        };
        let mut forces = Vec::from_iter((0..self.hessian.blocks.len()).map(of_cone));
        for &cone in &self.preconditioner.kept {
            forces[cone] = Force::default();
        }
        forces
    }

    fn solve(&self, loads: &[Force]) -> Vec<Answer> {
        let (space, kept) = (self.space, &self.preconditioner.kept);
        let mut wholes = loads.to_vec();
        if !kept.is_empty() {
            let (means, by_tile) = self.answer(loads, |tile, x, directions| {
                alongs_of(&space.germs, tile, kept, x, directions)
            });
            let at_kept = Vec::from_iter(
                kept.iter()
                    .map(|&cone| space.means.taps[space.coned[cone]].read(&means, 0)),
            );
            for (&cone, reaction) in kept
                .iter()
                .zip(self.preconditioner.forces(&at_kept, &by_tile))
            {
                wholes[cone] = wholes[cone].plus(-1.0, reaction);
            }
        }
        let (means, by_tile) = self.answer(&wholes, |tile, x, directions| {
            alongs(&space.germs, tile, x, directions)
        });
        let values = Value::of_cones(space, &means, &by_tile);
        (0..loads.len())
            .map(|cone| Answer {
                load: loads[cone],
                whole: wholes[cone],
                value: values[cone],
            })
            .collect()
    }

    /// By the shared Hessians: the variables of the means, and what is `read` from each tile's with its directions.
    fn answer(
        &self,
        forces: &[Force],
        read: impl Fn(&Tile, &[Lanes], &[Lanes]) -> Vec<f64> + Sync,
    ) -> (Vec<f64>, Vec<Vec<f64>>) {
        let space = self.space;
        let load_means = |b: &mut [f64]| {
            for (&item, force) in space.coned.iter().zip(forces) {
                space.means.taps[item].push(force.on_mean, b, 0);
            }
        };
        let of_tile = |(tile, directions): (&Tile, &Vec<Lanes>)| {
            let first = space.germs.first_variable(tile.step);
            let cones = space.germs.taps[tile.first_cone..]
                .iter()
                .zip(&forces[tile.first_cone..]);
            let load = |b: &mut [Lanes]| {
                wide! {
                    for ((tap, force), &u) in cones.zip(directions) {
                        tap.push(u * force.along, b, first);
                    }
                }
            };
            read(
                tile,
                &self.preconditioner.germs.answer(tile, load),
                directions,
            )
        };
        rayon::join(
            || {
                self.preconditioner
                    .means
                    .answer(&space.mean_tile, load_means)
            },
            || {
                in_tasks((&space.tiles, &self.hessian.directions.tiles))
                    .map(of_tile)
                    .collect()
            },
        )
    }
}
