//! The one way from a forecast to a plan, for a run, a sweep and a backtest.

use std::time::{Duration, Instant};

use gustflow_dispatch::{Kind, Outcome, Plan, Problem, Progress, Settings, Status};

use super::initial::Initial;
use super::inputs::DayInputs;
use super::limit_report::{LimitReport, trouble};
use super::unapplied;
use super::whole_day::EpsilonSearch;
use crate::base::error::{Error, Result};
use crate::base::machine;
use crate::study::Study;

pub struct Planned {
    pub status: Status,
    /// The study's, or the one that gives its `whole_day`.
    pub epsilon: f64,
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
    /// With every disturbance at its mean, if that was solved meanwhile.
    certain_cost: Option<f64>,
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

pub fn plan(
    inputs: DayInputs,
    initial: &Initial,
    settings: &Settings,
    watch: &mut dyn FnMut(Progress),
) -> Result<Planned> {
    let Some(wanted) = inputs.study.risk.whole_day else {
        return plan_at_epsilon(inputs, initial, settings, watch);
    };
    let began = Instant::now();
    let mut study = inputs.study.clone();
    let mut search = EpsilonSearch::new(wanted);
    let (mut kept, mut missed) = (None, None);
    while let Some(epsilon) = search.next_epsilon() {
        study.risk.epsilon = epsilon;
        let planned = plan_at_epsilon(
            DayInputs {
                study: &study,
                ..inputs
            },
            initial,
            &with_time_left(settings, began.elapsed()),
            watch,
        )?;
        let risk = planned
            .whole_day_risk()
            .filter(|_| planned.status == Status::Optimal);
        let is_late = planned.status == Status::OutOfTime;
        if search.note(epsilon, risk) {
            kept = Some(planned);
        } else if risk.is_none() || missed.is_none() {
            missed = Some(planned);
        }
        if is_late {
            break;
        }
    }
    match (kept, missed) {
(Some(planned), _) => Ok(planned),
(None, Some(planned)) if planned.status != Status::Optimal => Ok(planned),
_ => Err(inputs.study.fault("risk.whole_day", "no ε gives so small a chance; raise it, or lower the `epsilon` of the [[limit]] entries")),
}
}

fn with_time_left(settings: &Settings, took: Duration) -> Settings {
    let mut settings = settings.clone();
    settings.time_limit = settings.time_limit.map(|limit| limit.saturating_sub(took));
    settings
}

fn plan_at_epsilon(
    inputs: DayInputs,
    initial: &Initial,
    settings: &Settings,
    watch: &mut dyn FnMut(Progress),
) -> Result<Planned> {
    let (study, grid) = (inputs.study, inputs.study.grid()?);
    let mut warnings = unapplied::of_case(study, grid);
    let problem = match inputs.problem(initial) {
        Err(Error::Infeasible(message)) => {
            return Ok(Planned::stranded(message, study.risk.epsilon, warnings));
        }
        other => other?,
    };
    let began = Instant::now();
    let (mut outcome, certain_cost) = std::thread::scope(|scope| {
        let solve_certain = || certain_cost(&problem, &with_one_thread(settings));
        let spawn = || {
            std::thread::Builder::new()
                .spawn_scoped(scope, solve_certain)
                .ok()
        };
        let beside = has_room_beside(study, &problem, settings)
            .then(spawn)
            .flatten();
        let outcome = problem.solve_watched(settings, watch);
        (outcome, beside.and_then(|certain| certain.join().ok()?))
    });
    let took = began.elapsed();
    refuse_ill_posed(study, outcome.status)?;
    let problem = outcome.settled.take().unwrap_or(problem);
    let violations = LimitReport::violations(&problem, &outcome);
    let message = trouble(outcome.status, &violations)
        .map(|message| message + &held_too_long(study, &outcome));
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
    warnings.extend(open_gap(&outcome, settings));
    Ok(Planned {
        status: outcome.status,
        epsilon: study.risk.epsilon,
        message,
        violations,
        binding: LimitReport::binding(&problem, &outcome),
        warnings,
        cost_of_uncertainty: None,
        dispatch: Some(Dispatch {
            problem,
            outcome,
            took,
            certain_cost,
        }),
    })
}

/// The first stages of a solve leave a core free, but a second solve holds a second copy of the flows' sensitivities.
fn has_room_beside(study: &Study, problem: &Problem, settings: &Settings) -> bool {
    let sensitivities = problem.device_count()
        * problem.of_kind(Kind::Line, problem.quantities()).len()
        / problem.setup().steps();
    let is_uncertain = problem
        .setup()
        .uncertainty
        .factor_mw()
        .iter()
        .any(|&mw| mw != 0.0);
    let is_once = study.risk.whole_day.is_none() && !problem.has_commitment();
    settings.threads > 1 && is_once && sensitivities < 10_000_000 && is_uncertain
}

fn with_one_thread(settings: &Settings) -> Settings {
    let mut settings = settings.clone();
    settings.threads = 1;
    settings
}

fn certain_cost(problem: &Problem, settings: &Settings) -> Option<f64> {
    Some(
        problem
            .without_uncertainty()
            .solve(settings)
            .plan?
            .expected_cost,
    )
}

fn held_too_long(study: &Study, outcome: &Outcome) -> String {
    let units = outcome
        .held_too_long
        .iter()
        .filter_map(|&place| study.generators.units.get(place));
    units.map(|unit| format!("\n  A minimum time of {} is in the way: shorten its `min_up_hours` or `min_down_hours`", unit.title())).collect()
}

fn open_gap(outcome: &Outcome, settings: &Settings) -> Option<String> {
    let gap = outcome
        .commitment_gap()
        .filter(|&gap| settings.proves_gap && gap > settings.commitment_gap + 1e-6)?;
    Some(format!(
        "the commitment is proved within {:.2}% of the best, and not within `solver.commitment_gap`",
        100.0 * gap
    ))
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
    fn stranded(message: String, epsilon: f64, warnings: Vec<String>) -> Self {
        Self {
            status: Status::Infeasible,
            dispatch: None,
            epsilon,
            message: Some(message),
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

    pub fn whole_day_risk(&self) -> Option<f64> {
        self.solved()
            .map(|(problem, plan)| plan.whole_day_risk(problem))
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

    /// Solves once more if need be, in what is left of the time limit.
    pub fn with_cost_of_uncertainty(mut self, settings: &Settings) -> Self {
        let Some((problem, plan)) = self.solved().filter(|_| self.status == Status::Optimal) else {
            return self;
        };
        let took = self
            .dispatch
            .as_ref()
            .map_or(Duration::ZERO, |dispatch| dispatch.took);
        let known = self
            .dispatch
            .as_ref()
            .and_then(|dispatch| dispatch.certain_cost);
        let certain_cost = match plan.moments.iter().all(|moments| moments.std == 0.0) {
            true => Some(plan.expected_cost),
            false => known.or_else(|| certain_cost(problem, &with_time_left(settings, took))),
        };
        self.cost_of_uncertainty = certain_cost.map(|cost| (plan.expected_cost - cost).max(0.0));
        self
    }
}
