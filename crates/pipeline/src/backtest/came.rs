//! What came on a day, as injections, and how much of the day counts.

use gustflow_dispatch::Problem;
use ndarray::{Array2, ArrayView2};

use crate::base::clock::midnight;
use crate::planning::DayInputs;

pub(super) struct Came {
    /// Disturbance × step, with the mean in each gap.
    pub mw: Array2<f64>,
    /// Before the first gap.
    pub known_steps: usize,
    /// Before the next midnight.
    pub own_steps: usize,
    pub reaches_next_day: bool,
}

impl Came {
    /// Whether each of its own steps was measured.
    pub fn is_whole(&self) -> bool {
        self.known_steps >= self.own_steps
    }

    /// `actual_mw` is series × step, with NaN for a gap.
    pub fn new(inputs: DayInputs, problem: &Problem, actual_mw: ArrayView2<f64>) -> Self {
        let (study, horizon) = (inputs.study, inputs.horizon);
        let mut mw = problem.setup().uncertainty.mean_mw().to_owned();
        let mut known_steps = horizon.steps();
        for ((j, t), &actual) in actual_mw.indexed_iter() {
            if actual.is_nan() {
                known_steps = known_steps.min(t);
            } else {
                mw[[study.given.len() + j, t]] = study.measured[j].sign() * actual;
            }
        }
        let zone = study.timing.timezone;
        let next_day = horizon
            .start
            .and_then(|start| start.with_timezone(&zone).date_naive().succ_opt());
        let next_start = next_day.map(|day| midnight(day, zone));
        let own_steps = (1..horizon.steps())
            .find(|&t| horizon.time(t) >= next_start)
            .unwrap_or(horizon.steps());
        Self {
            mw,
            known_steps,
            own_steps,
            reaches_next_day: horizon.time(own_steps) >= next_start,
        }
    }
}
