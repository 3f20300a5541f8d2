//! A quantity in per unit, which a round may take into its cone program.

use crate::math::gaussian::Cells;
use crate::solver::program::Row;
use crate::terms::{Limit, Moments, Side, Span};

/// What a quantity is made of, besides its fixed part.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Source {
    /// A chain's row.
    Level(usize),
    /// Its change since the step before.
    Change(usize),
    /// A chain's row, and a share of the deviation in a row of the group's disturbances.
    Remainder {
        chain: usize,
        disturbance: usize,
        share: f64,
    },
    /// A row of the group's PTDF.
    Line(usize),
}

#[derive(Debug, Clone)]
pub(super) struct Candidate {
    /// Its position in the problem.
    pub quantity: usize,
    pub step: usize,
    pub limit: Limit,
    pub source: Source,
    pub gain: f64,
    /// The mean and σ that are there without the variables and the answered germs.
    pub fixed: Moments,
    pub machine: Span,
    /// In the plan of least violation: what a unit past its limit weighs, and one past its machine's.
    pub weight: f64,
    pub machine_weight: f64,
    /// Whether Clarabel does better to leave it out until it breaks.
    pub is_seldom_binding: bool,
    /// The part of the cost that bends.
    pub hinges: Vec<Row>,
}

impl Candidate {
    pub fn is_line(&self) -> bool {
        matches!(self.source, Source::Line(_))
    }

    pub fn add_rows(&self, is_elastic: bool, rows: &mut Vec<Row>) {
        let limit = self.limit;
        let sides = [
            (
                Side::Low,
                -1.0,
                limit.lambda_low,
                -limit.low,
                -self.machine.low,
            ),
            (
                Side::High,
                1.0,
                limit.lambda_high,
                limit.high,
                self.machine.high,
            ),
            (Side::Std, 0.0, 1.0, limit.std_max, f64::INFINITY),
        ];
        for (side, on_mean, on_std, bound, machine) in
            sides.into_iter().filter(|side| side.3.is_finite())
        {
            let weight = match side {
                Side::Std => 1.0,
                _ if bound >= machine => self.machine_weight,
                _ => self.weight,
            };
            let row = Row {
                on_mean,
                on_std,
                bound,
                penalty: is_elastic.then_some(weight),
                side: Some(side),
            };
            rows.push(row);
            // A band that gives way must not take the machine's limit with it.
            if is_elastic && bound < machine && machine.is_finite() {
                rows.push(Row {
                    bound: machine,
                    penalty: Some(self.machine_weight),
                    ..row
                });
            }
        }
        if !is_elastic {
            rows.extend(&self.hinges);
        }
    }

    /// Adds rise·E(direction·x − at)⁺ to the cost. Without cells, it is taken at the mean.
    pub fn add_hinge(&mut self, direction: f64, at: f64, rise: f64, cells: Option<&Cells>) {
        let row = |probability: f64, on_std: f64| Row {
            on_mean: direction,
            on_std,
            bound: at,
            penalty: Some(rise * probability),
            side: None,
        };
        let is_felt = |row: &Row| row.penalty > Some(1e-10);
        match cells {
            Some(cells) => self.hinges.extend(
                cells
                    .cells()
                    .iter()
                    .map(|cell| row(cell.probability, cell.mean))
                    .filter(is_felt),
            ),
            None => self.hinges.extend(Some(row(1.0, 0.0)).filter(is_felt)),
        }
    }
}
