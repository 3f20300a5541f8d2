//! The rows of the devices, from the forms of their quantities.

use std::collections::HashMap;

use super::model::{Cell, Cut, DayModel};
use super::reservoir::Stored;
use super::stance::{FailureCosts, Stance};
use crate::problem::Problem;
use crate::solver::linear::{Linear, Term, Value, scaled};
use crate::terms::{Form, Jump, Limit, Moments, Span};

/// A quadratic cost starts with this many tangents.
const FIRST_TANGENTS: usize = 5;

impl DayModel {
    pub fn new(problem: &Problem, stance: Stance, failures: Option<FailureCosts>) -> Self {
        Self::build(problem, stance, failures, false)
    }

    /// Every limit holds but the minimum times, which give way at a high price.
    pub fn hurrying(problem: &Problem) -> Self {
        Self::build(problem, Stance::Bound, None, true)
    }

    fn build(
        problem: &Problem,
        stance: Stance,
        failures: Option<FailureCosts>,
        may_hurry: bool,
    ) -> Self {
        let steps = problem.setup.steps();
        let covariance = |step| {
            let factor = problem.setup.uncertainty.factor_at(step);
            factor.dot(&factor.t())
        };
        let mut model = Self {
            problem: problem.clone(),
            stance,
            failures,
            program: Linear::default(),
            cells: Vec::new(),
            cuts: vec![Vec::new(); steps],
            covariances: (0..steps).map(covariance).collect(),
            hurried: Vec::new(),
            open: HashMap::new(),
            watched: HashMap::new(),
        };
        for (injector, outputs) in problem
            .outputs()
            .iter()
            .enumerate()
            .take(problem.device_count())
        {
            model.add_cells(injector, outputs, may_hurry);
        }
        model.add_limits(problem);
        for step in 0..steps {
            model.add_balances(step);
            for group in 0..problem.grid.groups.len() {
                model.add_pool(group, step);
            }
        }
        model
    }

    fn add_cells(&mut self, i: usize, outputs: &[usize], may_hurry: bool) {
        let injector = self.problem.injectors[i].clone();
        let given = |step| {
            [
                Value::Known(f64::from(injector.is_on(step))),
                Value::ZERO,
                Value::ZERO,
            ]
        };
        let states = match &injector.switch {
            Some(switch) => self.add_switch(i, switch, may_hurry),
            None => (0..self.steps()).map(given).collect(),
        };
        let step_hours = self.problem.setup.step_hours;
        self.program
            .charge(Value::ONE, injector.switching_costs.iter().sum());
        self.cells.push(Vec::new());
        for (step, (&at, [on, start, stop])) in outputs.iter().zip(states).enumerate() {
            let limit = self.problem.limits[at];
            let range_mw = limit.span();
            let reach_mw = if injector.switch.is_some() {
                Span::new(limit.low.min(0.0), limit.high.max(0.0))
            } else {
                range_mw
            };
            let mean = self.program.variable(reach_mw);
            let room = self.program.amount(
                if limit.low < limit.high {
                    self.most_room_mw(i, step, &limit)
                } else {
                    0.0
                },
                0.0,
            );
            let bend = self.program.amount(
                if injector.cost.bends() && on != Value::ZERO {
                    f64::INFINITY
                } else {
                    0.0
                },
                step_hours,
            );
            self.program.charge(mean, step_hours * injector.c1(step));
            self.program.charge(on, step_hours * injector.cost.c0);
            self.cells[i].push(Cell {
                mean,
                room,
                along: room,
                on,
                start,
                stop,
                bend,
                range_mw,
            });
            self.add_first_tangents(i, step);
        }
    }

    fn most_room_mw(&self, i: usize, step: usize, limit: &Limit) -> f64 {
        let injector = &self.problem.injectors[i];
        let is_unit = injector.ports[0].weight > 0.0 && injector.reservoir().is_none();
        let has_room = match self.stance {
            Stance::Rule(rule) => is_unit && rule.load_share + rule.wind_share > 0.0,
            Stance::Guide(_) if injector.is_link() => false,
            Stance::Bound | Stance::Guide(_) => self.covariances[step].diag().sum() > 0.0,
        };
        match self.stance {
            _ if !has_room || !injector.responds => 0.0,
            Stance::Rule(_) => injector.reach_mw,
            _ => limit.std_max,
        }
    }

    fn add_first_tangents(&mut self, injector: usize, step: usize) {
        let cost = &self.problem.injectors[injector].cost;
        let range_mw = self.cells[injector][step]
            .range_mw
            .toward(Span::within(1e4));
        let mut points_mw: Vec<f64> = cost.kinks.iter().map(|kink| kink.at_mw + 1e-6).collect();
        if cost.c2 > 0.0 {
            let width_mw = (range_mw.high - range_mw.low) / (FIRST_TANGENTS - 1) as f64;
            points_mw.extend((0..FIRST_TANGENTS).map(|k| range_mw.low + k as f64 * width_mw));
        }
        for mw in points_mw {
            self.add_tangent(injector, step, Moments::certain(mw));
        }
    }

    fn add_limits(&mut self, problem: &Problem) {
        let mut stored: HashMap<usize, Stored> = HashMap::new();
        let mut ramps: HashMap<(usize, usize), Limit> = HashMap::new();
        for (at, physics) in problem.physics.iter().enumerate() {
            let (step, limit) = (problem.quantities[at].step, &problem.limits[at]);
            match physics.form {
                Form::Change { of, before_mw } => {
                    self.add_ramp(of, step, before_mw, limit);
                    ramps.insert((of, step), *limit);
                }
                Form::Stored(of) => {
                    let Some(reservoir) = problem.injectors[of].reservoir() else {
                        continue;
                    };
                    let before = stored
                        .remove(&of)
                        .unwrap_or_else(|| self.add_initial(of, at, reservoir));
                    stored.insert(of, self.add_level(of, at, reservoir, before));
                }
                Form::Remainder {
                    disturbance,
                    share,
                    cut,
                } => self.add_remainder(cut, step, disturbance, share, limit),
                Form::Output(_) | Form::Flow(_) => {}
            }
        }
        for (of, outputs) in problem.outputs().iter().enumerate() {
            for (step, &at) in outputs.iter().enumerate() {
                self.add_range(
                    of,
                    step,
                    &problem.limits[at],
                    [step, step + 1].map(|t| ramps.get(&(of, t))),
                );
            }
        }
    }

    fn jump(&self, of: usize, step: usize) -> Jump {
        let switch = self.problem.injectors[of].switch.as_ref();
        switch.map_or(Jump::default(), |switch| switch.jumps[step])
    }

    /// low·on ≤ mean − λ·room, and mean + λ·room ≤ high·on less what a start now or a stop next cannot reach.
    fn add_range(
        &mut self,
        of: usize,
        step: usize,
        limit: &Limit,
        [ramp, next_ramp]: [Option<&Limit>; 2],
    ) {
        let cell = self.cells[of][step];
        let switch = self.problem.injectors[of].switch.as_ref();
        if switch.is_none() && cell.room == Value::ZERO {
            return;
        }
        let runs_two_steps =
            switch.is_some_and(|switch| switch.min_up_steps > 1) && !self.may_hurry();
        let (lambda_low, lambda_high) = self.stance.lambdas(limit);
        if limit.low.is_finite() {
            self.program.at_least(
                [
                    (1.0, cell.mean),
                    (-lambda_low, cell.room),
                    (-limit.low, cell.on),
                ],
                0.0,
            );
        }
        if !limit.high.is_finite() {
            return;
        }
        // A ramp with a smaller λ has a row of its own.
        let is_as_wide = |ramp: &&Limit| {
            self.stance.lambdas(ramp).0.min(self.stance.lambdas(ramp).1) >= lambda_high
                || matches!(self.stance, Stance::Rule(_))
        };
        let short_mw = |jump_mw: f64| (limit.high - jump_mw).max(0.0);
        let start = ramp.filter(is_as_wide).map(|ramp| {
            (
                short_mw(self.jump(of, step).at_start(ramp.span()).high),
                cell.start,
            )
        });
        let stop = next_ramp.filter(is_as_wide).map(|ramp| {
            (
                short_mw(-self.jump(of, step + 1).at_stop(ramp.span()).low),
                self.cells[of][step + 1].stop,
            )
        });
        let [start, stop] =
            [start, stop].map(|term| term.filter(|term| term.0 > 0.0 && term.1 != Value::ZERO));
        let top = [
            (1.0, cell.mean),
            (lambda_high, cell.room),
            (-limit.high, cell.on),
        ];
        if runs_two_steps || start.is_none() || stop.is_none() {
            self.program
                .at_most(top.into_iter().chain(start).chain(stop), 0.0);
        } else {
            self.program.at_most(top.into_iter().chain(start), 0.0);
            self.program.at_most(top.into_iter().chain(stop), 0.0);
        }
    }

    fn may_hurry(&self) -> bool {
        self.hurried
            .first()
            .is_some_and(|&(_, hurry)| hurry != Value::ZERO)
    }

    fn add_ramp(&mut self, of: usize, step: usize, before_mw: f64, limit: &Limit) {
        let now = self.cells[of][step];
        let before = match step.checked_sub(1) {
            Some(before) => self.cells[of][before],
            None => Cell {
                mean: Value::Known(before_mw),
                room: Value::ZERO,
                range_mw: Span::point(before_mw),
                ..now
            },
        };
        let jump = self.jump(of, step);
        let (start_mw, stop_mw) = (jump.at_start(limit.span()), jump.at_stop(limit.span()));
        let (lambda_down, lambda_up) = self.stance.lambdas(limit);
        let rise = [(1.0, now.mean), (-1.0, before.mean)];
        let sides = [
            (
                1.0,
                limit.high,
                lambda_up,
                start_mw.high,
                stop_mw.high.min(-before.range_mw.low),
                now.range_mw.high - before.range_mw.low,
            ),
            (
                -1.0,
                -limit.low,
                lambda_down,
                -start_mw.low.max(now.range_mw.low),
                -stop_mw.low,
                before.range_mw.high - now.range_mw.low,
            ),
        ];
        for (sign, usual_mw, lambda, at_start_mw, at_stop_mw, widest_mw) in sides {
            // The rows of the range hold a ramp that is wider than it, and each start and stop from above 0.
            let is_held = step > 0
                && usual_mw >= widest_mw
                && now.range_mw.low.min(before.range_mw.low) >= 0.0;
            if (is_held || !usual_mw.is_finite()) && !jump.is_given() {
                continue;
            }
            let usual_mw = if usual_mw.is_finite() {
                usual_mw
            } else {
                widest_mw.max(0.0) + 1.0
            };
            let allowed = match self.problem.injectors[of].switch {
                Some(_) => [
                    (-usual_mw, now.on),
                    (usual_mw - at_start_mw.min(1e7), now.start),
                    (-at_stop_mw.min(1e7), now.stop),
                ],
                None => [
                    (-usual_mw, Value::ONE),
                    (0.0, Value::ZERO),
                    (0.0, Value::ZERO),
                ],
            };
            let excess = self.excess(|costs| costs.lost_load_per_mwh);
            for std in self.ramp_stds(of, step, now.room, before.room) {
                self.program.at_most(
                    scaled(&rise, sign)
                        .chain(scaled(&std, lambda))
                        .chain(allowed)
                        .chain([(-1.0, excess)]),
                    0.0,
                );
            }
        }
    }

    /// The σ of a change is the largest of these: at least |σ − σ'|, and with a correlation ρ between the two steps at
    /// most c·(σ + σ') + (1 − c)·|σ − σ'| for c = √((1 − ρ)/2).
    fn ramp_stds(&self, of: usize, step: usize, now: Value, before: Value) -> Vec<[Term; 2]> {
        let apart = match self.stance {
            Stance::Rule(_) => return vec![[(1.0, now), (0.0, before)]],
            Stance::Bound => 0.0,
            Stance::Guide(_) => ((1.0 - self.persistence(of, step).0) / 2.0).max(0.0).sqrt(),
        };
        let mut stds = vec![[(1.0, now), (2.0 * apart - 1.0, before)]];
        if before != Value::ZERO {
            stds.push([(2.0 * apart - 1.0, now), (1.0, before)]);
        }
        stds
    }

    fn add_remainder(
        &mut self,
        injector: usize,
        step: usize,
        disturbance: usize,
        share: f64,
        limit: &Limit,
    ) {
        let cell = self.cells[injector][step];
        let there_mw = share * self.covariances[step][[disturbance, disturbance]].sqrt();
        let left = self
            .program
            .amount(if there_mw > 0.0 { f64::INFINITY } else { 0.0 }, 0.0);
        let most_mw = if self.stance.is_guide() {
            there_mw
        } else {
            f64::INFINITY
        };
        self.program.within(
            [(1.0, cell.room), (1.0, left)],
            Span::new(there_mw, most_mw),
        );
        let mean_mw = share * self.problem.setup.uncertainty.mean_mw()[[disturbance, step]];
        self.program.at_most(
            [(1.0, cell.mean), (limit.lambda_low, left)],
            mean_mw - limit.low,
        );
        self.program.at_least(
            [(1.0, cell.mean), (-limit.lambda_high, left)],
            mean_mw - limit.high,
        );
        self.cuts[step].push(Cut {
            injector,
            disturbance,
            there_mw,
            left,
        });
    }

    fn add_balances(&mut self, step: usize) {
        let grid = self.problem.grid.clone();
        for &island in grid.groups.iter().flat_map(|group| &group.islands) {
            let mut supply = self.weighted_means(grid.balance.row(island), step);
            supply.push((1.0, self.excess(|costs| costs.lost_load_per_mwh)));
            supply.push((-1.0, self.excess(|costs| costs.lost_load_per_mwh)));
            self.program.equal(supply, grid.demand_mw[[island, step]]);
        }
    }
}
