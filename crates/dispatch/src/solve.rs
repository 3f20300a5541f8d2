//! From a problem to a checked plan, or to the limits that rule one out.

use std::time::Instant;

use ndarray::Array2;

use crate::plan::Duals;
use crate::program::{Program, Stop, Verdict};
use crate::rounds::Rounds;
use crate::{Method, Plan, Policy, Problem, Settings, Side, Violation};

/// How a solve ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// The plan keeps every limit at the least cost.
    Optimal,
    /// It is proved that no policy keeps every limit.
    Infeasible,
    /// Infeasible, and the plan is one of least violation.
    Relaxed,
    /// The solver stalled, and nothing is proved.
    NotConverged,
    /// The time limit passed.
    OutOfTime,
}

/// The result of [`Problem::solve`].
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Outcome {
    /// How it ended.
    pub status: Status,
    /// There if the status is optimal or relaxed.
    pub plan: Option<Plan>,
    /// For an infeasible or relaxed problem, the largest first. Empty if the least violation was not found.
    pub violations: Vec<Violation>,
    /// The solver that ran last.
    pub method: Method,
    /// Interior-point iterations, over all rounds.
    pub iterations: usize,
    /// How often a solver was started.
    pub rounds: usize,
    /// The relative duality gap of the plan.
    pub duality_gap: Option<f64>,
}

impl Problem {
    /// Finds the cheapest policy, and checks it against every limit.
    pub fn solve(&self, settings: &Settings) -> Outcome {
        let stop = Stop {
            tolerance: if settings.tolerance > 0.0 {
                settings.tolerance
            } else {
                Settings::default().tolerance
            },
            deadline: settings
                .time_limit
                .and_then(|limit| Instant::now().checked_add(limit)),
            threads: settings.threads.max(1),
        };
        if settings.method != Method::Auto {
            return self.solve_by(settings.method, stop, settings.relax);
        }
        let first = self.solve_by(Method::Structured, stop, settings.relax);
        let fits = settings
            .memory_bytes
            .is_none_or(|free| self.size().memory_bytes(Method::Clarabel) <= free);
        let is_unexplained = first.status == Status::Infeasible && first.violations.is_empty();
        if !(fits && (first.status == Status::NotConverged || is_unexplained)) {
            return first;
        }
        let second = self.solve_by(Method::Clarabel, stop, settings.relax);
        if is_unexplained && second.violations.is_empty() {
            return first;
        }
        Outcome {
            iterations: first.iterations + second.iterations,
            rounds: first.rounds + second.rounds,
            ..second
        }
    }

    fn solve_by(&self, method: Method, stop: Stop, relax: bool) -> Outcome {
        let mut attempt = Attempt::new(self, method, stop);
        let Some(plan) = attempt.run(self) else {
            return attempt.outcome;
        };
        let (tolerance_mw, mut outcome) = (attempt.tolerance_mw, attempt.outcome);
        let only_fixed_flows = outcome.status == Status::Optimal
            && self.overloads_island_without_devices(&plan, tolerance_mw);
        if outcome.status == Status::Optimal && !only_fixed_flows {
            return match plan.max_violation_mw <= tolerance_mw {
                true => Outcome {
                    plan: Some(plan),
                    ..outcome
                },
                false => Outcome {
                    status: Status::NotConverged,
                    duality_gap: None,
                    ..outcome
                },
            };
        }
        outcome = Outcome {
            status: Status::Infeasible,
            violations: self.violations(&plan, tolerance_mw),
            duality_gap: None,
            ..outcome
        };
        if relax {
            self.relaxed(outcome, plan, stop)
        } else {
            outcome
        }
    }

    /// No solver sees such an island: its flows are what they are.
    fn overloads_island_without_devices(&self, plan: &Plan, tolerance_mw: f64) -> bool {
        let with_devices = &self.grid.injector_island[..self.device_count()];
        let mut broken = self
            .violations(plan, tolerance_mw)
            .into_iter()
            .filter(|v| v.missing > 3.0 * tolerance_mw);
        broken.any(|v| {
            v.quantity.kind == crate::Kind::Line
                && !with_devices.contains(&self.grid.branch_island(v.quantity.index))
        })
    }

    /// Each excess, with a little more so that the widened problem has an interior.
    fn violations(&self, plan: &Plan, tolerance_mw: f64) -> Vec<Violation> {
        let mut found = Vec::new();
        for ((&quantity, limit), &moments) in
            self.quantities.iter().zip(&self.limits).zip(&plan.moments)
        {
            let excess = Side::ALL.map(|side| (side, limit.excess(side, moments)));
            let broken = excess
                .into_iter()
                .filter(|&(_, by)| by > 0.01 * tolerance_mw);
            found.extend(broken.map(|(side, by)| Violation {
                quantity,
                side,
                missing: by + 2.0 * tolerance_mw,
            }));
        }
        found.sort_by(|a, b| b.missing.total_cmp(&a.missing));
        found
    }

    /// The cheapest plan within the limits that the `least` violation has widened, or else that plan itself.
    fn relaxed(&self, infeasible: Outcome, least: Plan, stop: Stop) -> Outcome {
        let mut widened = self.clone();
        for violation in &infeasible.violations {
            let crate::Quantity { kind, index, step } = violation.quantity;
            if let Some(at) = self.position(kind, index, step) {
                widened.limits[at].widen(violation.side, violation.missing);
            }
        }
        // So thin a feasible set leaves few digits, and the cost comes second here.
        let stop = Stop {
            tolerance: stop.tolerance.max(1e-6),
            ..stop
        };
        let mut outcome = widened.solve_by(infeasible.method, stop, false);
        outcome.iterations += infeasible.iterations;
        outcome.rounds += infeasible.rounds;
        outcome.violations = infeasible.violations;
        let mut plan = outcome.plan.take().unwrap_or(least);
        let excess = self
            .limits
            .iter()
            .zip(&plan.moments)
            .map(|(limit, &m)| limit.worst_excess(m));
        plan.max_violation_mw = excess.fold(plan.max_violation_mw, f64::max);
        Outcome {
            status: Status::Relaxed,
            plan: Some(plan),
            ..outcome
        }
    }
}

/// One method's pass over the islands.
struct Attempt {
    stop: Stop,
    outcome: Outcome,
    policy: Policy,
    duals: Duals,
    /// By how much a checked plan may break a limit.
    tolerance_mw: f64,
}

impl Attempt {
    fn new(problem: &Problem, method: Method, stop: Stop) -> Self {
        let status = Status::Optimal;
        let outcome = Outcome {
            status,
            plan: None,
            violations: Vec::new(),
            method,
            iterations: 0,
            rounds: 0,
            duality_gap: Some(0.0),
        };
        let duals = Duals {
            energy: Array2::from_elem(problem.grid.demand_mw.dim(), f64::NAN),
            limits: Vec::new(),
        };
        Self {
            stop,
            outcome,
            policy: Policy::idle(problem),
            duals,
            tolerance_mw: 1e-6,
        }
    }

    /// The cheapest plan, or if the status is infeasible the plan of least violation.
    fn run(&mut self, problem: &Problem) -> Option<Plan> {
        for program in Program::all(problem) {
            self.tolerance_mw = self.tolerance_mw.max((1e-5 * program.base_mw).min(5e-4));
            let mut rounds = Rounds::new(&program, self.outcome.method, self.stop);
            let has_policy = self.island(&program, &mut rounds);
            self.outcome.iterations += rounds.iterations;
            self.outcome.rounds += rounds.count;
            if !has_policy {
                self.outcome.duality_gap = None;
                return None;
            }
        }
        let policy = std::mem::replace(&mut self.policy, Policy { steps: Vec::new() });
        Some(Plan::new(problem, policy, &self.duals))
    }

    fn island(&mut self, program: &Program, rounds: &mut Rounds) -> bool {
        let (model, solution) = rounds.solve(false);
        if solution.verdict == Verdict::Solved {
            program.write_policy(&solution.variables, &mut self.policy);
            program.write_duals(&model, &solution, &mut self.duals);
            self.outcome.duality_gap = self
                .outcome
                .duality_gap
                .map(|gap| gap.max(solution.relative_gap));
            return true;
        }
        let least = (solution.verdict != Verdict::OutOfTime).then(|| rounds.solve(true).1);
        if solution.verdict == Verdict::Infeasible
            || least.as_ref().is_some_and(|least| least.proves_infeasible)
        {
            self.outcome.status = Status::Infeasible;
            let least = least.filter(|least| least.verdict == Verdict::Solved);
            return least
                .map(|least| program.write_policy(&least.variables, &mut self.policy))
                .is_some();
        }
        if self.outcome.status != Status::Infeasible {
            self.outcome.status = if self.stop.is_late() {
                Status::OutOfTime
            } else {
                Status::NotConverged
            };
        }
        false
    }
}
