//! How exact the passes must be. Where a pass is dear, less is asked.

use super::approximation::Approximation;
use crate::problem::Problem;
use crate::solver::program::Budget;

/// What an approximation may leave out of the cost, as a multiple of the solver's tolerance.
const COST_GAP: f64 = 10.0;
/// The same for losses, whose passes gain a digit more slowly.
const LOSS_GAP: f64 = 1000.0;
/// With more kinks than this over the day, a gap may be `LARGE_GAP`. Each step of a lossy reservoir is a kink.
const MANY_KINKS: usize = 500;
const LARGE_GAP: f64 = 10_000.0;
/// Uncertain losses take so many passes to come near their values.
const ROUGH_PASSES: usize = 3;

#[derive(Debug, Clone, Copy)]
pub(super) struct Standard {
    pub asked: Budget,
    pub cost_gap: f64,
    pub loss_gap: f64,
    has_many_losses: bool,
    is_certain: bool,
}

impl Standard {
    pub fn of(problem: &Problem, approximation: &Approximation, asked: Budget) -> Self {
        let is_many = |a_step: usize| a_step * problem.setup.steps() > MANY_KINKS;
        let has_many_kinks = is_many(
            problem
                .injectors
                .iter()
                .map(|injector| injector.cost.kinks.len())
                .sum(),
        );
        let has_many_losses = is_many(approximation.losses.len());
        Self {
            asked,
            cost_gap: if has_many_kinks { LARGE_GAP } else { COST_GAP },
            loss_gap: if has_many_kinks || has_many_losses {
                LARGE_GAP
            } else {
                LOSS_GAP
            },
            has_many_losses,
            is_certain: problem.setup.uncertainty.is_certain(),
        }
    }

    /// Of a pass, from 1. Digits far below what its approximation misses are left out.
    pub fn budget(&self, pass: usize) -> Budget {
        let missed = self.loss_gap * self.asked.tolerance;
        match (self.has_many_losses, self.is_certain) {
            (true, true) if pass == 1 => self.asked.loosened(10.0 * missed),
            (true, false) if pass <= ROUGH_PASSES => self.asked.loosened(missed),
            (true, false) => Budget {
                tolerance: missed / 100.0,
                ..self.asked
            },
            _ => self.asked,
        }
    }

    /// Without any σ the losses are piecewise linear, so a pass that finds its signs again needs no other to confirm it.
    pub fn trusts_signs(&self, pass: usize) -> bool {
        self.has_many_losses && self.is_certain && pass > 1
    }
}
