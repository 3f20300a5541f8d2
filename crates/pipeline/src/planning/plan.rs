//! The one way from a forecast to a plan, for a run, a sweep and a backtest.

use std::time::{Duration, Instant};

use gustflow_dispatch::{Outcome, Plan, Problem, Settings, Status};

use super::initial::Initial;
use super::inputs::DayInputs;
use super::limit_report::{LimitReport, trouble};
use super::unapplied;
use crate::base::error::{Error, Result};
use crate::base::machine;
use crate::study::Study;

pub struct Planned {
    pub status: Status,
    /// None if an island rules out a plan before any solver runs.
    pub dispatch: Option<Dispatch>,
    /// Why there is no plan, or none within the limits.
    pub message: Option<String>,
    pub violations: Vec<LimitReport>,
    pub binding: Vec<LimitReport>,
    pub warnings: Vec<String>,
    /// Against the same study with every disturbance at its mean, once that has been solved.
    pub cost_of_uncertainty: Option<f64>,
}

pub struct Dispatch {
    pub problem: Problem,
    pub outcome: Outcome,
    pub took: Duration,
}

/// `threads` counts unless the study sets its own.
pub fn settings(study: &Study, threads: usize) -> Settings {
    let mut settings = study.solver.clone();
    if settings.threads == 0 {
        settings.threads = threads;
    }
    settings.memory_bytes = Some(machine::free_bytes());
    settings
}

pub fn plan(inputs: DayInputs, initial: &Initial, settings: &Settings) -> Result<Planned> {
    let grid = inputs.study.grid()?;
    let mut warnings = unapplied::of_case(inputs.study, grid);
    let mut problem = match Problem::new(&grid.case, inputs.setup(initial)?) {
        Ok(problem) => problem,
        Err(stranded @ gustflow_dispatch::Error::Stranded { .. }) => {
            return Ok(Planned::stranded(&stranded, warnings));
        }
        Err(error) => return Err(inputs.explain(error)),
    };
    inputs.limit(&mut problem)?;
    let began = Instant::now();
    let outcome = problem.solve(settings);
    let took = began.elapsed();
    refuse_ill_posed(inputs.study, outcome.status)?;
    let violations = LimitReport::violations(&problem, &outcome);
    let message = trouble(outcome.status, &violations);
    warnings.extend(
        message
            .clone()
            .filter(|_| outcome.status == Status::Relaxed),
    );
    warnings.extend(
        outcome
            .plan
            .as_ref()
            .and_then(|plan| unapplied::of_plan(grid, &problem, plan)),
    );
    Ok(Planned {
        status: outcome.status,
        message,
        violations,
        binding: LimitReport::binding(&problem, &outcome),
        warnings,
        cost_of_uncertainty: None,
        dispatch: Some(Dispatch {
            problem,
            outcome,
            took,
        }),
    })
}

/// These are faults of the study, and no results.
fn refuse_ill_posed(study: &Study, status: Status) -> Result<()> {
    if status == Status::Unbounded {
        return Err(study.fault("grid.case", "the cost is unbounded: units without limits can trade any amount; give them a finite Pmin and Pmax, or rate the lines between them"));
    }
    if status == Status::OutOfMemory {
        let free = machine::free_bytes() as f64 / 1e9;
        return Err(study.fault("horizon.steps", format!("with the lines that bind, the solver needs more than the {free:.1} GB of memory that is free; reduce `horizon.steps` or the number of farms")));
    }
    Ok(())
}

pub fn status_name(status: Status) -> &'static str {
    match status {
        Status::Optimal => "optimal",
        Status::Infeasible => "infeasible",
        Status::Relaxed => "relaxed",
        _ => "not_converged",
    }
}

impl Planned {
    fn stranded(cause: &gustflow_dispatch::Error, warnings: Vec<String>) -> Self {
        Self {
            status: Status::Infeasible,
            dispatch: None,
            message: Some(format!(
                "infeasible: {cause}; connect it, or take its load out"
            )),
            violations: Vec::new(),
            binding: Vec::new(),
            warnings,
            cost_of_uncertainty: None,
        }
    }

    pub fn solved(&self) -> Option<(&Problem, &Plan)> {
        let dispatch = self.dispatch.as_ref()?;
        Some((&dispatch.problem, dispatch.outcome.plan.as_ref()?))
    }

    /// The plan, or why there is none.
    pub fn result(&self) -> Result<&Plan> {
        let message = self.message.clone().unwrap_or_default();
        match self.solved() {
            Some((_, plan)) => Ok(plan),
            None if self.status == Status::Infeasible => Err(Error::Infeasible(message)),
            None => Err(Error::NotConverged(message)),
        }
    }

    /// Solves once more, in what is left of the time limit.
    pub fn with_cost_of_uncertainty(mut self, settings: &Settings) -> Self {
        let Some((problem, plan)) = self.solved().filter(|_| self.status == Status::Optimal) else {
            return self;
        };
        let took = self
            .dispatch
            .as_ref()
            .map_or(Duration::ZERO, |dispatch| dispatch.took);
        let mut settings = settings.clone();
        settings.time_limit = settings.time_limit.map(|limit| limit.saturating_sub(took));
        let certain_cost = match plan.moments.iter().all(|moments| moments.std == 0.0) {
            true => Some(plan.expected_cost),
            false => problem
                .without_uncertainty()
                .solve(&settings)
                .plan
                .map(|plan| plan.expected_cost),
        };
        self.cost_of_uncertainty = certain_cost.map(|cost| (plan.expected_cost - cost).max(0.0));
        self
    }
}
