//! Which of a group's devices can move, and at which steps.

use super::approximation::Approximation;
use super::units::peak_demand_mw;
use crate::problem::{Group, Problem};
use crate::terms::Span;

/// A range below this share of the demand, as of the sun at dawn, leaves a solver no interior and is worth nothing.
const SLIVER: f64 = 2e-9;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Freedom {
    Free,
    /// It answers no germ.
    MeanOnly,
    /// At this many MW.
    Pinned(f64),
}

impl Freedom {
    pub fn pinned_mw(self) -> Option<f64> {
        match self {
            Freedom::Pinned(mw) => Some(mw),
            Freedom::Free | Freedom::MeanOnly => None,
        }
    }
}

/// Injectors are named by their rows in the policy.
#[derive(Debug, Clone)]
pub(super) struct Members {
    /// Those that can move at some step, the reservoirs last. Each has a chain of variables.
    pub moving: Vec<usize>,
    pub first_reservoir: usize,
    pub disturbances: Vec<usize>,
    /// Injector × step; empty outside the group.
    pub freedom: Vec<Vec<Freedom>>,
}

impl Members {
    pub fn of(problem: &Problem, group: &Group, approximation: &Approximation) -> Self {
        let outputs = problem.outputs();
        let mut freedom = vec![Vec::new(); problem.device_count()];
        let sliver_mw = SLIVER * peak_demand_mw(problem, group);
        for &i in &group.devices {
            freedom[i] = freedom_of(problem, i, &outputs[i], approximation, sliver_mw);
        }
        let is_here = |j: &usize| {
            group
                .islands
                .iter()
                .any(|&island| problem.grid.balance[[island, *j]] != 0.0)
        };
        let disturbances: Vec<usize> = (problem.device_count()..problem.injectors.len())
            .filter(is_here)
            .collect();
        let mut is_uncertain = false;
        for step in 0..problem.setup.steps() {
            is_uncertain |= disturbances.iter().any(|j| {
                problem
                    .setup
                    .uncertainty
                    .std_mw(j - problem.device_count(), step)
                    > 0.0
            });
            free_one(problem, group, &mut freedom, step, is_uncertain);
        }
        let moves = |i: &usize| freedom[*i].iter().any(|step| step.pinned_mw().is_none());
        let (mut moving, reservoirs): (Vec<usize>, Vec<usize>) = group
            .devices
            .iter()
            .copied()
            .filter(moves)
            .partition(|&i| problem.injectors[i].reservoir().is_none());
        let first_reservoir = moving.len();
        moving.extend(reservoirs);
        Self {
            moving,
            first_reservoir,
            disturbances,
            freedom,
        }
    }

    /// 0 where it can move, since its variables then hold all of its output.
    pub fn pinned_mw(&self, injector: usize, step: usize) -> f64 {
        self.freedom[injector][step].pinned_mw().unwrap_or(0.0)
    }
}

fn freedom_of(
    problem: &Problem,
    i: usize,
    outputs: &[usize],
    approximation: &Approximation,
    sliver_mw: f64,
) -> Vec<Freedom> {
    let injector = &problem.injectors[i];
    let is_capped = approximation
        .losses
        .get(&i)
        .is_some_and(|losses| losses.steps.iter().all(|step| step.std_max_mw < 1e-6));
    let moving = if injector.responds && !is_capped {
        Freedom::Free
    } else {
        Freedom::MeanOnly
    };
    let can_be_pinned = injector.reservoir().is_none() && !injector.is_link();
    let is_point = |at: usize| problem.limits[at].low == problem.limits[at].high;
    let is_sliver = |span: Span| (0.0..=sliver_mw).contains(&(span.high - span.low));
    let is_scheduled = outputs.iter().all(|&at| is_point(at));
    let is_held = approximation.held.contains(&i);
    // A rule that fixes a few steps stays a limit, so that it can give way in a plan of least violation.
    let at_step = |&at: &usize| {
        let machine = problem.physics[at].machine;
        let is_pinned =
            is_held || is_scheduled || (is_sliver(problem.limits[at].span()) && is_sliver(machine));
        if can_be_pinned && is_pinned {
            Freedom::Pinned(problem.limits[at].low)
        } else {
            moving
        }
    };
    outputs.iter().map(at_step).collect()
}

/// The balance needs a variable. Its limits still hold it where it was.
fn free_one(
    problem: &Problem,
    group: &Group,
    freedom: &mut [Vec<Freedom>],
    step: usize,
    is_uncertain: bool,
) {
    let rank = |i: &usize| match freedom[*i][step] {
        Freedom::Free => 2,
        Freedom::MeanOnly => {
            if is_uncertain {
                1
            } else {
                2
            }
        }
        Freedom::Pinned(_) => 0,
    };
    let sources = group
        .devices
        .iter()
        .copied()
        .filter(|&i| !problem.injectors[i].is_link());
    let is_fit = |i: &usize| {
        (
            rank(i),
            problem.injectors[*i].is_on(step),
            problem.injectors[*i].range_mw > 0.0,
        )
    };
    let Some(freest) = sources.max_by_key(is_fit).filter(|i| rank(i) < 2) else {
        return;
    };
    match problem.injectors[freest].reservoir() {
        Some(_) => freedom[freest].fill(Freedom::Free),
        None => freedom[freest][step] = Freedom::Free,
    }
}
