//! Limits are added as they are violated, and idle devices woken as they would gain by it. The last round is optimal
//! for the whole group, and an infeasible round without idle devices proves it infeasible.

use std::collections::HashMap;
use std::sync::Arc;

use super::candidate::Candidate;
use super::idleness;
use super::scaled::ScaledGroup;
use super::screen::{NEAR, Near};
use crate::problem::Problem;
use crate::settings::Method;
use crate::solver::program::{Budget, ConeProgram, Fixed, Solution, Verdict};
use crate::solver::structured::Checkpoint;
use crate::solver::{clarabel, structured};

/// A limit that was left out may be broken by this much, in per unit.
const VIOLATED: f64 = 1e-8;
/// A step takes in this many lines a round, and half as many again as it has.
const LINES_A_ROUND: usize = 40;
/// With a broken limit come those within this share of their range. Without germs a line costs less, and more come.
const TAKEN: f64 = 0.01;
const TAKEN_WITHOUT_GERMS: f64 = 0.04;
/// The share of the way to the first broken limit from which the next round goes on.
const TO_BROKEN: f64 = 0.7;
/// Above this gap much is still to move, and a round with germs ends only for a limit that is broken by far.
const EARLY_GAP: f64 = 3e-2;

pub(super) struct Rounds<'a> {
    group: &'a ScaledGroup,
    method: Method,
    budget: Budget,
    active: Vec<bool>,
    /// The lines that have left the program once, and so stay if they come back.
    has_left: Vec<bool>,
    idle: Vec<Fixed>,
    checkpoint: Option<Checkpoint>,
    pub iterations: usize,
    pub count: usize,
}

/// Where a pass ended with a group.
pub(super) struct Ending {
    moving: Vec<usize>,
    fixed: usize,
    idle: Vec<Fixed>,
    checkpoint: Checkpoint,
}

impl<'a> Rounds<'a> {
    pub fn new(group: &'a ScaledGroup, method: Method, budget: Budget) -> Self {
        // A limit on a chain costs the structured solver next to nothing.
        let is_left_out = |candidate: &Candidate| match method {
            Method::Clarabel => candidate.is_seldom_binding,
            _ => candidate.is_line(),
        };
        let active = group
            .candidates
            .iter()
            .map(|candidate| !is_left_out(candidate))
            .collect();
        Self {
            group,
            method,
            budget,
            active,
            has_left: vec![false; group.candidates.len()],
            idle: Vec::new(),
            checkpoint: None,
            iterations: 0,
            count: 0,
        }
    }

    /// Takes the lines that are near, and the devices that are idle, from the optimum of a likeness of the group.
    pub fn guess(&mut self, problem: &Problem) {
        let sketch = self.group.sketch(problem);
        let budget = Budget {
            tolerance: 1e-5,
            feasibility: 1e-5,
            ..self.budget
        };
        let (program, solution) = Rounds::new(&sketch, self.method, budget).solve(false);
        if solution.verdict == Verdict::Solved {
            for near in sketch
                .near(&solution.variables, &self.active)
                .iter()
                .filter(|near| near.closeness > -TAKEN)
            {
                self.active[near.candidate] = true;
            }
            self.idle = idleness::guess(self.group, problem, &program, &solution);
        }
    }

    /// Goes on from an earlier pass, if that had the same variables. Gives whether it does.
    pub fn follow(&mut self, ending: Option<Ending>) -> bool {
        let is_alike = |ending: &Ending| {
            ending.moving == self.group.members.moving && ending.fixed == self.group.fixed.len()
        };
        let Some(Ending {
            idle, checkpoint, ..
        }) = ending.filter(is_alike)
        else {
            return false;
        };
        self.idle = idle;
        self.checkpoint = Some(checkpoint.of_optimum());
        true
    }

    pub fn ending(self) -> Option<Ending> {
        Some(Ending {
            moving: self.group.members.moving.clone(),
            fixed: self.group.fixed.len(),
            idle: self.idle,
            checkpoint: self.checkpoint?,
        })
    }

    /// Takes in the quantities that an earlier pass needed.
    pub fn take_needed(&mut self, is_needed: &[bool]) {
        for (active, candidate) in self.active.iter_mut().zip(&self.group.candidates) {
            *active |= is_needed[candidate.quantity];
        }
    }

    pub fn note_needed(&self, is_needed: &mut [bool]) {
        for (&active, candidate) in self.active.iter().zip(&self.group.candidates) {
            is_needed[candidate.quantity] = active;
        }
    }

    pub fn solve(&mut self, is_elastic: bool) -> (Arc<ConeProgram>, Solution) {
        // The least violation is reported to far fewer digits than a cost.
        let mut budget = if is_elastic {
            self.budget.loosened(1e-7)
        } else {
            self.budget
        };
        loop {
            let program = Arc::new(self.group.program(&self.active, &self.idle, is_elastic));
            let (earlier, mut near) = (self.checkpoint.take(), None);
            let is_guessed = earlier.is_some() || !self.idle.is_empty();
            let (solution, checkpoint) = match self.method {
                Method::Clarabel => (clarabel::solve(&program, &budget), None),
                _ => structured::solve(&program, earlier, &budget, &mut |solution| {
                    self.interruption(solution, &mut near)
                }),
            };
            self.iterations += solution.iterations;
            self.count += 1;
            match solution.verdict {
                Verdict::Solved if !self.needs_more(&solution, &mut near) => {
                    self.checkpoint = checkpoint.filter(|_| !is_elastic);
                    return (program, solution);
                }
                Verdict::Solved | Verdict::Interrupted => {
                    let near = near.unwrap_or_default();
                    self.checkpoint = checkpoint;
                    self.idle = idleness::still_idle(&solution.strains, self.group.widths.len());
                    if self.method != Method::Clarabel && !self.group.has_germs() {
                        self.let_go(&near);
                    }
                    self.take_in(near);
                }
                Verdict::Unbounded if self.active.contains(&false) => self.active.fill(true),
                Verdict::Stalled if is_guessed => self.idle.clear(),
                Verdict::Stalled if self.method != Method::Clarabel && !budget.is_cautious => {
                    budget.is_cautious = true
                }
                Verdict::Infeasible if !self.idle.is_empty() => self.idle.clear(),
                _ => return (program, solution),
            }
        }
    }

    /// If the solution needs more, the share of the step to it that breaks nothing yet.
    fn interruption(&self, solution: &Solution, near: &mut Option<Vec<Near>>) -> Option<f64> {
        let before = near.take();
        let is_early = solution.relative_gap > EARLY_GAP && self.group.has_germs();
        let is_urgent = |near: &Near| self.is_broken(near) && near.closeness > NEAR;
        if !self.needs_more(solution, near) || (is_early && !near.iter().flatten().any(is_urgent)) {
            return None;
        }
        let Some(before) = before.filter(|_| !idleness::is_wrong(&solution.strains)) else {
            return Some(0.0);
        };
        let before: HashMap<usize, f64> = before
            .iter()
            .map(|near| (near.candidate, near.closeness))
            .collect();
        let broken = near.iter().flatten().filter(|near| self.is_broken(near));
        // An excess is convex along a step.
        let until_broken = broken.map(|now| {
            let room = -before.get(&now.candidate).copied().unwrap_or(-NEAR);
            room.max(0.0) / (room.abs() + now.closeness)
        });
        Some(TO_BROKEN * until_broken.fold(1.0, f64::min))
    }

    fn is_broken(&self, near: &Near) -> bool {
        !self.active[near.candidate] && near.excess > VIOLATED
    }

    /// Leaves in `near` the limits that the solution comes near.
    fn needs_more(&self, solution: &Solution, near: &mut Option<Vec<Near>>) -> bool {
        let is_whole = !self.active.contains(&false);
        let near = near.insert(if is_whole {
            Vec::new()
        } else {
            self.group.near(&solution.variables, &self.active)
        });
        near.iter().any(|near| self.is_broken(near)) || idleness::is_wrong(&solution.strains)
    }

    /// Of the lines that are not near. The first points of a solve break many that never bind.
    fn let_go(&mut self, near: &[Near]) {
        let mut stays = self.has_left.clone();
        for near in near {
            stays[near.candidate] = true;
        }
        for (at, candidate) in self.group.candidates.iter().enumerate() {
            if self.active[at] && candidate.is_line() && !stays[at] {
                self.active[at] = false;
                self.has_left[at] = true;
            }
        }
    }

    fn take_in(&mut self, mut near: Vec<Near>) {
        let taken = if self.group.has_germs() {
            TAKEN
        } else {
            TAKEN_WITHOUT_GERMS
        };
        near.retain(|near| !self.active[near.candidate] && near.closeness > -taken);
        near.sort_by(|a, b| b.closeness.total_cmp(&a.closeness));
        let mut room = self.room_for_lines();
        for Near { candidate: at, .. } in near {
            let candidate = &self.group.candidates[at];
            if !candidate.is_line() || room[candidate.step] > 0 {
                room[candidate.step] -= usize::from(candidate.is_line());
                self.active[at] = true;
            }
        }
    }

    /// By step.
    fn room_for_lines(&self) -> Vec<usize> {
        let mut lines = vec![0; self.group.widths.len()];
        for (candidate, &active) in self.group.candidates.iter().zip(&self.active) {
            lines[candidate.step] += usize::from(active && candidate.is_line());
        }
        lines
            .into_iter()
            .map(|count| LINES_A_ROUND + count / 2)
            .collect()
    }
}
