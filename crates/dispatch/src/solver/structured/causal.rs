//! The inverse of the Hessian that many columns share, under the equalities.

use rayon::prelude::*;

use super::chains::Chains;
use super::frame::Frame;
use super::schur;
use super::space::Tile;
use crate::math::{Entry, Factor, Symmetric, in_tasks};

/// What is added to a Schur complement's diagonal, as a share of it, until rounding leaves it definite.
const NUDGES: [f64; 3] = [1e-15, 1e-13, 1e-10];

pub(super) struct Causal<'a> {
    pub frame: &'a Frame,
    pub chains: Chains,
    /// By step: of the Schur complement, if a column starts there.
    pub factors: Vec<Option<Factor>>,
}

impl<'a> Causal<'a> {
    pub fn new(frame: &'a Frame, tiles: &[Tile]) -> Self {
        let mut factors = vec![None; frame.stages.len()];
        for start in tiles.iter().flat_map(|tile| &tile.starts) {
            factors[start.step] = Some(Factor::default());
        }
        Self {
            frame,
            chains: Chains::default(),
            factors,
        }
    }

    /// Comes after the chains. False if a Schur complement is not definite.
    pub fn factor_schur(&mut self) -> bool {
        NUDGES.into_iter().any(|nudge| self.factor_nudged(nudge))
    }

    fn factor_nudged(&mut self, nudge: f64) -> bool {
        let (frame, chains) = (self.frame, &self.chains);
        match &mut self.factors[..] {
            [Some(only), later @ ..] if later.iter().all(Option::is_none) => {
                only.matrix = schur::of_whole_day(frame, chains)
            }
            factors => {
                let Some(first) = factors.iter().position(Option::is_some) else {
                    return true;
                };
                schur::by_step(frame, chains, first, |step, sum| {
                    if let Some(factor) = &mut factors[step] {
                        copy_corner(sum, frame.stages[step].equalities.end, &mut factor.matrix);
                    }
                });
            }
        }
        in_tasks((&mut self.factors, &frame.stages)).all(|(factor, stage)| {
            let Some(factor) = factor else { return true };
            for row in 0..stage.equalities.end {
                *factor.matrix.diagonal_mut(row) *= 1.0 + nudge;
            }
            factor.factor(stage.equalities.end) == Some(0)
        })
    }

    /// Solves H·x + Cᵀ·ν = b and C·x + excess = 0, where `nu` holds the excess at first. Cᵀ·ν is taken out of b.
    pub fn solve<T: Entry>(&self, tile: &Tile, b: &mut [T], nu: &mut [T], x: &mut [T]) {
        self.chains.solve(self.frame, tile, b, x);
        self.frame.add_product(tile.step, x, nu);
        self.solve_schur(tile, nu);
        self.frame.subtract_transposed(tile.step, nu, b);
        tile.clear_early(self.frame, b);
        self.chains.solve(self.frame, tile, b, x);
    }

    /// The x for a b that `load` fills in, without any excess.
    pub fn answer<T: Entry>(&self, tile: &Tile, load: impl FnOnce(&mut [T])) -> Vec<T> {
        let mut b = self.frame.zero_variables(tile.step);
        load(&mut b);
        let mut x = self.frame.zero_variables(tile.step);
        self.solve(
            tile,
            &mut b,
            &mut self.frame.zero_equalities(tile.step),
            &mut x,
        );
        x
    }

    fn solve_schur<T: Entry>(&self, tile: &Tile, nu: &mut [T]) {
        for start in &tile.starts {
            let Some(factor) = &self.factors[start.step] else {
                continue;
            };
            if tile.starts.len() == 1 {
                return factor.solve(nu);
            }
            let mut solved = nu[..factor.rows()].to_vec();
            factor.solve(&mut solved);
            for (nu, solved) in nu.iter_mut().zip(&solved) {
                nu.lanes_mut()[start.lanes.clone()]
                    .copy_from_slice(&solved.lanes()[start.lanes.clone()]);
            }
        }
    }
}

fn copy_corner(from: &Symmetric, size: usize, out: &mut Symmetric) {
    out.resize(size);
    in_tasks((&mut out.panels, &from.panels))
        .with_min_len(8)
        .for_each(|(out, from)| out.copy_from_slice(from));
}
