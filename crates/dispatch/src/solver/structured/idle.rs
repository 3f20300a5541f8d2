//! Whether the idle chains are right to answer no germ.
//!
//! Each has a pull: the length of the Lagrangian's gradient in its germs. Its limits charge for σ, and that is its
//! hold. While no pull exceeds its hold, a dual of its cone makes the point as good in the program without idle chains.

use rayon::prelude::*;

use super::frame::{Frame, NONE};
use super::point::Point;
use super::residuals::add_duals;
use super::space::Space;
use super::tails::add_to_last;
use crate::math::{Entry, Lanes, in_tasks, wide};
use crate::solver::program::Strain;

pub(super) struct Idle {
    frame: Frame,
    /// Each item on the level of an idle chain, with that variable.
    levels: Vec<(usize, usize)>,
}

impl Idle {
    pub fn new(space: &Space) -> Self {
        let program = &space.program;
        let mut is_idle = vec![vec![false; program.chains.len()]; program.widths.len()];
        for idle in &program.idle {
            is_idle[idle.step][idle.chain] = true;
        }
        let mut frame = Frame::new(program, |step, owner| {
            is_idle[step].get(owner) == Some(&true)
        });
        frame.taps = space
            .coned
            .iter()
            .map(|&q| frame.tap(&program.items[q]))
            .collect();
        let levels = program
            .items
            .iter()
            .enumerate()
            .filter(|(_, item)| !item.is_change);
        let levels = levels
            .map(|(q, item)| (q, frame.tap(item).now))
            .filter(|&(_, variable)| variable != NONE)
            .collect();
        Self { frame, levels }
    }

    /// Of each idle chain and step.
    pub fn strains(&self, space: &Space, point: &Point) -> Vec<Strain> {
        let mut holds = vec![0.0; self.frame.variables.len()];
        for &(q, variable) in &self.levels {
            // A limit on a σ that is there already pulls too, by as much at most.
            let sign = if point.stds[q] > 0.0 { -1.0 } else { 1.0 };
            holds[variable] += sign
                * self.frame.tap(&space.program.items[q]).gain.abs()
                * point.pressure(space, q).on_std;
        }
        let strain = |(variable, (pull, hold)): (usize, (f64, f64))| Strain {
            step: self.frame.step_of(variable),
            chain: self.frame.variables[variable].owner,
            pull: pull.sqrt(),
            hold,
        };
        self.squared_pulls(space, point)
            .into_iter()
            .zip(holds)
            .enumerate()
            .map(strain)
            .collect()
    }

    fn squared_pulls(&self, space: &Space, point: &Point) -> Vec<f64> {
        let mut sums = vec![0.0; self.frame.variables.len()];
        let tiles = in_tasks((&space.tiles, &point.parts.germs, &point.duals.tiles)).map(
            |(tile, part, duals)| {
                let mut gradient: Vec<Lanes> = self.frame.zero_variables(tile.step);
                self.frame
                    .subtract_transposed(tile.step, &part.y, &mut gradient);
                add_duals(&self.frame, tile, duals, &mut gradient);
                let mut squares = vec![0.0; gradient.len()];
                wide! {
                    for (square, &entry) in squares.iter_mut().zip(&gradient) {
                        *square = (entry * entry).sum();
                    }
                }
                squares
            },
        );
        for squares in tiles.collect::<Vec<_>>() {
            add_to_last(&mut sums, &squares);
        }
        sums
    }
}
