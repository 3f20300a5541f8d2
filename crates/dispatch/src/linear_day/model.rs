//! The variables of the linear day.

use std::collections::HashMap;

use ndarray::{Array1, Array2, ArrayView1, Axis, s};

use super::stance::{FailureCosts, Stance};
use crate::problem::Problem;
use crate::solver::linear::{Linear, Term, Value};
use crate::terms::{Quantity, Span};

/// One device at one step.
#[derive(Debug, Clone, Copy)]
pub(super) struct Cell {
    pub mean: Value,
    /// Its σ, or its reserve.
    pub room: Value,
    /// The part of that which can cancel the summed deviation.
    pub along: Value,
    pub on: Value,
    pub start: Value,
    pub stop: Value,
    /// Its cost of an hour beyond c₀ + c₁·x.
    pub bend: Value,
    /// Its output's limits while it is on.
    pub range_mw: Span,
}

/// A device that cuts a share of a disturbance at one step.
#[derive(Debug, Clone, Copy)]
pub(super) struct Cut {
    pub injector: usize,
    pub disturbance: usize,
    /// The σ of what is there to cut, and that of what is left.
    pub there_mw: f64,
    pub left: Value,
}

/// Where a reservoir starts, and what it spills at each step.
pub(super) struct OpenPicks {
    pub initial_mwh: Value,
    pub spill_mw: Vec<Value>,
}

pub(crate) struct DayModel {
    /// It gains the pairs of a line and an outage that break.
    pub(super) problem: Problem,
    pub(super) stance: Stance,
    /// None holds every limit.
    pub(super) failures: Option<FailureCosts>,
    pub(super) program: Linear,
    /// Device × step.
    pub(super) cells: Vec<Vec<Cell>>,
    /// By step.
    pub(super) cuts: Vec<Vec<Cut>>,
    /// By step: of the disturbances.
    pub(super) covariances: Vec<Array2<f64>>,
    /// Each injector with the excesses over its minimum times, where those may give way.
    pub(super) hurried: Vec<(usize, Value)>,
    /// By injector with a reservoir.
    pub(super) open: HashMap<usize, OpenPicks>,
    /// The excess of each flow that has a row, by its quantity and whether that is its high side.
    pub(super) watched: HashMap<(Quantity, bool), Value>,
}

impl DayModel {
    pub(super) fn steps(&self) -> usize {
        self.problem.setup.steps()
    }

    /// By how much a limit gives way, at a price of the failures.
    pub(super) fn excess(&mut self, price: fn(FailureCosts) -> f64) -> Value {
        match self.failures {
            Some(costs) => self
                .program
                .amount(f64::INFINITY, price(costs) * self.problem.setup.step_hours),
            None => Value::ZERO,
        }
    }

    /// Σ weight·mean over the injectors, the disturbances among them.
    pub(super) fn weighted_means(&self, weights: ArrayView1<f64>, step: usize) -> Vec<Term> {
        let of_devices = self.cells.iter().map(|cells| cells[step].mean);
        let means_mw = self.problem.setup.uncertainty.mean_mw();
        let of_disturbances = means_mw
            .column(step)
            .into_iter()
            .map(|&mw| Value::Known(mw));
        weights
            .iter()
            .copied()
            .zip(of_devices.chain(of_disturbances))
            .collect()
    }

    /// The coefficients of a group's summed deviation at a step, scaled to a length of 1.
    pub(super) fn direction(&self, group: usize, step: usize) -> Array1<f64> {
        let weights = self.group_weights(group);
        let summed = weights
            .slice(s![self.problem.device_count()..])
            .dot(&self.problem.setup.uncertainty.factor_at(step));
        &summed / summed.dot(&summed).sqrt().max(1e-12)
    }

    /// What a device's group knew of that direction a step earlier: ρ times the earlier direction, and a rest of this length.
    pub(super) fn persistence(&self, injector: usize, step: usize) -> (f64, f64) {
        let group = self
            .problem
            .grid
            .groups
            .iter()
            .position(|group| group.devices.contains(&injector));
        let Some((group, before)) = group.zip(step.checked_sub(1)) else {
            return (0.0, 0.0);
        };
        let (now, before) = (self.direction(group, step), self.direction(group, before));
        let known = now.slice(s![..before.len()]);
        let correlation = known.dot(&before);
        (
            correlation,
            (known.dot(&known) - correlation * correlation)
                .max(0.0)
                .sqrt(),
        )
    }

    /// What one MW of each injector gives to a group of islands.
    pub(super) fn group_weights(&self, group: usize) -> Array1<f64> {
        let grid = &self.problem.grid;
        grid.balance
            .select(Axis(0), &grid.groups[group].islands)
            .sum_axis(Axis(0))
    }

    pub(super) fn is_cut(&self, injector: usize, step: usize) -> bool {
        self.cuts[step].iter().any(|cut| cut.injector == injector)
    }

    /// Injector × step.
    pub(super) fn means_mw(&self, point: &[f64]) -> Array2<f64> {
        let given_mw = self.problem.setup.uncertainty.mean_mw();
        Array2::from_shape_fn(
            (self.problem.injectors.len(), self.steps()),
            |(i, t)| match self.cells.get(i) {
                Some(cells) => cells[t].mean.at(point),
                None => given_mw[[i - self.cells.len(), t]],
            },
        )
    }
}
