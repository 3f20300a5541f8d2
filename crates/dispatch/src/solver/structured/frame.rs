//! The variables that one kind of column has, the quantities on them, and the equalities C that tie them together.
//!
//! The equalities are each step's balances and the definitions of its lines' flows. They run from the last step to the
//! first, so that those from step k on are a prefix.

use std::ops::Range;

use rayon::prelude::*;

use crate::math::{Entry, LANES, Lanes, Panel, by_rows, wide};
use crate::solver::program::{ConeProgram, Item};

/// The place of a variable that is not there.
pub(super) const NONE: usize = usize::MAX / 2;

/// A chain or a line at one step.
#[derive(Debug, Clone, Copy)]
pub(super) struct Variable {
    /// Its chain, or past them its line.
    pub owner: usize,
    /// The same chain a step earlier.
    pub before: usize,
    pub quadratic: f64,
    pub retention: f64,
}

/// One step. Its variables are the plain chains, the running sums, and the lines.
pub(super) struct Stage {
    pub chains: Range<usize>,
    pub first_sum: usize,
    pub lines: Range<usize>,
    pub equalities: Range<usize>,
    /// C on what the chains inject, for each panel that holds one of these equalities.
    pub shares: Vec<Panel>,
    /// By owner.
    places: Vec<usize>,
}

/// A quantity: gain·x(now) − back·x(before).
#[derive(Debug, Clone, Copy)]
pub(super) struct Tap {
    pub now: usize,
    pub before: usize,
    pub gain: f64,
    pub back: f64,
}

pub(super) struct Frame {
    pub stages: Vec<Stage>,
    pub variables: Vec<Variable>,
    pub taps: Vec<Tap>,
}

impl Stage {
    pub fn first_panel(&self) -> usize {
        self.equalities.start / LANES
    }

    pub fn place(&self, owner: usize) -> usize {
        self.places.get(owner).copied().unwrap_or(NONE)
    }

    /// The one that defines the line with this variable.
    pub fn equality_of(&self, line: usize) -> usize {
        self.equalities.end - (self.lines.end - line)
    }
}

impl Tap {
    /// `x` holds the variables from `first` on.
    #[inline(always)]
    pub fn read<T: Entry>(self, x: &[T], first: usize) -> T {
        let mut value = T::default();
        if let Some(&now) = x.get(self.now.wrapping_sub(first)) {
            value = now * self.gain;
        }
        if let Some(&before) = x.get(self.before.wrapping_sub(first)) {
            value -= before * self.back;
        }
        value
    }

    /// The transpose of `read`: adds a force on the quantity to its variables.
    #[inline(always)]
    pub fn push<T: Entry>(self, force: T, out: &mut [T], first: usize) {
        if let Some(now) = out.get_mut(self.now.wrapping_sub(first)) {
            *now += force * self.gain;
        }
        if let Some(before) = out.get_mut(self.before.wrapping_sub(first)) {
            *before -= force * self.back;
        }
    }
}

impl Frame {
    /// With the chains and lines that `has` a step and an owner, and no taps yet.
    pub fn new(program: &ConeProgram, has: impl Fn(usize, usize) -> bool) -> Self {
        let mut frame = Self {
            stages: Vec::new(),
            variables: Vec::new(),
            taps: Vec::new(),
        };
        let mut end = program
            .coupling
            .iter()
            .map(|shares| shares.nrows())
            .sum::<usize>();
        for (step, shares) in program.coupling.iter().enumerate() {
            let owners = (0..program.variables(step)).filter(|&owner| has(step, owner));
            frame.add_stage(program, step, owners, end - shares.nrows()..end);
            end -= shares.nrows();
        }
        frame
            .stages
            .par_iter_mut()
            .zip(&program.coupling)
            .for_each(|(stage, shares)| {
                let rows = stage.equalities.clone();
                stage.shares = vec![
                    vec![Lanes::ZERO; stage.chains.len()];
                    rows.end.div_ceil(LANES) - stage.first_panel()
                ];
                for (column, chain) in frame.variables[stage.chains.clone()].iter().enumerate() {
                    for (row, &share) in
                        (rows.start % LANES..).zip(shares.col_as_slice(chain.owner))
                    {
                        stage.shares[row / LANES][column].0[row % LANES] = share;
                    }
                }
            });
        frame
    }

    fn add_stage(
        &mut self,
        program: &ConeProgram,
        step: usize,
        owners: impl Iterator<Item = usize>,
        equalities: Range<usize>,
    ) {
        let first = self.variables.len();
        let mut places = vec![NONE; program.variables(step)];
        for owner in owners {
            let chain = program.chains.get(owner);
            places[owner] = self.variables.len();
            self.variables.push(Variable {
                owner,
                before: chain
                    .and(self.stages.last())
                    .map_or(NONE, |stage| stage.place(owner)),
                quadratic: chain.map_or(0.0, |chain| chain.quadratic),
                retention: chain.map_or(1.0, |chain| chain.retention),
            });
        }
        let first_from = |owner| {
            first + self.variables[first..].partition_point(|variable| variable.owner < owner)
        };
        let first_line = first_from(program.chains.len());
        self.stages.push(Stage {
            chains: first..first_line,
            first_sum: first_from(program.first_sum),
            lines: first_line..self.variables.len(),
            equalities,
            shares: Vec::new(),
            places,
        });
    }

    /// A change from a variable to none is a multiple of the earlier one.
    pub fn tap(&self, item: &Item) -> Tap {
        let now = self.stages[item.step].place(item.variable);
        let earlier = item.step.checked_sub(1).filter(|_| item.is_change);
        let before = earlier.map_or(NONE, |step| self.stages[step].place(item.variable));
        let back = item.gain * item.retention;
        match now {
            NONE => Tap {
                now: before,
                before: NONE,
                gain: -back,
                back: 0.0,
            },
            _ => Tap {
                now,
                before,
                gain: item.gain,
                back,
            },
        }
    }

    pub fn first_variable(&self, step: usize) -> usize {
        self.stages[step].chains.start
    }

    pub fn step_of(&self, variable: usize) -> usize {
        self.stages
            .partition_point(|stage| stage.lines.end <= variable)
    }

    /// Zeros for the variables from a step on.
    pub fn zero_variables<T: Entry>(&self, step: usize) -> Vec<T> {
        vec![T::default(); self.variables.len() - self.first_variable(step)]
    }

    /// Zeros for the equalities from a step on, filled up to whole panels.
    pub fn zero_equalities<T: Entry>(&self, step: usize) -> Vec<T> {
        vec![T::default(); self.stages[step].equalities.end.next_multiple_of(LANES)]
    }

    /// out = sign·(the cost's Hessian + extra)·x, from a step on.
    pub fn curve_by_cost<T: Entry>(
        &self,
        step: usize,
        sign: f64,
        extra: f64,
        x: &[T],
        out: &mut [T],
    ) {
        wide! {
            let variables = &self.variables[self.first_variable(step)..];
            for ((out, &x), variable) in out.iter_mut().zip(x).zip(variables) {
                *out = x * (sign * (variable.quadratic + extra));
                by_rows();
            }
        }
    }

    /// out += C·x, from a step on.
    pub fn add_product<T: Entry>(&self, step: usize, x: &[T], out: &mut [T]) {
        let first = self.first_variable(step);
        let mut changes = Vec::new();
        wide! {
            for stage in &self.stages[step..] {
                changes.clear();
                for sum in stage.first_sum..stage.chains.end {
                    changes.push(self.change(sum).read(x, first));
                }
                let plain = &x[stage.chains.start - first..stage.first_sum - first];
                let out_panels = out[LANES * stage.first_panel()..].chunks_exact_mut(LANES);
                for (shares, out) in stage.shares.iter().zip(out_panels) {
                    let of_plain = T::times(shares, plain);
                    let of_sums = T::times(&shares[plain.len()..], &changes);
                    for row in 0..LANES {
                        out[row] += of_plain[row] + of_sums[row];
                        by_rows();
                    }
                }
                for line in stage.lines.clone() {
                    out[stage.equality_of(line)] -= x[line - first];
                    by_rows();
                }
            }
        }
    }

    /// out −= Cᵀ·y, from a step on.
    pub fn subtract_transposed<T: Entry>(&self, step: usize, y: &[T], out: &mut [T]) {
        let first = self.first_variable(step);
        let mut on_changes = Vec::new();
        wide! {
            for stage in &self.stages[step..] {
                on_changes.clear();
                on_changes.resize(stage.chains.end - stage.first_sum, T::default());
                let plain = &mut out[stage.chains.start - first..stage.first_sum - first];
                let (y_panels, _) = y[LANES * stage.first_panel()..].as_chunks::<LANES>();
                for (shares, &y) in stage.shares.iter().zip(y_panels) {
                    T::subtract_transposed(shares, y, plain);
                    T::subtract_transposed(&shares[plain.len()..], y, &mut on_changes);
                }
                for (sum, &force) in (stage.first_sum..).zip(&on_changes) {
                    self.change(sum).push(force, out, first);
                }
                for line in stage.lines.clone() {
                    out[line - first] += y[stage.equality_of(line)];
                    by_rows();
                }
            }
        }
    }

    #[inline(always)]
    fn change(&self, now: usize) -> Tap {
        let Variable {
            before, retention, ..
        } = self.variables[now];
        Tap {
            now,
            before,
            gain: 1.0,
            back: retention,
        }
    }
}
