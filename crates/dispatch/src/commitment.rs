//! The search for a commitment. A linear day proposes, the cone program checks, and a relaxation bounds the cost.

use std::collections::HashMap;
use std::time::Instant;

use crate::continuous;
use crate::linear_day::{DayModel, FailureCosts, Margins, Stance};
use crate::plan::{Outcome, Status, relative_gap};
use crate::problem::Problem;
use crate::reservoirs;
use crate::settings::Settings;
use crate::solver::linear::Deadline;
use crate::solver::program::Budget;
use crate::terms::{Form, Span};

/// How often a guide's commitment may turn out to have no plan.
const MOST_GUIDES: usize = 4;
/// The relaxation proposes this many commitments, divided by how many times on or off is decided.
const PROPOSALS: usize = 3000;
/// The share of the time that is left which a search may take, so that its commitment can still be checked.
const SEARCH_SHARE: f64 = 0.6;

/// How the search for a commitment gets on.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// Of the best checked plan so far.
    pub cost: Option<f64>,
    /// No plan costs less.
    pub bound: Option<f64>,
}

impl Progress {
    /// The share of the cost that a better plan might save.
    pub fn gap(&self) -> Option<f64> {
        Some(relative_gap(self.cost?, self.bound?))
    }
}

struct Search<'a> {
    problem: &'a Problem,
    settings: Settings,
    budget: Budget,
    watch: &'a mut dyn FnMut(Progress),
    /// Each is device × step.
    tried: Vec<Vec<Vec<bool>>>,
    best: Option<Outcome>,
    /// Of those without a plan, the one that lacks the least.
    nearest: Option<Outcome>,
    bound: f64,
    /// Whether each commitment that was tried is known to be infeasible, or to cost no less than the best.
    is_sure: bool,
    iterations: usize,
    rounds: usize,
}

pub(crate) fn search(
    problem: &Problem,
    settings: &Settings,
    budget: Budget,
    watch: &mut dyn FnMut(Progress),
) -> Outcome {
    let mut search = Search {
        problem,
        settings: Settings {
            relax: false,
            commitment_gap: settings.commitment_gap.clamp(1e-7, 0.5),
            ..settings.clone()
        },
        budget,
        watch,
        tried: Vec::new(),
        best: None,
        nearest: None,
        bound: f64::NEG_INFINITY,
        is_sure: true,
        iterations: 0,
        rounds: 0,
    };
    search.follow_guides();
    if !search.is_done() {
        search.close_gap();
    }
    search.finish(settings)
}

fn missing_mw(outcome: &Outcome) -> f64 {
    match outcome.violations.is_empty() {
        true => f64::INFINITY,
        false => outcome
            .violations
            .iter()
            .map(|violation| violation.missing)
            .sum(),
    }
}

impl Search<'_> {
    fn cost(&self) -> Option<f64> {
        Some(self.best.as_ref()?.plan.as_ref()?.expected_cost)
    }

    fn progress(&self) -> Progress {
        let cost = self.cost();
        Progress {
            cost,
            bound: self
                .bound
                .is_finite()
                .then(|| self.bound.min(cost.unwrap_or(f64::INFINITY))),
        }
    }

    fn raise_bound(&mut self, bound: f64) {
        self.bound = self.bound.max(bound);
        let progress = self.progress();
        (self.watch)(progress);
    }

    fn is_done(&self) -> bool {
        let is_proved = self
            .progress()
            .gap()
            .is_some_and(|gap| gap <= self.settings.commitment_gap * (1.0 + 1e-9));
        is_proved
            || self.bound == f64::INFINITY
            || self.budget.is_late()
            || (self.best.is_some() && !self.settings.proves_gap)
    }

    fn deadline(&self) -> Deadline {
        let now = Instant::now();
        Some(
            now + self
                .budget
                .deadline?
                .saturating_duration_since(now)
                .mul_f64(SEARCH_SHARE),
        )
    }

    /// Until one gives a plan.
    fn follow_guides(&mut self) {
        let is_certain = self.problem.setup.uncertainty.is_certain();
        let gap = self.settings.commitment_gap * if is_certain { 0.8 } else { 0.5 };
        let mut margins = Margins::default();
        for round in 0..MOST_GUIDES {
            let mut guide = DayModel::new(
                self.problem,
                Stance::Guide(margins.clone()),
                Some(FailureCosts::above(self.problem)),
            );
            let relaxed = guide.relax(gap, self.deadline());
            let (choice, bound) = guide.choose(gap, f64::INFINITY, self.deadline());
            // Without uncertainty, a guide without margins leaves nothing out.
            if is_certain && round == 0 {
                self.raise_bound(relaxed.max(bound));
            }
            let Some(failed) = choice.and_then(|choice| self.try_out(choice.on)) else {
                return;
            };
            if round == 0 && self.is_hopeless() {
                return self.raise_bound(f64::INFINITY);
            }
            widen(&mut margins, &failed);
        }
    }

    /// Plans a commitment that is new. Gives its outcome if that has no plan.
    fn try_out(&mut self, on: Vec<Vec<bool>>) -> Option<Outcome> {
        if self.tried.contains(&on) {
            return None;
        }
        let committed = self.problem.committed(&on).ok()?;
        let mut outcome = reservoirs::solve(&committed, &self.settings, self.budget);
        outcome.settled.get_or_insert(committed);
        self.tried.push(on);
        self.iterations += outcome.iterations;
        self.rounds += outcome.rounds;
        self.is_sure &= matches!(outcome.status, Status::Optimal | Status::Infeasible);
        self.is_sure &=
            self.problem.setup.uncertainty.is_certain() || !self.problem.has_open_reservoirs();
        let Some(plan) = &outcome.plan else {
            if self
                .nearest
                .as_ref()
                .is_none_or(|nearest| missing_mw(&outcome) < missing_mw(nearest))
            {
                self.nearest = Some(outcome.clone());
            }
            return Some(outcome);
        };
        if self.cost().is_none_or(|cost| plan.expected_cost < cost) {
            self.best = Some(outcome);
        }
        self.raise_bound(f64::NEG_INFINITY);
        None
    }

    /// Whether there is no plan even if each unit may give anything from 0 on, and switch at any step.
    fn is_hopeless(&self) -> bool {
        if self.problem.has_open_reservoirs() {
            return false;
        }
        let mut loose = self.problem.clone();
        for (at, limit) in loose.limits.iter_mut().enumerate() {
            let form = self.problem.physics[at].form;
            let Some(switch) = form
                .injector()
                .and_then(|of| self.problem.injectors[of].switch.as_ref())
            else {
                continue;
            };
            let mut span = limit.span().or(Span::ZERO);
            if let Form::Change { .. } = form {
                let jump = switch.jumps[self.problem.quantities[at].step];
                span = span.or(jump.at_start(span)).or(jump.at_stop(span));
            }
            limit.low = span.low;
            limit.high = span.high;
        }
        continuous::solve(&loose, &self.settings, self.budget.loosened(1e-6)).status
            == Status::Infeasible
    }

    /// The relaxation, without the commitments that were tried, bounds all others and proposes the next.
    fn close_gap(&mut self) {
        let gap = self.settings.commitment_gap;
        let mut relaxation = DayModel::new(self.problem, Stance::Bound, None);
        let relaxed = relaxation.relax(gap, self.deadline());
        self.raise_bound(relaxed);
        let mut excluded = 0;
        for _ in 0..(PROPOSALS / relaxation.decisions().max(1)).max(1) {
            if self.is_done() {
                return;
            }
            for on in self.tried[excluded..].iter().filter(|_| self.is_sure) {
                relaxation.exclude(on);
            }
            excluded = self.tried.len();
            let cutoff = self
                .cost()
                .map_or(f64::INFINITY, |cost| cost - gap * cost.abs().max(1.0));
            let (choice, bound) = relaxation.choose(gap / 2.0, cutoff, self.deadline());
            self.raise_bound(bound);
            if let Some(choice) = choice.filter(|_| !self.is_done()) {
                self.try_out(choice.on);
            }
            if self.tried.len() == excluded {
                return;
            }
        }
    }

    fn finish(mut self, settings: &Settings) -> Outcome {
        let cost_bound = self.progress().bound;
        let outcome = match self.best.take() {
            Some(best) => Outcome { cost_bound, ..best },
            None => self.without_plan(settings),
        };
        Outcome {
            iterations: self.iterations,
            rounds: self.rounds,
            ..outcome
        }
    }

    fn without_plan(&mut self, settings: &Settings) -> Outcome {
        if self.budget.is_late()
            || (self.tried.is_empty()
                && self.budget.deadline.is_some()
                && self.bound < f64::INFINITY)
        {
            return Outcome::none(Status::OutOfTime, settings.method);
        }
        if self.tried.is_empty() {
            self.try_out(vec![
                vec![true; self.problem.setup.steps()];
                self.problem.device_count()
            ]);
            self.best = None;
        }
        let mut nearest = self
            .nearest
            .take()
            .unwrap_or(Outcome::none(Status::NotConverged, settings.method));
        if self.bound == f64::INFINITY {
            nearest.status = Status::Infeasible;
            nearest.held_too_long = self.held_too_long();
        }
        match &nearest.settled {
            Some(committed) if settings.relax && nearest.status == Status::Infeasible => {
                let relaxed = reservoirs::solve(committed, settings, self.budget);
                Outcome {
                    settled: relaxed.settled.clone().or(nearest.settled),
                    held_too_long: nearest.held_too_long,
                    ..relaxed
                }
            }
            // Another commitment may have a plan.
            _ if nearest.status == Status::Infeasible && self.bound < f64::INFINITY => Outcome {
                status: Status::NotConverged,
                ..nearest
            },
            _ => nearest,
        }
    }

    /// Empty unless the relaxation has a commitment without the minimum times, and none with them.
    fn held_too_long(&self) -> Vec<usize> {
        let mut hurrying = DayModel::hurrying(self.problem);
        hurrying.relax(0.1, self.deadline());
        let (choice, _) = hurrying.choose(0.1, f64::INFINITY, self.deadline());
        choice.map(|choice| choice.hurried).unwrap_or_default()
    }
}

/// Keeps free what a commitment lacked, and half as much again.
fn widen(margins: &mut Margins, failed: &Outcome) {
    let Some(problem) = &failed.settled else {
        return;
    };
    let mut flows_mw = HashMap::new();
    for violation in &failed.violations {
        let quantity = violation.quantity;
        let more_mw = 1.5 * violation.missing + 1.0;
        *margins.pool_mw.entry(quantity.step).or_default() += more_mw / problem.setup.lambda;
        let at = problem.position(quantity.kind, quantity.index, quantity.step);
        if at.is_some_and(|at| problem.physics[at].form.injector().is_none()) {
            let most_mw: &mut f64 = flows_mw.entry((quantity.kind, quantity.index)).or_default();
            *most_mw = most_mw.max(more_mw);
        }
    }
    for (flow, mw) in flows_mw {
        *margins.flow_mw.entry(flow).or_default() += mw;
    }
}
