//! One run: ingest, forecast, dispatch, publish.

use std::path::{Path, PathBuf};
use std::time::Instant;

use chrono::Utc;
use gustflow_dispatch::{Kind, Outcome, Problem, Settings, Status};

use crate::clock::{Horizon, Time};
use crate::error::{Error, Result};
use crate::forecast::forecast;
use crate::ingest::Reader;
use crate::machine;
use crate::output::folder::{Draft, Folder};
use crate::output::summary::Summary;
use crate::output::{as_run, policy, schedule, words};
use crate::problem::{Initial, Statement};
use crate::progress::Stages;
use crate::state::State;
use crate::study::Study;
use crate::{example, report};

const FILES: [&str; 8] = [
    "summary.json",
    "schedule.csv",
    "policy.parquet",
    "prices.csv",
    "forecast.json",
    "study.toml",
    "grid.m",
    "report.html",
];

/// How a study is run.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct RunOptions {
    /// The output folder. `{date}` in it stands for the day of the start.
    pub out: PathBuf,
    /// The clock, for a start of "tomorrow".
    pub now: Time,
    pub(crate) is_example: bool,
}

impl RunOptions {
    /// With the system's clock.
    pub fn new(out: impl Into<PathBuf>) -> Self {
        Self {
            out: out.into(),
            now: Utc::now(),
            is_example: false,
        }
    }
}

/// A plan that was written.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Published {
    /// Where its files are.
    pub folder: PathBuf,
    /// Optimal or relaxed.
    pub status: Status,
    /// Of all steps.
    pub expected_cost: f64,
    /// A few lines for people; their wording may change.
    pub text: String,
}

/// Does what `gustflow run` does.
pub fn run(study: &Study, options: &RunOptions) -> Result<Published> {
    machine::check_memory(study)?;
    let mut stages = Stages::default();
    let data = stages.time("ingest", || Reader::default().ingest(study))?;
    let horizon = data.horizon(study, options.now)?;
    let out = dated(&options.out, study, &horizon, options.now);
    let extra = options.is_example.then_some(example::WIND.0);
    let folder = Folder::claim(&out, &FILES.into_iter().chain(extra).collect::<Vec<_>>())?;
    let mut state = study.state_file.as_deref().map(State::open).transpose()?;
    let outlook = stages.time("forecast", || forecast(study, &data, &horizon))?;

    let (statement, mut warnings) = (
        Statement {
            study,
            data: &data,
            horizon: &horizon,
            outlook: &outlook,
        },
        Vec::new(),
    );
    let initial = state.as_ref().map_or(Ok(Initial::of(study)), |state| {
        state.initial(statement, &mut warnings)
    })?;
    let settings = settings(study, machine::cores());
    let (mut summary, dispatch) =
        stages.time("dispatch", || dispatch(statement, &initial, &settings))?;
    summary.warnings.append(&mut warnings);
    summary
        .warnings
        .iter()
        .for_each(|warning| tracing::warn!("{warning}"));

    let mut draft = folder.draft()?;
    stages.time("outputs", || {
        write_inputs(
            &mut draft,
            statement,
            state.as_ref().map(|_| &initial),
            options.is_example,
        )?;
        write_plan(&mut draft, statement, &summary, dispatch.as_ref())
    })?;
    summary.stage_seconds = stages.seconds();
    draft.json("summary.json", &summary)?;
    let Some((dispatch, plan)) = dispatch
        .as_ref()
        .and_then(|d| Some((d, d.outcome.plan.as_ref()?)))
    else {
        draft.publish()?;
        let message = summary.message.unwrap_or_default();
        return Err(if summary.status == "infeasible" {
            Error::Infeasible(message)
        } else {
            Error::NotConverged(message)
        });
    };
    // Both are written in full before either takes effect, so a full disk changes neither.
    state
        .as_mut()
        .map(|state| state.draft(statement, &dispatch.problem, plan))
        .transpose()?;
    draft.publish()?;
    state.map(State::commit).transpose()?;
    let text = words::closing(&summary) + &folder.closing();
    Ok(Published {
        folder: out,
        status: dispatch.outcome.status,
        expected_cost: plan.expected_cost,
        text,
    })
}

pub(crate) fn dated(out: &Path, study: &Study, horizon: &Horizon, now: Time) -> PathBuf {
    let day = horizon
        .start
        .unwrap_or(now)
        .with_timezone(&study.timing.timezone)
        .date_naive();
    out.to_str().map_or(out.to_owned(), |text| {
        text.replace("{date}", &day.to_string()).into()
    })
}

pub(crate) fn settings(study: &Study, default_threads: usize) -> Settings {
    let mut settings = study.solver.clone();
    settings.threads = if settings.threads == 0 {
        default_threads
    } else {
        settings.threads
    };
    settings.memory_bytes = Some(machine::free_bytes());
    settings
}

pub(crate) struct Dispatch {
    pub problem: Problem,
    pub outcome: Outcome,
    pub seconds: f64,
}

/// There is no dispatch if an island rules one out before any solver runs.
pub(crate) fn dispatch(
    statement: Statement,
    initial: &Initial,
    settings: &Settings,
) -> Result<(Summary, Option<Dispatch>)> {
    let mut summary = Summary::new(statement, &initial.levels_mwh);
    let problem = match statement.problem(initial) {
        Err(Error::Infeasible(message)) => {
            return Ok((
                Summary {
                    message: Some(message),
                    ..summary
                },
                None,
            ));
        }
        other => other?,
    };
    let began = Instant::now();
    let dispatch = Dispatch {
        outcome: problem.solve(settings),
        seconds: began.elapsed().as_secs_f64(),
        problem,
    };
    summary.describe(statement, &dispatch)?;
    if let Some(plan) = dispatch
        .outcome
        .plan
        .as_ref()
        .filter(|_| dispatch.outcome.status == Status::Optimal)
    {
        let mut settings = settings.clone();
        settings.time_limit = settings
            .time_limit
            .map(|limit| limit.saturating_sub(began.elapsed()));
        let certain_cost = match plan.moments.iter().all(|moments| moments.std == 0.0) {
            true => Some(plan.expected_cost),
            false => dispatch
                .problem
                .without_uncertainty()
                .solve(&settings)
                .plan
                .map(|plan| plan.expected_cost),
        };
        summary.cost_of_uncertainty = certain_cost.map(|cost| (plan.expected_cost - cost).max(0.0));
    }
    Ok((summary, Some(dispatch)))
}

fn write_inputs(
    draft: &mut Draft,
    statement: Statement,
    from_state: Option<&Initial>,
    is_example: bool,
) -> Result<()> {
    let Statement {
        study,
        horizon,
        outlook,
        ..
    } = statement;
    let mut table = as_run::table(study, is_example);
    as_run::pin_start(&mut table, study, horizon);
    from_state.inspect(|initial| as_run::pin_state(&mut table, initial));
    draft.text("study.toml", &table.to_string())?;
    draft.text("grid.m", &study.grid()?.text)?;
    if is_example {
        draft.text(example::WIND.0, example::WIND.1)?;
    }
    draft.write("forecast.json", |file| {
        Ok(serde_json::to_writer(file, &outlook.file(study, horizon))?)
    })
}

fn write_plan(
    draft: &mut Draft,
    statement: Statement,
    summary: &Summary,
    dispatch: Option<&Dispatch>,
) -> Result<()> {
    let (case, names, stamps) = (
        &statement.study.grid()?.case,
        statement.study.names(),
        statement.horizon.stamps(),
    );
    if let Some(Dispatch {
        problem,
        outcome: Outcome {
            plan: Some(plan), ..
        },
        ..
    }) = dispatch
    {
        draft.write("schedule.csv", |file| {
            schedule::write(file, &schedule::rows(case, &names, problem, plan), &stamps)
        })?;
        draft.write("prices.csv", |file| {
            schedule::write_prices(file, case, plan, &stamps)
        })?;
        let injectors = injectors(case, &summary.layout);
        draft.write("policy.parquet", |file| {
            policy::write(file, &injectors, names.len(), plan.policy.steps())
        })?;
    }
    report::write(
        draft,
        report::Page::Run,
        &report::run_view(statement, summary, dispatch)?,
    )
}

pub(crate) fn injectors(
    case: &gustflow_grid::Case,
    layout: &crate::output::summary::Layout,
) -> Vec<policy::Injector> {
    let generators = case
        .generators
        .iter()
        .map(|generator| (Kind::Generation.name(), generator.row.to_string()));
    let storage = (1..=layout.storage.len()).map(|id| (Kind::StoragePower.name(), id.to_string()));
    generators
        .chain(storage)
        .chain(
            layout
                .disturbances
                .iter()
                .map(|d| (schedule::DISTURBANCE, d.name.clone())),
        )
        .collect()
}
