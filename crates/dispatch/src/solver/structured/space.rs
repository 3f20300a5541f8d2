//! A program as the solver lays it out: one column of means, and the germs in tiles of eight columns.
//!
//! Tiles meet only in the cones, so each is a task that fits in a core's cache. An item that no germ's variable moves
//! has a known σ, and no cone.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use super::frame::{Frame, NONE};
use super::stride::Stride;
use crate::math::{
    CausalMatrix, Entry, GERMS, LANES, Lanes, MEAN, UNANSWERED, add_multiple, in_tasks, norm,
};
use crate::solver::program::ConeProgram;

/// The columns of a tile that are first there at one step.
#[derive(Debug, Clone)]
pub(super) struct Start {
    pub step: usize,
    pub lanes: Range<usize>,
}

/// Columns side by side. It holds the variables, equalities and cones from its first step on.
#[derive(Debug, Clone)]
pub(super) struct Tile {
    pub first_column: usize,
    pub step: usize,
    pub first_cone: usize,
    pub starts: Vec<Start>,
}

/// A tile's entries for the variables, and for the equalities.
#[derive(Debug, Clone, Default)]
pub(super) struct Part<T> {
    pub x: Vec<T>,
    pub y: Vec<T>,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Parts {
    pub means: Part<f64>,
    /// By tile.
    pub germs: Vec<Part<Lanes>>,
}

pub(super) struct Space {
    pub program: Arc<ConeProgram>,
    /// With a tap for each item.
    pub means: Frame,
    /// With a tap for each cone.
    pub germs: Frame,
    pub mean_tile: Tile,
    pub tiles: Vec<Tile>,
    /// The item of each cone.
    pub coned: Vec<usize>,
    /// By item: its cone, or `NONE`.
    pub cone_of: Vec<usize>,
    /// By row: its item.
    pub item_of: Vec<usize>,
    /// How many products make up the complementarity.
    pub degree: f64,
}

impl Tile {
    fn new(widths: &[usize], columns: Range<usize>, first_cone: impl Fn(usize) -> usize) -> Self {
        let steps = Vec::from_iter(
            columns
                .clone()
                .map(|column| widths.partition_point(|&width| width <= column)),
        );
        let mut starts = Vec::<Start>::new();
        for same in steps.chunk_by(|a, b| a == b) {
            let first = starts.last().map_or(0, |start| start.lanes.end);
            starts.push(Start {
                step: same[0],
                lanes: first..first + same.len(),
            });
        }
        Self {
            first_column: columns.start,
            step: steps[0],
            first_cone: first_cone(steps[0]),
            starts,
        }
    }

    /// How many of these falling cones it holds.
    pub fn count_of(&self, cones: &[usize]) -> usize {
        cones.partition_point(|&cone| cone >= self.first_cone)
    }

    /// Zeroes each column at the steps before it starts.
    pub fn clear_early<T: Entry>(&self, frame: &Frame, x: &mut [T]) {
        let at = |start: &Start| frame.first_variable(start.step) - frame.first_variable(self.step);
        for pair in self.starts.windows(2) {
            for entry in &mut x[at(&pair[0])..at(&pair[1])] {
                entry.lanes_mut()[pair[1].lanes.start..].fill(0.0);
            }
        }
    }

    /// Its columns of a row, which may end early.
    pub fn entry<T: Entry>(&self, row: &[f64]) -> T {
        let mut entry = T::default();
        for (lane, &x) in entry
            .lanes_mut()
            .iter_mut()
            .zip(row.iter().skip(self.first_column))
        {
            *lane = x;
        }
        entry
    }

    fn write<T: Entry>(&self, entry: T, row: &mut [f64]) {
        for (out, &x) in row.iter_mut().skip(self.first_column).zip(entry.lanes()) {
            *out = x;
        }
    }
}

impl<T: Entry> Part<T> {
    pub fn zeros(frame: &Frame, tile: &Tile) -> Self {
        Self {
            x: frame.zero_variables(tile.step),
            y: frame.zero_equalities(tile.step),
        }
    }

    fn add(&mut self, stride: Stride, other: &Self) {
        add_multiple(&mut self.x, stride.primal, &other.x);
        add_multiple(&mut self.y, stride.dual, &other.y);
    }

    pub fn clear(&mut self) {
        self.x.fill(T::default());
        self.y.fill(T::default());
    }
}

impl Parts {
    pub fn zeros(space: &Space) -> Self {
        Self {
            means: Part::zeros(&space.means, &space.mean_tile),
            germs: in_tasks(&space.tiles)
                .map(|tile| Part::zeros(&space.germs, tile))
                .collect(),
        }
    }

    pub fn add(&mut self, stride: Stride, other: &Self) {
        self.means.add(stride, &other.means);
        in_tasks((&mut self.germs, &other.germs)).for_each(|(own, other)| own.add(stride, other));
    }

    /// Writes the variables into the rows that `out` has for them.
    pub fn write(&self, space: &Space, out: &mut CausalMatrix) {
        let widths = &space.program.widths;
        in_tasks(out.blocks_mut())
            .enumerate()
            .for_each(|(step, block)| {
                for (owner, row) in block.chunks_exact_mut(widths[step]).enumerate() {
                    row[MEAN] = self
                        .means
                        .x
                        .get(space.means.stages[step].place(owner))
                        .copied()
                        .unwrap_or(0.0);
                    let place = space.germs.stages[step].place(owner);
                    let tiles = space.tiles.iter().zip(&self.germs);
                    for (tile, part) in
                        tiles.take_while(|(tile, _)| place != NONE && tile.step <= step)
                    {
                        tile.write(part.x[place - space.germs.first_variable(tile.step)], row);
                    }
                }
            });
    }
}

impl Space {
    pub fn new(program: Arc<ConeProgram>) -> Self {
        let widths = &program.widths;
        let mut ends = Vec::from_iter(
            (0..widths.len()).map(|step| vec![widths[step]; program.variables(step)]),
        );
        for fixed in program.fixed.iter().chain(&program.idle) {
            ends[fixed.step][fixed.chain] = fixed.from_column;
        }
        let mut means = Frame::new(&program, |step, owner| ends[step][owner] > MEAN);
        let mut germs = Frame::new(&program, |step, owner| ends[step][owner] > GERMS);
        let (mut coned, mut cone_of, mut item_of) = (Vec::new(), Vec::new(), Vec::new());
        for (q, item) in program.items.iter().enumerate() {
            let on_germs = germs.tap(item);
            cone_of.push(if on_germs.now == NONE {
                NONE
            } else {
                coned.len()
            });
            if on_germs.now != NONE {
                coned.push(q);
                germs.taps.push(on_germs);
            }
            means.taps.push(means.tap(item));
            item_of.resize(item.rows.end, q);
        }
        let width = widths.last().copied().unwrap_or(GERMS);
        let first_cone = |step| coned.partition_point(|&q| program.items[q].step < step);
        let tile = |first| Tile::new(widths, first..width.min(first + LANES), first_cone);
        let elastic = program
            .rows
            .iter()
            .filter(|row| row.penalty.is_some())
            .count();
        Self {
            degree: (coned.len() + program.rows.len() + elastic).max(1) as f64,
            mean_tile: Tile::new(widths, MEAN..MEAN + 1, |_| 0),
            tiles: (GERMS..width).step_by(LANES).map(tile).collect(),
            means,
            germs,
            coned,
            cone_of,
            item_of,
            program,
        }
    }

    /// An item's σ without the variables.
    pub fn fixed_std(&self, item: usize) -> f64 {
        norm(&self.program.items[item].offset[UNANSWERED..])
    }
}
