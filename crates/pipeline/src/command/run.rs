//! `gustflow run`: ingest, forecast, plan, publish.

use std::path::PathBuf;

use chrono::Utc;
use gustflow_dispatch::Status;

use super::{init, out};
use crate::base::clock::{Horizon, Time};
use crate::base::error::Result;
use crate::base::machine;
use crate::base::progress::{Line, Stages};
use crate::forecast::forecast;
use crate::ingest::Reader;
use crate::planning::{self, DayInputs, Initial, Planned};
use crate::report;
use crate::store::folder::{Draft, Folder};
use crate::store::state::State;
use crate::store::summary::{self, Summary};
use crate::store::{self, as_run, schedule};
use crate::study::Study;

/// Does what `gustflow run` does.
pub fn run(study: &Study, options: &RunOptions) -> Result<Published> {
    planning::check_memory(study)?;
    let mut stages = Stages::default();

    let measurements = &stages.time("ingest", || Reader::default().ingest(study))?;
    let horizon = &measurements.horizon(study, options.now)?;
    let mut night = Night::claim(study, horizon, options)?;

    let forecast = &stages.time("forecast", || forecast(study, measurements, horizon))?;
    let inputs = DayInputs {
        study,
        measurements,
        horizon,
        forecast,
    };

    let planned = stages.time("dispatch", || night.plan(inputs))?;

    night.publish(inputs, &planned, stages)
}

/// How a study is run.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct RunOptions {
    /// The output folder. `{date}` in it stands for the day of the start.
    pub out: PathBuf,
    /// The clock, for a start of "tomorrow".
    pub now: Time,
    /// Reads the state, and leaves it as it is; off by default.
    pub what_if: bool,
    pub(crate) is_example: bool,
}

impl RunOptions {
    /// With the system's clock.
    pub fn new(out: impl Into<PathBuf>) -> Self {
        Self {
            out: out.into(),
            now: Utc::now(),
            what_if: false,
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

/// The folder and the state of one run, both locked.
struct Night {
    out: PathBuf,
    folder: Folder,
    state: Option<State>,
    initial: Initial,
    is_example: bool,
}

impl Night {
    fn claim(study: &Study, horizon: &Horizon, options: &RunOptions) -> Result<Self> {
        let out = out::dated(&options.out, study, horizon, options.now);
        let mut names = vec![
            summary::FILE,
            store::forecast::FILE,
            as_run::FILE,
            report::FILE,
        ];
        names.extend(store::plan::FILES);
        names.extend(options.is_example.then_some(init::WIND.0));
        let folder = Folder::claim(&out, &names)?.keeping(as_run::named_files(&study.document));
        let state = study
            .state_file
            .as_deref()
            .map(|path| State::open(path, options.what_if))
            .transpose()?;
        Ok(Self {
            out,
            folder,
            state,
            initial: Initial::of(study),
            is_example: options.is_example,
        })
    }

    fn plan(&mut self, inputs: DayInputs) -> Result<Planned> {
        let mut warnings = Vec::new();
        if let Some(state) = &self.state {
            self.initial = state.initial(inputs, &mut warnings)?;
        }
        let settings = planning::settings(inputs.study, machine::cores());
        let mut line = Line::default();
        let watch = &mut |progress| line.say(report::progress_text(progress));
        let mut planned = planning::plan(inputs, &self.initial, &settings, watch)?
            .with_cost_of_uncertainty(&settings);
        planned.warnings.append(&mut warnings);
        Ok(planned)
    }

    fn publish(
        mut self,
        inputs: DayInputs,
        planned: &Planned,
        mut stages: Stages,
    ) -> Result<Published> {
        let mut summary = Summary::new(inputs, &self.initial, planned);
        for warning in &summary.warnings {
            tracing::warn!("{warning}");
        }
        let mut draft = self.folder.draft()?;
        stages.time("outputs", || {
            self.write_inputs(&mut draft, inputs)?;
            write_results(&mut draft, inputs, planned, &summary)
        })?;
        summary.stage_seconds = stages.seconds();
        draft.json(summary::FILE, &summary)?;
        // Both are written in full before either takes effect, so a full disk changes neither.
        if let (Some(state), Some((problem, plan))) = (&mut self.state, planned.solved()) {
            state.draft(inputs, problem, plan)?;
        }
        draft.publish()?;
        let plan = planned.result()?;
        self.state.map(State::commit).transpose()?;
        Ok(Published {
            folder: self.out,
            status: planned.status,
            expected_cost: plan.expected_cost,
            text: report::run_text(&summary) + &self.folder.closing(),
        })
    }

    fn write_inputs(&self, draft: &mut Draft, inputs: DayInputs) -> Result<()> {
        let DayInputs {
            study,
            horizon,
            forecast,
            ..
        } = inputs;
        let mut table = as_run::table(study, self.is_example);
        as_run::pin_start(&mut table, study, horizon);
        if self.state.is_some() {
            as_run::pin_state(&mut table, study, &self.initial);
        }
        draft.text(as_run::FILE, &table.to_string())?;
        draft.text(store::plan::CASE, &study.grid()?.text)?;
        if self.is_example {
            draft.text(init::WIND.0, init::WIND.1)?;
        }
        store::forecast::write(draft, study, horizon, forecast)
    }
}

fn write_results(
    draft: &mut Draft,
    inputs: DayInputs,
    planned: &Planned,
    summary: &Summary,
) -> Result<()> {
    let mut tracks = Vec::new();
    if let Some((problem, plan)) = planned.solved() {
        tracks = schedule::tracks(problem, plan);
        store::plan::write(draft, inputs, problem, plan, &tracks)?;
    }
    report::write(
        draft,
        report::Page::Run,
        &report::run_view(inputs, summary, planned, &tracks)?,
    )
}
