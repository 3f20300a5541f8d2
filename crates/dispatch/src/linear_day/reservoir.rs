//! The level of a reservoir, and the σ that it can take.

use super::model::DayModel;
use super::stance::Stance;
use crate::solver::linear::{Term, Value, scaled};
use crate::terms::{Losses, Reservoir, Span};

/// A rule's plan pays this for each MWh through a lossy reservoir, so that it burns no free energy.
const BURNING_COST: f64 = 1e-3;

/// A reservoir after a step.
pub(super) struct Stored {
    mean_mwh: Value,
    std_mwh: Vec<Term>,
    /// What it has drawn along that step's summed deviation.
    along_mwh: Value,
}

impl Stored {
    pub fn initial(reservoir: Reservoir) -> Self {
        Self {
            mean_mwh: Value::Known(reservoir.initial_mwh.mean),
            std_mwh: vec![(reservoir.initial_mwh.std, Value::ONE)],
            along_mwh: Value::ZERO,
        }
    }
}

impl DayModel {
    /// level = retention·level − h·(a·x + b·|x|). A guide takes the σs to add up.
    pub(super) fn add_level(
        &mut self,
        of: usize,
        at: usize,
        reservoir: Reservoir,
        before: Stored,
    ) -> Stored {
        let step = self.problem.quantities[at].step;
        let cell = self.cells[of][step];
        let (losses, step_hours) = (reservoir.losses, self.problem.setup.step_hours);
        let price = if matches!(self.stance, Stance::Rule(_)) {
            BURNING_COST * step_hours
        } else {
            0.0
        };
        let size = self.program.amount(
            if losses.on_size > 0.0 {
                f64::INFINITY
            } else {
                0.0
            },
            price,
        );
        if size != Value::ZERO {
            self.program.at_least([(1.0, size), (-1.0, cell.mean)], 0.0);
            self.program.at_least([(1.0, size), (1.0, cell.mean)], 0.0);
        }
        let mut after = Stored {
            mean_mwh: self.program.variable(Span::ANY),
            std_mwh: scaled(&before.std_mwh, losses.retention).collect(),
            along_mwh: Value::ZERO,
        };
        let drawn = [
            (step_hours * losses.on_power, cell.mean),
            (step_hours * losses.on_size, size),
        ];
        self.program.equal(
            drawn
                .into_iter()
                .chain([(1.0, after.mean_mwh), (-losses.retention, before.mean_mwh)]),
            0.0,
        );
        if self.stance.is_guide() {
            after
                .std_mwh
                .push((step_hours * (losses.on_power + losses.on_size), cell.room));
        } else if matches!(self.stance, Stance::Bound) {
            let least_mwh = reservoir.initial_mwh.std * losses.retention.powi(step as i32 + 1);
            let std_mwh = self.program.variable(Span::new(
                least_mwh,
                self.problem.limits[at].std_max.max(least_mwh + 1e-9),
            ));
            after.along_mwh = self.add_along(of, step, losses, &before, std_mwh);
            after.std_mwh = vec![(1.0, std_mwh)];
        }
        self.add_level_limits(at, &after);
        after
    }

    /// Errors last, so a level that cancels one step's still holds most of that at the next:
    /// along ≥ retention·(ρ·along' − rest·σ') + h·slope·(what it cancels now), and |along| ≤ σ.
    fn add_along(
        &mut self,
        of: usize,
        step: usize,
        losses: Losses,
        before: &Stored,
        std_mwh: Value,
    ) -> Value {
        let (correlation, rest) = self.persistence(of, step);
        let step_hours = self.problem.setup.step_hours;
        let (along_mwh, cancelled) = (
            self.program.variable(Span::ANY),
            self.program.variable(Span::ANY),
        );
        for sign in [-1.0, 1.0] {
            self.program
                .at_most([(sign, along_mwh), (-1.0, std_mwh)], 0.0);
            self.program
                .at_most([(sign, cancelled), (-1.0, self.cells[of][step].room)], 0.0);
        }
        // The slope lies between a − b and a + b, so slope·x ≥ a·x − b·σ(x).
        let now = [
            (step_hours * losses.on_power, cancelled),
            (-step_hours * losses.on_size, self.cells[of][step].room),
        ];
        let kept = scaled(&before.std_mwh, -losses.retention * rest)
            .chain([(losses.retention * correlation, before.along_mwh)]);
        self.program
            .at_most(kept.chain(now).chain([(-1.0, along_mwh)]), 0.0);
        self.cells[of][step].along = cancelled;
        along_mwh
    }

    /// A band gives way at the price of an overload, and a capacity at more than that of lost load.
    fn add_level_limits(&mut self, at: usize, level: &Stored) {
        let (limit, machine) = (self.problem.limits[at], self.problem.physics[at].machine);
        let (lambda_low, lambda_high) = self.stance.lambdas(&limit);
        for (sign, lambda, bound, most) in [
            (-1.0, lambda_low, -limit.low, -machine.low),
            (1.0, lambda_high, limit.high, machine.high),
        ] {
            let mut excess = self.excess(|costs| 2.0 * costs.lost_load_per_mwh);
            if bound < most && excess != Value::ZERO {
                self.program
                    .at_most([(sign, level.mean_mwh), (-1.0, excess)], most);
                excess = self.excess(|costs| costs.overload_per_mwh);
            }
            self.program.at_most(
                scaled(&level.std_mwh, lambda).chain([(sign, level.mean_mwh), (-1.0, excess)]),
                bound,
            );
        }
    }
}
