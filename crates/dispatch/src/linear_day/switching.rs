//! On and off: starts, stops and minimum times.

use super::model::DayModel;
use crate::solver::linear::Value;
use crate::terms::Switch;

/// In the search for the minimum times that rule out a plan: the cost of one step too few.
const HURRY_COST: f64 = 1e7;

impl DayModel {
    /// Gives on, start and stop at each step.
    pub(super) fn add_switch(
        &mut self,
        injector: usize,
        switch: &Switch,
        may_hurry: bool,
    ) -> Vec<[Value; 3]> {
        let mut states: Vec<[Value; 3]> = Vec::new();
        let mut was_on = switch.was_on.map(|was_on| Value::Known(f64::from(was_on)));
        for step in 0..self.steps() {
            let on = self.program.binary();
            let (mut start, mut stop) = (Value::ZERO, Value::ZERO);
            if let Some(was_on) = was_on {
                start = self.program.amount(1.0, switch.start_cost);
                stop = self.program.amount(1.0, switch.stop_cost);
                self.program
                    .equal([(1.0, on), (-1.0, was_on), (-1.0, start), (1.0, stop)], 0.0);
            }
            states.push([on, start, stop]);
            was_on = Some(on);

            let hurry = self
                .program
                .amount(if may_hurry { f64::INFINITY } else { 0.0 }, HURRY_COST);
            self.hurried.push((injector, hurry));
            let is_held =
                |was_on: bool| f64::from(step < switch.held_steps && switch.was_on == Some(was_on));
            // Σ recent starts ≤ on, and Σ recent stops ≤ 1 − on.
            let recent = |steps: usize, part: usize| {
                states
                    .iter()
                    .rev()
                    .take(steps.max(1))
                    .map(move |state| (1.0, state[part]))
            };
            self.program.at_most(
                recent(switch.min_up_steps, 1).chain([(-1.0, on), (-1.0, hurry)]),
                -is_held(true),
            );
            self.program.at_most(
                recent(switch.min_down_steps, 2).chain([(1.0, on), (-1.0, hurry)]),
                1.0 - is_held(false),
            );
        }
        states
    }

    /// Rules out one commitment: injector × step.
    pub fn exclude(&mut self, on: &[Vec<bool>]) {
        let decided = self
            .cells
            .iter()
            .flatten()
            .zip(on.iter().flatten())
            .filter(|(cell, _)| matches!(cell.on, Value::Column(_)));
        let differences = decided.flat_map(|(cell, &was_on)| match was_on {
            true => [(1.0, Value::ONE), (-1.0, cell.on)],
            false => [(0.0, Value::ONE), (1.0, cell.on)],
        });
        self.program.at_least(differences, 1.0);
    }
}
