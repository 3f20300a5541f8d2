//! Solving the linear day: rows are found on its relaxation, and then its whole numbers are searched for.

use ndarray::Array2;

use super::model::DayModel;
use super::stance::Stance;
use crate::solver::linear::{Answer, Deadline, Solver, Wholes};
use crate::terms::Picks;

const MOST_ROUNDS: usize = 25;
/// A search is repeated this often if its commitment breaks rows that make it dearer.
const MOST_SEARCHES: usize = 3;
/// The share of the gap that the tangents may leave out of the cost.
const TANGENTS_SHARE: f64 = 0.1;
/// Under uncertainty a guide bounds nothing, and nearly all that it finds, it finds at the root.
const GUIDE_NODES: i32 = 30;
/// A rival gets ten times that. Without any limit, some days take many minutes.
const RULE_NODES: i32 = 10 * GUIDE_NODES;

/// A commitment, and the means that go with it.
#[derive(Debug, Clone)]
pub(crate) struct Choice {
    /// Device × step.
    pub on: Vec<Vec<bool>>,
    /// Injector × step.
    pub means_mw: Array2<f64>,
    /// The injectors whose minimum times gave way.
    pub hurried: Vec<usize>,
    /// By device.
    pub picks: Vec<Picks>,
}

impl DayModel {
    /// How many times on or off is decided.
    pub fn decisions(&self) -> usize {
        self.program.whole_count()
    }

    /// The least cost if units may be partly on; infinite if even that is infeasible.
    pub fn relax(&mut self, gap: f64, deadline: Deadline) -> f64 {
        self.with_rows(Wholes::Relaxed, gap, deadline).bound
    }

    /// The cheapest commitment within the gap, and the bound on its cost. It is at most `cutoff`, above which none is
    /// looked for. [`relax`](Self::relax) comes first.
    pub fn choose(&mut self, gap: f64, cutoff: f64, deadline: Deadline) -> (Option<Choice>, f64) {
        if self.decisions() == 0 {
            let answer = self.with_rows(Wholes::Relaxed, 1e-5, deadline);
            return (answer.point.map(|point| self.choice(&point)), answer.bound);
        }
        let mut best: Option<Vec<f64>> = None;
        let mut bound = f64::NEG_INFINITY;
        for _ in 0..MOST_SEARCHES {
            let wholes = Wholes::Searched {
                gap,
                cutoff,
                most_nodes: self.most_nodes(),
                start: best.as_deref(),
            };
            let found = Solver::default().solve(&self.program, wholes, deadline);
            bound = bound.max(found.bound);
            let Some(point) = found.point else {
                break;
            };
            let rows = self.program.row_count();
            let hoped = self.program.cost(&point);
            let checked = self.with_rows(Wholes::Fixed(&point), gap, None).point;
            let cost = checked
                .as_ref()
                .map_or(f64::INFINITY, |point| self.program.cost(point));
            if best
                .as_ref()
                .is_none_or(|best| cost < self.program.cost(best))
            {
                best = Some(checked.unwrap_or(point));
            }
            if self.program.row_count() == rows
                || cost - hoped <= 0.2 * gap * hoped.abs()
                || cost <= bound + gap * cost.abs()
            {
                break;
            }
        }
        (best.map(|point| self.choice(&point)), bound)
    }

    fn most_nodes(&self) -> i32 {
        let is_certain = self.problem.setup.uncertainty.is_certain();
        match self.stance {
            Stance::Guide(_) if !is_certain => GUIDE_NODES,
            Stance::Rule(_) => RULE_NODES,
            Stance::Guide(_) | Stance::Bound => i32::MAX,
        }
    }

    fn with_rows(&mut self, wholes: Wholes, gap: f64, deadline: Deadline) -> Answer {
        let mut solver = Solver::default();
        let mut answer = solver.solve(&self.program, wholes, deadline);
        for _ in 0..MOST_ROUNDS {
            let Some(point) = &answer.point else {
                break;
            };
            let allowed =
                (TANGENTS_SHARE * gap).max(1e-7) * self.program.cost(point).abs().max(1.0);
            if !self.add_broken_rows(point, allowed) {
                break;
            }
            let next = solver.solve(&self.program, wholes, deadline);
            if next.bound == f64::NEG_INFINITY {
                break;
            }
            answer = next;
        }
        answer
    }

    fn choice(&self, point: &[f64]) -> Choice {
        let mut hurried: Vec<usize> = self
            .hurried
            .iter()
            .filter(|(_, steps)| steps.at(point) > 0.5)
            .map(|&(injector, _)| injector)
            .collect();
        hurried.dedup();
        Choice {
            on: self
                .cells
                .iter()
                .map(|cells| cells.iter().map(|cell| cell.on.at(point) > 0.5).collect())
                .collect(),
            means_mw: self.means_mw(point),
            hurried,
            picks: self.picks(point),
        }
    }
}
