//! The level of a reservoir, and the σ that it can take.

use super::model::{DayModel, OpenPicks};
use super::stance::Stance;
use crate::solver::linear::{Term, Value, scaled};
use crate::terms::{Losses, Picks, Reservoir, Span};

/// A rule's plan pays this for each MWh through a lossy reservoir, so that it burns no free energy.
/// It pays half as much for a MWh that it spills.
const BURNING_COST: f64 = 1e-3;

/// What is spilled is rounded up by this, so that the last digits of the program cannot overfill a reservoir.
const SPILL_MARGIN_MW: f64 = 1e-5;

/// A reservoir after a step.
pub(super) struct Stored {
    mean_mwh: Value,
    std_mwh: Vec<Term>,
    /// What it has drawn along that step's summed deviation.
    along_mwh: Value,
}

impl DayModel {
    /// `at` is the position of its first level.
    pub(super) fn add_initial(&mut self, of: usize, at: usize, reservoir: Reservoir) -> Stored {
        let initial_mwh = match reservoir.picks_initial {
            true => self.program.variable(self.problem.physics[at].machine),
            false => Value::Known(reservoir.initial_mwh.mean),
        };
        self.open.insert(
            of,
            OpenPicks {
                initial_mwh,
                spill_mw: Vec::new(),
            },
        );
        Stored {
            mean_mwh: initial_mwh,
            std_mwh: vec![(reservoir.initial_mwh.std, Value::ONE)],
            along_mwh: Value::ZERO,
        }
    }

    /// By injector.
    pub(super) fn picks(&self, point: &[f64]) -> Vec<Picks> {
        let picks_of = |of: usize| {
            let open = self.open.get(&of)?;
            let rounded = |(step, spill): (usize, &Value)| match spill.at(point) {
                mw if mw < SPILL_MARGIN_MW => 0.0,
                mw => (mw + SPILL_MARGIN_MW).min(self.problem.injectors[of].inflow_mw(step)),
            };
            Some(Picks {
                initial_mwh: open.initial_mwh.at(point),
                spill_mw: open.spill_mw.iter().enumerate().map(rounded).collect(),
            })
        };
        (0..self.cells.len())
            .map(|of| picks_of(of).unwrap_or_default())
            .collect()
    }

    /// level = retention·level + h·(inflow − spill − a·x − b·|x|). A guide takes the σs to add up.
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
        let inflow_mw = self.problem.injectors[of].inflow_mw(step);
        let most_spill_mw = if reservoir.picks_spill {
            inflow_mw
        } else {
            0.0
        };
        let spill_mw = self.program.amount(most_spill_mw, price / 2.0);
        let drawn = [
            (step_hours, spill_mw),
            (step_hours * losses.on_power, cell.mean),
            (step_hours * losses.on_size, size),
        ];
        self.program.equal(
            drawn
                .into_iter()
                .chain([(1.0, after.mean_mwh), (-losses.retention, before.mean_mwh)]),
            step_hours * inflow_mw,
        );
        if let Some(open) = self.open.get_mut(&of) {
            open.spill_mw.push(spill_mw);
            if reservoir.picks_initial && step + 1 == self.problem.setup.steps() {
                self.program
                    .equal([(1.0, after.mean_mwh), (-1.0, open.initial_mwh)], 0.0);
            }
        }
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
