//! One tile's share of the vectors of conjugate gradients.

use super::causal::Causal;
use super::frame::Frame;
use super::hessian::{Block, Force, PRIMAL_REGULARISATION};
use super::space::{Part, Tile};
use crate::math::{Entry, Lanes, add_multiple, by_rows, inner, largest, wide};

pub(super) struct Work<'a, T> {
    frame: &'a Frame,
    pub tile: &'a Tile,
    first: usize,
    /// b, and the excess of the equalities.
    pub given: Part<T>,
    pub found: Part<T>,
    /// What is left of both.
    residual: Part<T>,
    pub search: Vec<T>,
    /// P⁻¹·residual, and then H·search.
    pub spare: Vec<T>,
    nu: Vec<T>,
}

/// Of the residuals.
#[derive(Debug, Clone, Copy)]
pub(super) struct Sizes {
    pub energy: f64,
    pub dual: f64,
    pub primal: f64,
}

/// Along the search direction.
#[derive(Debug, Clone, Copy)]
pub(super) struct Line {
    pub slope: f64,
    pub curvature: f64,
}

impl Sizes {
    pub fn and(self, other: Self) -> Self {
        Self {
            energy: self.energy + other.energy,
            dual: self.dual.max(other.dual),
            primal: self.primal.max(other.primal),
        }
    }
}

impl Line {
    pub fn and(self, other: Self) -> Self {
        Self {
            slope: self.slope + other.slope,
            curvature: self.curvature + other.curvature,
        }
    }
}

impl<'a, T: Entry> Work<'a, T> {
    pub fn new(frame: &'a Frame, tile: &'a Tile) -> Self {
        Self {
            frame,
            tile,
            first: frame.first_variable(tile.step),
            given: Part::default(),
            found: Part::default(),
            residual: Part::zeros(frame, tile),
            search: frame.zero_variables(tile.step),
            spare: frame.zero_variables(tile.step),
            nu: frame.zero_equalities(tile.step),
        }
    }

    pub fn start_at_zero(&mut self) {
        self.found.clear();
        self.residual.x.copy_from_slice(&self.given.x);
        self.residual.y.copy_from_slice(&self.given.y);
    }

    /// Makes what is found the next direction, so that its curvature can be taken.
    pub fn recall(&mut self) {
        self.spare.copy_from_slice(&self.found.x);
    }

    /// Recomputes both residuals, from H·x in `spare`.
    pub fn measure(&mut self) -> Sizes {
        self.residual.x.copy_from_slice(&self.given.x);
        add_multiple(&mut self.residual.x, -1.0, &self.spare);
        self.frame
            .subtract_transposed(self.tile.step, &self.found.y, &mut self.residual.x);
        self.tile.clear_early(self.frame, &mut self.residual.x);
        self.residual.y.copy_from_slice(&self.given.y);
        self.frame
            .add_product(self.tile.step, &self.found.x, &mut self.residual.y);
        Sizes {
            energy: 0.0,
            dual: largest(&self.residual.x),
            primal: largest(&self.residual.y),
        }
    }

    /// Any step meets the equalities.
    pub fn advance(&mut self, length: f64) {
        add_multiple(&mut self.found.x, length, &self.search);
        add_multiple(&mut self.residual.x, -length, &self.spare);
        self.residual.y.fill(T::default());
    }

    /// spare = the residual under the shared Hessian alone.
    pub fn solve(&mut self, causal: &Causal) {
        self.nu.copy_from_slice(&self.residual.y);
        causal.solve(
            self.tile,
            &mut self.residual.x,
            &mut self.nu,
            &mut self.spare,
        );
        add_multiple(&mut self.found.y, 1.0, &self.nu);
    }

    /// A whole step by what was solved.
    pub fn take_solved(&mut self) {
        add_multiple(&mut self.found.x, 1.0, &self.spare);
    }

    /// Moves what is found as the shared Hessian answers a force on each of these taps. It uses up the residual.
    pub fn yield_to(&mut self, causal: &Causal, forces: impl Iterator<Item = (usize, T)>) {
        self.residual.clear();
        wide! {
            for (tap, force) in forces {
                self.frame.taps[tap].push(force, &mut self.residual.x, self.first);
            }
        }
        self.solve(causal);
        self.take_solved();
    }

    /// `solve` with the residual less a force on each of these taps.
    pub fn solve_against(&mut self, causal: &Causal, forces: &[(usize, T)]) {
        self.push(-1.0, forces);
        self.solve(causal);
        self.push(1.0, forces);
        self.tile.clear_early(self.frame, &mut self.residual.x);
    }

    fn push(&mut self, sign: f64, forces: &[(usize, T)]) {
        wide! {
            for &(tap, force) in forces {
                self.frame.taps[tap].push(force * sign, &mut self.residual.x, self.first);
            }
        }
    }

    pub fn sizes(&self) -> Sizes {
        Sizes {
            energy: inner(&self.residual.x, &self.spare),
            dual: largest(&self.residual.x),
            primal: 0.0,
        }
    }

    /// search = spare + kept·search.
    pub fn turn(&mut self, kept: f64) {
        wide! {
            for (search, &solved) in self.search.iter_mut().zip(&self.spare) {
                *search = solved + *search * kept;
                by_rows();
            }
        }
    }

    /// Starts H·search.
    fn curve_by_cost(&mut self) {
        self.frame.curve_by_cost(
            self.tile.step,
            1.0,
            PRIMAL_REGULARISATION,
            &self.search,
            &mut self.spare,
        );
    }

    fn line(&self) -> Line {
        Line {
            slope: inner(&self.residual.x, &self.search),
            curvature: inner(&self.search, &self.spare),
        }
    }
}

impl Work<'_, f64> {
    /// spare = H·search. `force` gives that on an item's mean, from its place and its value.
    pub fn curve(&mut self, force: impl Fn(usize, f64) -> f64) -> Line {
        self.curve_by_cost();
        for (item, tap) in self.frame.taps.iter().enumerate() {
            tap.push(force(item, tap.read(&self.search, 0)), &mut self.spare, 0);
        }
        self.line()
    }
}

impl Work<'_, Lanes> {
    /// spare = H·search. `blocks` and `forces` are by cone.
    pub fn curve(&mut self, blocks: &[Block], forces: &[Force], directions: &[Lanes]) -> Line {
        self.curve_by_cost();
        let first_cone = self.tile.first_cone;
        let cones = self.frame.taps[first_cone..]
            .iter()
            .zip(&blocks[first_cone..])
            .zip(&forces[first_cone..]);
        wide! {
            for (((tap, block), force), &u) in cones.zip(directions) {
                let y = tap.read(&self.search, self.first);
                tap.push(
                    y * block.scaling.kappa + u * force.along,
                    &mut self.spare,
                    self.first,
                );
            }
        }
        self.tile.clear_early(self.frame, &mut self.spare);
        self.line()
    }

    /// Its columns of the forces along some falling cones.
    pub fn forces_on(
        &self,
        cones: &[usize],
        forces: &[Force],
        directions: &[Lanes],
    ) -> Vec<(usize, Lanes)> {
        let on = |(&cone, force): (&usize, &Force)| {
            (cone, directions[cone - self.tile.first_cone] * force.along)
        };
        cones[..self.tile.count_of(cones)]
            .iter()
            .zip(forces)
            .map(on)
            .collect()
    }
}
