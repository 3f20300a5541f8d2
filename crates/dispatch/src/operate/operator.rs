//! Set points that can be carried out, step by step. docs/operating.md gives the order of what they keep.

use ndarray::{Array2, ArrayView2};

use super::reach::{Fleet, Freedom};
use super::step::{Allowed, Goal, SetPoints, Step};
use crate::error::{Error, require};
use crate::linear_day::FailureCosts;
use crate::problem::Problem;

/// A smaller imbalance or overload is a solver's rounding.
const ROUNDING_MW: f64 = 1e-4;
/// And so is a smaller loss at one bus.
const NO_LOSS_MW: f64 = 1e-6;

/// What an operator wants, once the machines' limits hold.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Aim {
    /// The least unserved or spilled, then the least overload, and then the set points nearest to those asked for.
    AsAsked,
    /// The least cost of the step, with its failures. Storage keeps to what is asked unless load would be lost.
    LeastCost(FailureCosts),
}

/// The steps as they were carried out. Each matrix has a column a step.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Operation {
    /// A row an injector.
    pub injections_mw: Array2<f64>,
    /// A row a bus: demand that is not met.
    pub unserved_mw: Array2<f64>,
    /// A row a bus: power that has nowhere to go.
    pub spilled_mw: Array2<f64>,
    /// A row a branch: its flow past its limit.
    pub overload_mw: Array2<f64>,
}

impl Problem {
    /// Carries out `asked_mw`, which is injector × step from the first on, with the disturbances as they were measured.
    /// Every machine's limit holds, and no step depends on a later one.
    pub fn operate(&self, asked_mw: ArrayView2<f64>, aim: Aim) -> Result<Operation, Error> {
        let steps = asked_mw.ncols();
        require(
            asked_mw.nrows() == self.injectors.len()
                && steps <= self.setup.steps()
                && asked_mw.iter().all(|mw| mw.is_finite()),
            "the set points need a finite row an injector, and at most the plan's steps",
        )?;
        require(
            !self.has_commitment(),
            "the commitment must be decided before a day is operated",
        )?;
        let mut operation = Operation {
            injections_mw: asked_mw.to_owned(),
            unserved_mw: Array2::zeros((self.case.buses.len(), steps)),
            spilled_mw: Array2::zeros((self.case.buses.len(), steps)),
            overload_mw: Array2::zeros((self.case.branches.len(), steps)),
        };
        let mut fleet = Fleet::new(self);
        for (t, asked_mw) in asked_mw.columns().into_iter().enumerate() {
            let freedoms = fleet.freedoms(t, asked_mw);
            let mut step = Step {
                problem: self,
                step: t,
                asked_mw,
                spans_mw: freedoms.iter().map(|freedom| freedom.possible_mw).collect(),
                watched: Vec::new(),
            };
            let points = match aim {
                Aim::AsAsked => safest(&mut step, &freedoms),
                Aim::LeastCost(costs) => step
                    .solve(Goal::Cheapest(costs), Allowed::ANYTHING)
                    .or_else(|| safest(&mut step, &freedoms)),
            };
            let points = points.ok_or_else(|| {
                Error::Invalid(format!("no set points were found for step {}", t + 1))
            })?;
            fleet.carry_out(t, &points.injections_mw.to_vec());
            operation.record(t, &points);
        }
        Ok(operation)
    }
}

/// A reservoir stays able to reach its band, unless that would lose load or overload a line.
fn safest(step: &mut Step, freedoms: &[Freedom]) -> Option<SetPoints> {
    step.spans_mw = freedoms.iter().map(|freedom| freedom.proper_mw).collect();
    let as_asked = step.as_asked();
    if step.imbalance_mw(&as_asked) <= ROUNDING_MW
        && as_asked.overload_mw.iter().all(|&mw| mw <= ROUNDING_MW)
    {
        return Some(as_asked);
    }
    if let Some(nearest) = step.solve(Goal::Nearest, Allowed::NOTHING) {
        return Some(nearest);
    }
    step.spans_mw = freedoms.iter().map(|freedom| freedom.possible_mw).collect();
    let least_lost = step.solve(Goal::LeastLost, Allowed::ANYTHING)?;
    let mut allowed = Allowed {
        lost_mw: with_room(least_lost.unserved_mw.sum() + least_lost.spilled_mw.sum()),
        ..Allowed::ANYTHING
    };
    let Some(least_overload) = step.solve(Goal::LeastOverload, allowed) else {
        return Some(least_lost);
    };
    allowed.overload_mw = with_room(least_overload.overload_mw.sum());
    Some(step.solve(Goal::Nearest, allowed).unwrap_or(least_overload))
}

/// An optimum as the next program's limit, which needs an interior.
fn with_room(least_mw: f64) -> f64 {
    if least_mw < 1e-7 {
        0.0
    } else {
        least_mw + 1e-5 + 1e-8 * least_mw
    }
}

impl Operation {
    fn record(&mut self, step: usize, points: &SetPoints) {
        let above = |least_mw: f64| move |mw: f64| if mw > least_mw { mw } else { 0.0 };
        self.injections_mw
            .column_mut(step)
            .assign(&points.injections_mw);
        self.unserved_mw
            .column_mut(step)
            .assign(&points.unserved_mw.mapv(above(NO_LOSS_MW)));
        self.spilled_mw
            .column_mut(step)
            .assign(&points.spilled_mw.mapv(above(NO_LOSS_MW)));
        self.overload_mw
            .column_mut(step)
            .assign(&points.overload_mw.mapv(above(ROUNDING_MW)));
    }
}
