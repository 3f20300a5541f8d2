//! Limits are added as they are violated. The last round is optimal for the whole program, and an infeasible round
//! proves it infeasible.

use crate::field::Field;
use crate::program::{Model, Program, Solution, Stop, Verdict};
use crate::{Kind, Method, Moments, conic, structured};

/// A limit that was left out may be broken by this much, in per unit.
const VIOLATED: f64 = 1e-8;
/// With a violated limit come those within this share of their range.
const NEAR: f64 = 0.02;
/// A step takes in this many lines a round, and half as many again as it has.
const LINES_A_ROUND: usize = 12;

pub(crate) struct Rounds<'a> {
    program: &'a Program,
    method: Method,
    stop: Stop,
    active: Vec<bool>,
    pub iterations: usize,
    pub count: usize,
}

impl<'a> Rounds<'a> {
    pub fn new(program: &'a Program, method: Method, stop: Stop) -> Self {
        // Ramps cost the structured solver next to nothing.
        let from_the_start =
            |kind| kind != Kind::Line && (kind != Kind::Ramp || method != Method::Clarabel);
        let active = program
            .candidates
            .iter()
            .map(|c| from_the_start(c.kind))
            .collect();
        let mut rounds = Self {
            program,
            method,
            stop,
            active,
            iterations: 0,
            count: 0,
        };
        if method != Method::Clarabel && program.has_germs() {
            rounds.guess_lines();
        }
        rounds
    }

    fn guess_lines(&mut self) {
        let sketch = self.program.sketch();
        let mut rounds = Rounds::new(
            &sketch,
            self.method,
            Stop {
                tolerance: 1e-5,
                ..self.stop
            },
        );
        let (_, solution) = rounds.solve(false);
        if solution.verdict == Verdict::Solved {
            for (i, moments) in sketch.moments(&solution.variables).into_iter().enumerate() {
                self.active[i] |= rounds.closeness(i, moments) > -NEAR;
            }
        }
    }

    pub fn solve(&mut self, is_elastic: bool) -> (Model, Solution) {
        // The least violation is reported to far fewer digits than a cost.
        let stop = Stop {
            tolerance: self.stop.tolerance.max(if is_elastic { 1e-7 } else { 0.0 }),
            ..self.stop
        };
        let mut earlier = None;
        loop {
            let (model, is_warm) = (
                self.program.model(&self.active, is_elastic),
                earlier.is_some(),
            );
            let (solution, checkpoint) = match self.method {
                Method::Clarabel => (conic::solve(&model, &stop), None),
                _ => {
                    let (solution, checkpoint) =
                        structured::solve(&model, earlier.take(), &stop, &mut |x| {
                            !self.to_add(x).is_empty()
                        });
                    (solution, Some(checkpoint))
                }
            };
            self.iterations += solution.iterations;
            self.count += 1;
            let more = match solution.verdict {
                Verdict::Solved | Verdict::Interrupted => self.to_add(&solution.variables),
                Verdict::Stalled if is_warm => continue,
                _ => Vec::new(),
            };
            if more.is_empty() {
                return (model, solution);
            }
            more.into_iter().for_each(|i| self.active[i] = true);
            earlier = checkpoint.map(|checkpoint| (model, checkpoint));
        }
    }

    /// The excess as a share of the limit's range.
    fn closeness(&self, candidate: usize, moments: Moments) -> f64 {
        let limit = &self.program.candidates[candidate].limit;
        let range = limit.high - limit.low;
        limit.worst_excess(moments)
            / if range.is_finite() {
                range.max(1e-6)
            } else {
                1.0
            }
    }

    /// Empty if no limit that was left out is broken.
    fn to_add(&self, x: &Field) -> Vec<usize> {
        let candidates = &self.program.candidates;
        let left_out: Vec<usize> = (0..candidates.len()).filter(|&i| !self.active[i]).collect();
        let moments = if left_out.is_empty() {
            Vec::new()
        } else {
            self.program.moments(x)
        };
        if !left_out
            .iter()
            .any(|&i| candidates[i].limit.worst_excess(moments[i]) > VIOLATED)
        {
            return Vec::new();
        }
        let mut near: Vec<(usize, f64)> = left_out
            .iter()
            .map(|&i| (i, self.closeness(i, moments[i])))
            .filter(|c| c.1 > -NEAR)
            .collect();
        near.sort_by(|a, b| b.1.total_cmp(&a.1));
        let mut halves = vec![2 * LINES_A_ROUND; candidates.last().map_or(0, |c| c.step + 1)];
        for (candidate, _) in candidates
            .iter()
            .zip(&self.active)
            .filter(|(c, on)| **on && c.kind == Kind::Line)
        {
            halves[candidate.step] += 1;
        }
        let mut has_room = |i: usize| {
            halves[candidates[i].step]
                .checked_sub(2)
                .map(|left| halves[candidates[i].step] = left)
                .is_some()
        };
        near.into_iter()
            .map(|c| c.0)
            .filter(|&i| candidates[i].kind != Kind::Line || has_room(i))
            .collect()
    }
}
