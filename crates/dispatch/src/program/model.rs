//! One round's cone program, in per unit, as both solvers read it.
//!
//! A device has one row of variables a step: a generator's output, or what a storage unit has discharged so far.
//! Each of its quantities is then that row or its change since the step before, and its Hessian is tridiagonal.

use std::ops::Range;
use std::time::Instant;

use faer::Mat;

use crate::Side;
use crate::field::{Field, GERMS, MEAN, add_scaled};

/// The cost of one step of a device: ½·quadratic·‖row‖² + linear·mean.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Device {
    pub quadratic: f64,
    pub linear: f64,
}

/// A quantity: offset + gain·(a row of variables, or its change). It has one cone, ‖coefficients‖ ≤ σ.
#[derive(Debug, Clone)]
pub(crate) struct Item {
    /// Its position in the problem.
    pub quantity: usize,
    pub step: usize,
    /// A device, or past them a line of this step: what the devices add to its flow.
    pub variable: usize,
    pub is_change: bool,
    pub gain: f64,
    /// The first columns; the others are zero.
    pub offset: Vec<f64>,
    pub rows: Range<usize>,
}

/// on_mean·mean + on_std·σ ≤ bound, which may be broken at `penalty` a unit.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Row {
    pub on_mean: f64,
    pub on_std: f64,
    pub bound: f64,
    pub penalty: Option<f64>,
    /// None for a kink of a piecewise-linear cost.
    pub side: Option<Side>,
}

#[derive(Debug)]
pub(crate) struct Model {
    pub widths: Vec<usize>,
    /// The generators, then the storage units.
    pub devices: Vec<Device>,
    pub generators: usize,
    pub constant_cost: f64,
    /// What the devices must cancel: one row a step.
    pub imbalance: Field,
    /// One matrix a step, on the devices' injections: a row of ones for the balance, then the PTDF of each line.
    pub coupling: Vec<Mat<f64>>,
    /// Sorted by step.
    pub items: Vec<Item>,
    pub rows: Vec<Row>,
    /// Whether every limit may be broken, and nothing else costs.
    pub is_elastic: bool,
}

impl Model {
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
pub(crate) struct Stop {
    pub tolerance: f64,
    pub deadline: Option<Instant>,
    pub threads: usize,
}

impl Stop {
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
    /// The caller asked for it, to add limits.
    Interrupted,
    Stalled,
    OutOfTime,
}

#[derive(Debug, Clone)]
pub(crate) struct Solution {
    pub verdict: Verdict,
    /// The devices' rows come first at each step.
    pub variables: Field,
    /// The cost of one more unit of demand at the reference bus, at each step.
    pub energy_prices: Vec<f64>,
    pub row_duals: Vec<f64>,
    pub relative_gap: f64,
    pub iterations: usize,
    /// For an elastic model: whether the duals prove that the limits cannot all hold.
    pub proves_infeasible: bool,
}

impl Item {
    /// out = gain·(the row or its change), without the offset.
    #[inline]
    pub fn gather(&self, x: &Field, out: &mut [f64]) {
        out.iter_mut()
            .zip(x.row(self.step, self.variable))
            .for_each(|(out, x)| *out = self.gain * x);
        if self.is_change && self.step > 0 {
            add_scaled(out, -self.gain, x.row(self.step - 1, self.variable));
        }
    }

    /// The transpose of `gather`: adds a force on the mean, and weight·force on the germs, to the variables.
    #[inline]
    pub fn spread(&self, on_mean: f64, weight: f64, force: &[f64], out: &mut Field) {
        let add = |row: &mut [f64], gain: f64| {
            row[MEAN] += gain * on_mean;
            add_scaled(
                &mut row[GERMS..],
                gain * weight,
                force.get(GERMS..).unwrap_or(&[]),
            );
        };
        add(out.row_mut(self.step, self.variable), self.gain);
        if self.is_change && self.step > 0 {
            add(out.row_mut(self.step - 1, self.variable), -self.gain);
        }
    }
}
