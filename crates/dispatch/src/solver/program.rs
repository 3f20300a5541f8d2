//! One round's cone program, in per unit, as both solvers read it.
//!
//! A chain has one row of variables a step: what it injects, or a running sum of that. Each of its quantities is then
//! that row or its change since the step before, and its Hessian is tridiagonal.

use std::ops::Range;
use std::time::Instant;

use faer::Mat;

use crate::math::{CausalMatrix, add_scaled};
use crate::terms::Side;

/// A step costs ½·quadratic·‖row‖² + a price of its mean. Its change is row − retention·(the row before).
#[derive(Debug, Clone, Copy)]
pub(crate) struct Chain {
    pub quadratic: f64,

    pub retention: f64,
}

/// The variables of a chain at a step that stay 0: those from a column on.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Fixed {
    pub step: usize,
    pub chain: usize,
    pub from_column: usize,
}

/// A quantity: offset + gain·(a row of variables, or its change). It has one cone, ‖coefficients‖ ≤ σ.
#[derive(Debug, Clone)]
pub(crate) struct Item {
    /// Its position in the problem.
    pub quantity: usize,
    pub step: usize,
    /// A chain, or past them a line of this step: what the chains add to its flow.
    pub variable: usize,
    pub is_change: bool,
    /// Its chain's.
    pub retention: f64,
    pub gain: f64,
    /// The first columns; the others are zero.
    pub offset: Vec<f64>,
    pub rows: Range<usize>,
}

/// on_mean·mean + on_std·σ ≤ bound, which may be broken at `penalty` a unit.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Row {
    pub on_mean: f64,
    pub on_std: f64,
    pub bound: f64,
    pub penalty: Option<f64>,
    /// None for a hinge of the cost.
    pub side: Option<Side>,
}

#[derive(Debug)]
pub(crate) struct ConeProgram {
    pub widths: Vec<usize>,
    pub chains: Vec<Chain>,
    /// By step, then by chain: the price of its mean.
    pub linear: Vec<Vec<f64>>,
    /// The chains from this one on are running sums, which inject their change.
    pub first_sum: usize,
    pub fixed: Vec<Fixed>,
    /// Plain chains whose germs are held at 0 as a guess, which the solution's strains prove or refute.
    pub idle: Vec<Fixed>,
    /// How many balances a step has.
    pub balances: usize,
    pub constant_cost: f64,
    /// What the chains must cancel: a row a balance.
    pub imbalance: CausalMatrix,
    /// One matrix a step, on the chains' injections: the balances, then the PTDF of each line.
    pub coupling: Vec<Mat<f64>>,
    /// Sorted by step.
    pub items: Vec<Item>,
    pub rows: Vec<Row>,
    /// Whether every limit may be broken, and nothing else costs.
    pub is_elastic: bool,
}

impl ConeProgram {
    /// The chains and the lines of a step.
    pub fn variables(&self, step: usize) -> usize {
        self.chains.len() + self.lines(step)
    }

    pub fn lines(&self, step: usize) -> usize {
        self.coupling[step].nrows() - self.balances
    }

    /// The row of its step's coupling that defines an item, if it is a line.
    pub fn coupling_row(&self, item: &Item) -> Option<usize> {
        Some(self.balances + item.variable.checked_sub(self.chains.len())?)
    }

    /// An item's low and high rows.
    pub fn sides(&self, item: &Item) -> (Option<&Row>, Option<&Row>) {
        let find = |side| {
            self.rows[item.rows.clone()]
                .iter()
                .find(|row| row.side == Some(side))
        };
        (find(Side::Low), find(Side::High))
    }
}

/// When a solver stops.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Budget {
    /// Of the relative gap.
    pub tolerance: f64,
    /// Of a limit or a balance.
    pub feasibility: f64,
    pub deadline: Option<Instant>,
    pub threads: usize,
    pub memory_bytes: u64,
    /// After a stall: plain steps, and more exact ones.
    pub is_cautious: bool,
}

impl Budget {
    /// For an answer that needs fewer digits.
    pub fn loosened(self, tolerance: f64) -> Self {
        Self {
            tolerance: self.tolerance.max(tolerance),
            feasibility: self.feasibility.max(tolerance),
            ..self
        }
    }

    pub fn is_late(&self) -> bool {
        self.deadline
            .is_some_and(|deadline| Instant::now() >= deadline)
    }

    /// The gap that is accepted when rounding ends the progress.
    pub fn acceptable_gap(&self) -> f64 {
        100.0 * self.tolerance
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Verdict {
    Solved,
    /// Proved by the duals.
    Infeasible,
    /// Proved by a ray.
    Unbounded,
    /// The caller asked for it, to add to the program.
    Interrupted,
    Stalled,
    OutOfTime,
    OutOfMemory,
}

#[derive(Debug, Clone)]
pub(crate) struct Solution {
    pub verdict: Verdict,
    /// A row a chain.
    pub variables: CausalMatrix,
    /// The cost of one more unit of demand at an island's reference bus: by step, then by balance.
    pub energy_prices: Vec<f64>,
    pub row_duals: Vec<f64>,
    pub relative_gap: f64,
    pub iterations: usize,
    /// For an elastic program: whether the duals prove that the limits cannot all hold.
    pub proves_infeasible: bool,
    /// Of the idle chains.
    pub strains: Vec<Strain>,
}

/// What an idle chain would gain by its first σ at a step, and what its limits would charge for that.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Strain {
    pub step: usize,
    pub chain: usize,
    pub pull: f64,
    pub hold: f64,
}

impl Solution {
    /// Of a solver that did not get to one.
    pub fn none(program: &ConeProgram, verdict: Verdict) -> Self {
        Self {
            verdict,
            variables: CausalMatrix::zeros(&program.widths, |_| program.chains.len()),
            energy_prices: Vec::new(),
            row_duals: Vec::new(),
            relative_gap: f64::INFINITY,
            iterations: 0,
            proves_infeasible: false,
            strains: Vec::new(),
        }
    }
}

impl Item {
    /// out = gain·(the row or its change), without the offset.
    #[inline]
    pub fn gather(&self, x: &CausalMatrix, out: &mut [f64]) {
        out.iter_mut()
            .zip(x.row(self.step, self.variable))
            .for_each(|(out, x)| *out = self.gain * x);
        if self.is_change && self.step > 0 {
            add_scaled(
                out,
                -self.gain * self.retention,
                x.row(self.step - 1, self.variable),
            );
        }
    }
}
