//! One pass: every group is solved under one approximation.

use std::collections::BTreeMap;

use ndarray::Array2;

use super::approximation::Approximation;
use super::rounds::{Ending, Rounds};
use super::scaled::ScaledGroup;
use crate::math::CausalMatrix;
use crate::plan::{Duals, Plan, Policy, Status};
use crate::problem::Problem;
use crate::settings::Method;
use crate::solver::program::{Budget, Verdict};
use crate::terms::{Form, Moments};

/// What the passes of one method share.
pub(super) struct Effort {
    pub method: Method,
    pub budget: Budget,
    pub iterations: usize,
    pub rounds: usize,
    /// By position: whether a round has needed its limit.
    is_needed: Vec<bool>,
    /// By group.
    endings: Vec<Option<Ending>>,
}

impl Effort {
    pub fn new(method: Method, budget: Budget) -> Self {
        Self {
            method,
            budget,
            iterations: 0,
            rounds: 0,
            is_needed: Vec::new(),
            endings: Vec::new(),
        }
    }
}

pub(super) struct Pass {
    pub status: Status,
    /// The cheapest, or if the status is infeasible that of least violation.
    pub plan: Option<Plan>,
    pub duals: Duals,
    pub duality_gap: f64,
    /// By how much a checked plan may break a limit.
    pub tolerance_mw: f64,
    /// By injector with losses: its level at each step, as the solver had it.
    pub modelled_mwh: BTreeMap<usize, Vec<Moments>>,
}

impl Pass {
    pub fn run(problem: &Problem, approximation: &Approximation, effort: &mut Effort) -> Self {
        let duals = Duals {
            energy: Array2::from_elem(problem.grid.demand_mw.dim(), f64::NAN),
            limits: Vec::new(),
        };
        let mut pass = Self {
            status: Status::Optimal,
            plan: None,
            duals,
            duality_gap: 0.0,
            tolerance_mw: 1e-6,
            modelled_mwh: BTreeMap::new(),
        };
        let mut policy = Policy::idle(problem);
        let mut is_seen = vec![false; problem.quantities.len()];
        effort
            .endings
            .resize_with(problem.grid.groups.len(), || None);
        effort.is_needed.resize(problem.quantities.len(), false);
        for (group, ending) in problem.grid.groups.iter().zip(&mut effort.endings) {
            let group = ScaledGroup::new(problem, group, approximation);
            let mut rounds = Rounds::new(&group, effort.method, effort.budget);
            if !rounds.follow(ending.take())
                && effort.method != Method::Clarabel
                && group.has_germs()
            {
                rounds.guess(problem);
            }
            rounds.take_needed(&effort.is_needed);
            let variables = pass.solve(&group, &mut rounds, effort.budget);
            rounds.note_needed(&mut effort.is_needed);
            effort.iterations += rounds.iterations;
            effort.rounds += rounds.count;
            *ending = rounds
                .ending()
                .filter(|_| approximation.may_change(problem));
            let Some(variables) = variables else {
                return pass;
            };
            group.write_policy(&variables, &mut policy);
            pass.tolerance_mw = pass.tolerance_mw.max((1e-5 * group.base_mw).min(5e-4));
            if !approximation.losses.is_empty() {
                pass.note_levels(problem, &group, &variables);
            }
            for candidate in &group.candidates {
                is_seen[candidate.quantity] = true;
            }
        }
        let plan = Plan::new(problem, policy, &pass.duals);
        // What no solver sees is what it is: a flow in an island without devices, or a ramp between fixed outputs.
        let breaks = |at: usize| {
            !is_seen[at] && problem.limits[at].worst_excess(plan.moments[at]) > pass.tolerance_mw
        };
        if (0..is_seen.len()).any(breaks) {
            pass.status = Status::Infeasible;
        }
        Self {
            plan: Some(plan),
            ..pass
        }
    }

    /// Whether its plan is optimal under the approximation, and keeps the true limits.
    pub fn is_sound(&self) -> bool {
        self.status == Status::Optimal
            && self
                .plan
                .as_ref()
                .is_some_and(|plan| plan.max_violation_mw <= self.tolerance_mw)
    }

    fn solve(
        &mut self,
        group: &ScaledGroup,
        rounds: &mut Rounds,
        budget: Budget,
    ) -> Option<CausalMatrix> {
        let (program, solution) = rounds.solve(false);
        if solution.verdict == Verdict::Solved {
            group.write_duals(&program, &solution, &mut self.duals);
            self.duality_gap = self.duality_gap.max(solution.relative_gap);
            return Some(solution.variables);
        }
        let is_spent = matches!(solution.verdict, Verdict::OutOfTime | Verdict::OutOfMemory);
        let least = (!is_spent).then(|| rounds.solve(true).1);
        if solution.verdict == Verdict::Infeasible
            || least.as_ref().is_some_and(|least| least.proves_infeasible)
        {
            self.status = Status::Infeasible;
            return least
                .filter(|least| least.verdict == Verdict::Solved)
                .map(|least| least.variables);
        }
        if self.status != Status::Infeasible {
            self.status = match solution.verdict {
                Verdict::Unbounded => Status::Unbounded,
                Verdict::OutOfMemory => Status::OutOfMemory,
                _ if budget.is_late() => Status::OutOfTime,
                _ => Status::NotConverged,
            };
        }
        None
    }

    fn note_levels(&mut self, problem: &Problem, group: &ScaledGroup, variables: &CausalMatrix) {
        for candidate in &group.candidates {
            if let Form::Stored(of) = problem.physics[candidate.quantity].form {
                let moments = group.device_moments(candidate, variables);
                let mwh = Moments {
                    mean: moments.mean * group.base_mw,
                    std: moments.std * group.base_mw,
                };
                self.modelled_mwh.entry(of).or_default().push(mwh);
            }
        }
    }
}
