//! From a first point to a verdict.

use std::cell::LazyCell;
use std::sync::Arc;

use super::best::Best;
use super::certificate::Certificate;
use super::idle::Idle;
use super::newton::Newton;
use super::residuals::Residuals;
use super::space::Space;
use super::stride::Stride;
use super::warm::Checkpoint;
use super::{memory, start};
use crate::solver::program::{Budget, ConeProgram, Solution, Verdict};

/// From this error on, what is outside the program is looked at. Without germs a look costs little, and comes at once.
const LOOK_FROM: f64 = 0.3;
const LOOK_FROM_WITHOUT_GERMS: f64 = 10.0;

/// Solves a program, from a point of an earlier one on the same chains and columns if there is one.
///
/// It shows its points to `interruption`, which may answer that one needs more than the program holds. That point is
/// then the solution, and the checkpoint lies at the answered share of the step to it.
pub(crate) fn solve(
    program: &Arc<ConeProgram>,
    earlier: Option<Checkpoint>,
    budget: &Budget,
    interruption: &mut dyn FnMut(&Solution) -> Option<f64>,
) -> (Solution, Option<Checkpoint>) {
    let space = Space::new(program.clone());
    let Some(most_dense) = memory::dense_room(&space, budget.memory_bytes) else {
        return (Solution::none(program, Verdict::OutOfMemory), None);
    };
    let mut point =
        earlier.map_or_else(|| start::cold(&space), |earlier| earlier.carried_to(&space));
    let certificate = LazyCell::new(|| Certificate::new(program));
    let idle = Idle::new(&space);
    let mut residuals = Residuals::new(&space);
    let mut newton = Newton::new(&space, most_dense);
    let mut best = Best::new(&space);
    let look_from = if space.tiles.is_empty() {
        LOOK_FROM_WITHOUT_GERMS
    } else {
        LOOK_FROM
    };
    let (mut mu, mut stride) = (0.0, Stride::default());
    let verdict = loop {
        let progress = residuals.update(&space, &point);
        let last_mu = std::mem::replace(&mut mu, progress.mu);
        // Where no point is feasible the duals run away, and take the Lagrangian past any cost.
        let is_suspect = program.is_elastic || progress.lagrangian > progress.cost;
        best.solution.proves_infeasible |=
            is_suspect && certificate.proves_infeasible(&space, &point, &residuals, &progress);
        if best.solution.proves_infeasible && !program.is_elastic {
            break Verdict::Infeasible;
        }
        if best.note(&progress, budget) && best.error <= look_from.max(budget.acceptable_gap()) {
            best.keep(&space, &point, &progress);
            best.solution.strains = idle.strains(&space, &point);
            if best.solution.iterations > 0
                && let Some(kept) = interruption(&best.solution)
            {
                point.advance(stride.times(kept - 1.0), &newton.direction);
                mu = kept * mu + (1.0 - kept) * last_mu;
                break Verdict::Interrupted;
            }
        }
        if best.error <= budget.tolerance {
            break Verdict::Solved;
        }
        if budget.is_late() {
            break Verdict::OutOfTime;
        }
        let is_acceptable = best.error <= budget.acceptable_gap();
        if best.is_stuck(is_acceptable) || !newton.factor(&point, &residuals) {
            break if is_acceptable {
                Verdict::Solved
            } else {
                Verdict::Stalled
            };
        }
        stride = newton.aim(&point, &residuals, &progress, budget);
        point.advance(stride, &newton.direction);
        best.solution.iterations += 1;
    };
    drop(newton);
    (
        Solution {
            verdict,
            ..best.solution
        },
        Some(Checkpoint::new(space, point, mu)),
    )
}
