//! Limits are added as they are violated. The last round is optimal for the whole group, and an infeasible round
//! proves it infeasible.

use super::candidate::Candidate;
use super::scaled::ScaledGroup;
use crate::math::CausalMatrix;
use crate::settings::Method;
use crate::solver::program::{Budget, ConeProgram, Solution, Verdict};
use crate::solver::{clarabel, structured};
use crate::terms::Moments;

/// A limit that was left out may be broken by this much, in per unit.
const VIOLATED: f64 = 1e-8;
/// With a violated limit come those within this share of their range.
const NEAR: f64 = 0.02;
/// A step takes in this many lines a round, and half as many again as it has.
const LINES_A_ROUND: usize = 12;

pub(super) struct Rounds<'a> {
    group: &'a ScaledGroup,
    method: Method,
    budget: Budget,
    active: Vec<bool>,
    pub iterations: usize,
    pub count: usize,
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
            iterations: 0,
            count: 0,
        }
    }

    /// Takes in the limits that are near in the optimum of a likeness of the group.
    pub fn guess_from(&mut self, sketch: &ScaledGroup) {
        let budget = Budget {
            tolerance: 1e-5,
            feasibility: 1e-5,
            ..self.budget
        };
        let (_, solution) = Rounds::new(sketch, self.method, budget).solve(false);
        if solution.verdict == Verdict::Solved {
            for (i, moments) in sketch.moments(&solution.variables).into_iter().enumerate() {
                self.active[i] |= closeness(&sketch.candidates[i], moments) > -NEAR;
            }
        }
    }

    /// Takes in the quantities that an earlier pass needed.
    pub fn resume(&mut self, is_needed: &[bool]) {
        for (active, candidate) in self.active.iter_mut().zip(&self.group.candidates) {
            *active |= is_needed[candidate.quantity];
        }
    }

    pub fn note_needed(&self, is_needed: &mut [bool]) {
        for (&active, candidate) in self.active.iter().zip(&self.group.candidates) {
            is_needed[candidate.quantity] = active;
        }
    }

    pub fn solve(&mut self, is_elastic: bool) -> (ConeProgram, Solution) {
        // The least violation is reported to far fewer digits than a cost.
        let budget = if is_elastic {
            self.budget.loosened(1e-7)
        } else {
            self.budget
        };
        let mut earlier = None;
        loop {
            let program = self.group.program(&self.active, is_elastic);
            let is_warm = earlier.is_some();
            let (solution, checkpoint) = match self.method {
                Method::Clarabel => (clarabel::solve(&program, &budget), None),
                _ => {
                    let breaks_others = &mut |x: &CausalMatrix| !self.to_add(x).is_empty();
                    structured::solve(&program, earlier.take(), &budget, breaks_others)
                }
            };
            self.iterations += solution.iterations;
            self.count += 1;
            let more = match solution.verdict {
                Verdict::Solved | Verdict::Interrupted => self.to_add(&solution.variables),
                Verdict::Unbounded => self.left_out(),
                Verdict::Stalled if is_warm => continue,
                _ => Vec::new(),
            };
            if more.is_empty() {
                return (program, solution);
            }
            for i in more {
                self.active[i] = true;
            }
            earlier = checkpoint.map(|checkpoint| (program, checkpoint));
        }
    }

    fn left_out(&self) -> Vec<usize> {
        (0..self.active.len())
            .filter(|&i| !self.active[i])
            .collect()
    }

    /// Empty if no limit that was left out is broken.
    fn to_add(&self, x: &CausalMatrix) -> Vec<usize> {
        let candidates = &self.group.candidates;
        let left_out = self.left_out();
        if left_out.is_empty() {
            return Vec::new();
        }
        let moments = self.group.moments(x);
        if !left_out
            .iter()
            .any(|&i| candidates[i].limit.worst_excess(moments[i]) > VIOLATED)
        {
            return Vec::new();
        }
        let mut near: Vec<(usize, f64)> = left_out
            .iter()
            .map(|&i| (i, closeness(&candidates[i], moments[i])))
            .filter(|&(_, closeness)| closeness > -NEAR)
            .collect();
        near.sort_by(|a, b| b.1.total_cmp(&a.1));
        let mut room = self.room_for_lines();
        let mut added = Vec::new();
        for (i, _) in near {
            let step = candidates[i].step;
            if !candidates[i].is_line() {
                added.push(i);
            } else if room[step] > 0 {
                room[step] -= 1;
                added.push(i);
            }
        }
        added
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

/// The excess as a share of the limit's range.
fn closeness(candidate: &Candidate, moments: Moments) -> f64 {
    let range = candidate.limit.high - candidate.limit.low;
    candidate.limit.worst_excess(moments)
        / if range.is_finite() {
            range.max(1e-6)
        } else {
            1.0
        }
}
