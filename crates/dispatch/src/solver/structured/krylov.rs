//! Projected conjugate gradients for H·x + Cᵀ·y = b, C·x + excess = 0.

use rayon::prelude::*;

use super::accuracy::{Accuracy, MAX_STEPS};
use super::hessian::{Hessian, Value};
use super::preconditioner::Preconditioner;
use super::reduced::Reduced;
use super::space::{Parts, Space};

use super::tails::{alongs, alongs_of};
use super::work::{Line, Sizes, Work};
use crate::math::{Lanes, in_tasks};
use crate::solver::program::Budget;

const MAX_RESTARTS: usize = 3;

pub(super) struct Krylov<'a> {
    space: &'a Space,
    pub preconditioner: Preconditioner<'a>,
    vectors: Vectors<'a>,
}

struct Vectors<'a> {
    means: Work<'a, f64>,
    germs: Vec<Work<'a, Lanes>>,
}

impl<'a> Vectors<'a> {
    /// Works on the means and on each tile side by side. The second closure also gets the tile's u.
    fn each<M: Send, G: Send>(
        &mut self,
        hessian: &Hessian,
        on_means: impl FnOnce(&mut Work<'a, f64>) -> M + Send,
        on_tile: impl Fn(&mut Work<'a, Lanes>, &[Lanes]) -> G + Sync,
    ) -> (M, Vec<G>) {
        if self.germs.is_empty() {
            return (on_means(&mut self.means), Vec::new());
        }
        let tiles = in_tasks((&mut self.germs, &hessian.directions.tiles));
        rayon::join(
            || on_means(&mut self.means),
            || {
                tiles
                    .map(|(work, directions)| on_tile(work, directions))
                    .collect()
            },
        )
    }

    /// Takes a system and its unknowns in, or hands them back.
    fn exchange(&mut self, given: &mut Parts, found: &mut Parts) {
        std::mem::swap(&mut self.means.given, &mut given.means);
        std::mem::swap(&mut self.means.found, &mut found.means);
        for ((work, given), found) in self
            .germs
            .iter_mut()
            .zip(&mut given.germs)
            .zip(&mut found.germs)
        {
            std::mem::swap(&mut work.given, given);
            std::mem::swap(&mut work.found, found);
        }
    }
}

impl<'a> Krylov<'a> {
    pub fn new(space: &'a Space, most_dense: usize) -> Self {
        let germs = in_tasks(&space.tiles)
            .map(|tile| Work::new(&space.germs, tile))
            .collect();
        Self {
            space,
            preconditioner: Preconditioner::new(space, most_dense),
            vectors: Vectors {
                means: Work::new(&space.means, &space.mean_tile),
                germs,
            },
        }
    }

    /// From zero, and without looking at what rounding leaves. `given` comes back as it was.
    pub fn estimate(
        &mut self,
        hessian: &Hessian,
        given: &mut Parts,
        found: &mut Parts,
        accuracy: Accuracy,
        budget: &Budget,
    ) {
        self.vectors.exchange(given, found);
        self.vectors
            .each(hessian, Work::start_at_zero, |work, _| work.start_at_zero());
        self.improve_quickly(hessian, accuracy, budget);
        self.vectors.exchange(given, found);
    }

    /// Improves on what is found, until the true residuals are small or stop falling.
    pub fn refine(
        &mut self,
        hessian: &Hessian,
        given: &mut Parts,
        found: &mut Parts,
        accuracy: Accuracy,
        budget: &Budget,
    ) {
        self.vectors.exchange(given, found);
        match self.space.tiles.is_empty() {
            true => self.vectors.means.start_at_zero(),
            false => drop(self.measure(hessian)),
        }
        self.improve_quickly(hessian, accuracy, budget);
        let mut last = f64::INFINITY;
        for _ in (0..MAX_RESTARTS).filter(|_| accuracy.is_checked()) {
            let sizes = self.measure(hessian);
            let error = (sizes.dual / accuracy.dual).max(sizes.primal / accuracy.primal);
            if error <= 1.0 || error > 0.5 * last {
                break;
            }
            last = error;
            self.improve(hessian, accuracy, budget);
        }
        self.vectors.exchange(given, found);
    }

    /// One solve with the preconditioner, and then the forces that it leaves out. It trusts the dense factor.
    fn improve_quickly(&mut self, hessian: &Hessian, accuracy: Accuracy, budget: &Budget) {
        let space = self.space;
        self.precondition(hessian, None);
        let (_, by_tile) = self
            .vectors
            .each(hessian, Work::take_solved, |work, directions| {
                work.take_solved();
                alongs(&space.germs, work.tile, &work.spare, directions)
            });
        if space.tiles.is_empty() {
            return;
        }
        let values = Value::of_cones(space, &self.vectors.means.spare, &by_tile);
        let forces = Reduced {
            space,
            hessian,
            preconditioner: &self.preconditioner,
        }
        .settle(&values, accuracy, budget);
        let Preconditioner { means, germs, .. } = &self.preconditioner;
        let on_means = Vec::from_iter(
            space
                .coned
                .iter()
                .zip(&forces)
                .map(|(&item, force)| (item, force.on_mean)),
        );
        self.vectors.each(
            hessian,
            |work| work.yield_to(means, on_means.into_iter()),
            |work, directions| {
                let cones = (forces.len() - directions.len()..).zip(directions);
                work.yield_to(
                    germs,
                    cones.map(|(cone, &u)| (cone, u * forces[cone].along)),
                );
            },
        );
    }

    /// On the true Hessian, so that it mends what rounding does to the dense factor too. The first step meets the
    /// equalities, and the others keep to them.
    fn improve(&mut self, hessian: &Hessian, accuracy: Accuracy, budget: &Budget) {
        self.precondition(hessian, None);
        self.turn(hessian, 0.0);
        let (mut length, mut last_energy) = (1.0, f64::INFINITY);
        for _ in 0..MAX_STEPS {
            let Sizes { energy, dual, .. } = self.precondition(hessian, Some(length));
            let is_done = energy <= accuracy.energy && dual <= accuracy.dual;
            if is_done || energy.is_nan() || energy <= 0.0 || budget.is_late() {
                return;
            }
            let Line { slope, curvature } = self.turn(hessian, energy / last_energy);
            if curvature.is_nan() || curvature <= 0.0 {
                return;
            }
            length = slope / curvature;
            last_energy = energy;
        }
        self.vectors.each(
            hessian,
            |work| work.advance(length),
            |work, _| work.advance(length),
        );
    }

    fn measure(&mut self, hessian: &Hessian) -> Sizes {
        self.vectors
            .each(hessian, Work::recall, |work, _| work.recall());
        self.turn(hessian, 0.0);
        let (of_means, of_germs) = self
            .vectors
            .each(hessian, Work::measure, |work, _| work.measure());
        of_germs.into_iter().fold(of_means, Sizes::and)
    }

    /// Takes a step of this length, and then solves P·spare + Cᵀ·ν = residual.
    fn precondition(&mut self, hessian: &Hessian, length: Option<f64>) -> Sizes {
        let Preconditioner {
            means, germs, kept, ..
        } = &self.preconditioner;
        let items = Vec::from_iter(kept.iter().map(|&cone| self.space.coned[cone]));
        let on_means = |work: &mut Work<f64>| {
            length.inspect(|&length| work.advance(length));
            work.solve(means);
            Vec::from_iter(
                items
                    .iter()
                    .map(|&item| means.frame.taps[item].read(&work.spare, 0)),
            )
        };
        let (at_means, by_tile) = self.vectors.each(hessian, on_means, |work, directions| {
            length.inspect(|&length| work.advance(length));
            work.solve(germs);
            alongs_of(&self.space.germs, work.tile, kept, &work.spare, directions)
        });
        let forces = self.preconditioner.forces(&at_means, &by_tile);
        let on_means = |work: &mut Work<f64>| {
            if !kept.is_empty() {
                work.solve_against(
                    means,
                    &Vec::from_iter(
                        items
                            .iter()
                            .zip(&forces)
                            .map(|(&item, force)| (item, force.on_mean)),
                    ),
                );
            }
            work.sizes()
        };
        let (of_means, of_germs) = self.vectors.each(hessian, on_means, |work, directions| {
            let forces = work.forces_on(kept, &forces, directions);
            if !forces.is_empty() {
                work.solve_against(germs, &forces);
            }
            work.sizes()
        });
        of_germs.into_iter().fold(of_means, Sizes::and)
    }

    /// search = spare + kept·search, and then spare = H·search.
    fn turn(&mut self, hessian: &Hessian, kept: f64) -> Line {
        let space = self.space;
        let (_, by_tile) = self.vectors.each(
            hessian,
            |work| work.turn(kept),
            |work, directions| {
                work.turn(kept);
                alongs(&space.germs, work.tile, &work.search, directions)
            },
        );
        let values = Value::of_cones(space, &self.vectors.means.search, &by_tile);
        let forces = Vec::from_iter(
            hessian
                .blocks
                .iter()
                .zip(values)
                .map(|(block, value)| block.form.force(value)),
        );
        let on_mean = |item: usize, mean: f64| {
            forces
                .get(space.cone_of[item])
                .map_or(hessian.stiffness[item] * mean, |force| force.on_mean)
        };
        let (of_means, of_germs) = self.vectors.each(
            hessian,
            |work| work.curve(on_mean),
            |work, directions| work.curve(&hessian.blocks, &forces, directions),
        );
        of_germs.into_iter().fold(of_means, Line::and)
    }
}
