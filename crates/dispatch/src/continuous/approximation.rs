//! What a pass takes in place of the parts of a problem that are not conic.

use std::collections::{BTreeMap, HashMap};

use super::losses::Linearised;
use super::units::usual_price;
use crate::math::gaussian::{Cells, expected_hinge};
use crate::plan::Plan;
use crate::problem::Problem;
use crate::terms::Form;

/// With this many, a hinge's expected value is at most about σ/200 too low.
const FIRST_CELLS: usize = 12;

pub(super) struct Approximation {
    first_cells: Cells,
    /// By an output's position and a kink of its cost, where the first cells were too coarse.
    finer_cells: HashMap<(usize, usize), Cells>,
    /// By injector.
    pub losses: BTreeMap<usize, Linearised>,
    /// The injectors that stay at their lowest output.
    pub held: Vec<usize>,
}

impl Approximation {
    pub fn new(problem: &Problem, held: Vec<usize>) -> Self {
        let price = problem
            .grid
            .groups
            .iter()
            .map(|group| usual_price(problem, group))
            .fold(0.0, f64::max);
        let linearised = |injector| Some((injector, Linearised::new(problem, injector, price)?));
        Self {
            first_cells: Cells::even(FIRST_CELLS),
            finer_cells: HashMap::new(),
            losses: (0..problem.device_count()).filter_map(linearised).collect(),
            held,
        }
    }

    /// Whether a pass may need another after it.
    pub fn may_change(&self, problem: &Problem) -> bool {
        !self.losses.is_empty()
            || problem
                .injectors
                .iter()
                .any(|injector| !injector.cost.kinks.is_empty())
    }

    pub fn first_cells(&self) -> &Cells {
        &self.first_cells
    }

    pub fn cells(&self, position: usize, kink: usize) -> &Cells {
        self.finer_cells
            .get(&(position, kink))
            .unwrap_or(&self.first_cells)
    }

    /// Gives how much the cells leave out of this plan's cost. If that is more than `allowed`, they get finer.
    pub fn refine_cells(&mut self, problem: &Problem, plan: &Plan, allowed: f64) -> f64 {
        let mut gaps = Vec::new();
        for (at, (physics, moments)) in problem.physics.iter().zip(&plan.moments).enumerate() {
            let Form::Output(of) = physics.form else {
                continue;
            };
            for (k, kink) in problem.injectors[of]
                .cost
                .kinks
                .iter()
                .enumerate()
                .filter(|_| moments.std > 0.0)
            {
                let past_mw = moments.mean - kink.at_mw;
                let missed_mw = expected_hinge(past_mw, moments.std)
                    - self.cells(at, k).hinge(past_mw, moments.std);
                gaps.push((
                    (at, k),
                    -past_mw / moments.std,
                    missed_mw * kink.rise_per_mwh * problem.setup.step_hours,
                ));
            }
        }
        let total: f64 = gaps.iter().map(|gap| gap.2).sum();
        let share = 0.2 * allowed / gaps.len().max(1) as f64;
        for ((at, k), z, _) in gaps
            .into_iter()
            .filter(|gap| total > allowed && gap.2 > share)
        {
            self.finer_cells
                .insert((at, k), self.cells(at, k).finer_at(z));
        }
        total
    }
}
