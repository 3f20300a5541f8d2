//! summary.json.

use gustflow_dispatch::{Kind, Plan, Problem};
use serde::{Deserialize, Serialize};

use crate::base::clock::Time;
use crate::base::files::{FORMAT_VERSION, Input, VERSION};
use crate::forecast::DataQuality;
use crate::planning::{DayInputs, Initial, LimitReport, Planned, status_name};
use crate::study::Model;

pub const FILE: &str = "summary.json";

#[derive(Debug, Clone, Serialize)]
pub struct Summary {
    pub format_version: u64,
    pub status: &'static str,
    pub expected_cost: Option<f64>,
    /// No commitment costs less. None where the plan decides none.
    pub cost_bound: Option<f64>,
    pub max_violation_mw: Option<f64>,
    /// Against the same study with every disturbance at its mean.
    pub cost_of_uncertainty: Option<f64>,
    pub message: Option<String>,
    pub warnings: Vec<String>,
    pub solver: Solver,
    pub stage_seconds: serde_json::Map<String, serde_json::Value>,
    pub risk: Risk,
    pub forecast_model: Option<Model>,
    pub calibrated: bool,
    pub uncertainty_shares: Option<Shares>,
    #[serde(flatten)]
    pub header: PlanHeader,
    pub data_quality: Vec<DataQuality>,
    pub version: &'static str,
    pub inputs: Vec<Input>,
    /// The rows of the branches whose loss would split the grid.
    pub skipped_outages: Vec<usize>,
    pub violations: Vec<LimitReport>,
    pub binding: Vec<LimitReport>,
}

#[derive(Debug, Clone, Default, Serialize)]
pub struct Solver {
    pub method: &'static str,
    pub iterations: usize,
    pub seconds: f64,
    pub rounds: usize,
    pub duality_gap: Option<f64>,
    pub commitment_gap: Option<f64>,
}

#[derive(Debug, Clone, Serialize)]
pub struct Risk {
    pub epsilon: f64,
    pub lambda: f64,
    pub lambda_margin: f64,
    pub line_and_ramp_lambda: f64,
    pub line_and_ramp_margin: f64,
    /// The chance that any limit breaks at any step.
    pub whole_day: Option<f64>,
}

/// Of the summed σ of all devices and steps.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct Shares {
    pub generators: f64,
    pub storage: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub curtailment: Option<f64>,
}

/// What `apply` needs to know of a plan.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct PlanHeader {
    pub start: Option<Time>,
    pub steps: usize,
    pub step_minutes: u32,
    pub timezone: String,
    pub storage: Vec<Unit>,
    pub disturbances: Vec<Disturbance>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Unit {
    pub bus: u64,
    pub initial_mwh: f64,
    pub initial_std_mwh: f64,
    /// By step, for a unit with an inflow.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub spill_mw: Option<Vec<f64>>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Disturbance {
    pub name: String,
    /// The first, if it is spread.
    pub bus: u64,
    /// The injection for each MW of its own series.
    pub scale: f64,
}

impl Summary {
    pub fn new(inputs: DayInputs, initial: &Initial, planned: &Planned) -> Self {
        let DayInputs {
            study,
            measurements,
            forecast,
            ..
        } = inputs;
        let plan = planned.solved().map(|(_, plan)| plan);
        let warnings = measurements
            .warnings
            .iter()
            .chain(&forecast.warnings)
            .chain(&planned.warnings);
        Self {
            format_version: FORMAT_VERSION,
            status: status_name(planned.status),
            expected_cost: plan.map(|plan| plan.expected_cost),
            cost_bound: planned
                .dispatch
                .as_ref()
                .and_then(|dispatch| dispatch.outcome.cost_bound),
            skipped_outages: skipped_outages(inputs, planned),
            max_violation_mw: plan.map(|plan| plan.max_violation_mw),
            cost_of_uncertainty: planned.cost_of_uncertainty,
            message: planned.message.clone(),
            warnings: warnings.cloned().collect(),
            solver: Solver::new(inputs, planned),
            stage_seconds: serde_json::Map::new(),
            risk: Risk::new(inputs, planned),
            forecast_model: forecast.forecast.as_ref().map(|_| study.forecasting.model),
            calibrated: forecast.is_calibrated(),
            uncertainty_shares: planned
                .solved()
                .and_then(|(problem, plan)| Shares::new(problem, plan)),
            header: PlanHeader::new(inputs, initial).with_picks(planned),
            data_quality: forecast
                .pasts
                .iter()
                .map(|past| past.quality.clone())
                .collect(),
            version: VERSION,
            inputs: measurements.inputs.clone(),
            violations: planned.violations.clone(),
            binding: planned.binding.clone(),
        }
    }
}

fn skipped_outages(inputs: DayInputs, planned: &Planned) -> Vec<usize> {
    let Some((dispatch, grid)) = planned.dispatch.as_ref().zip(inputs.study.grid.as_ref()) else {
        return Vec::new();
    };
    dispatch
        .problem
        .splitting_outages()
        .into_iter()
        .map(|place| grid.case.branches[place].row)
        .collect()
}

impl Solver {
    fn new(inputs: DayInputs, planned: &Planned) -> Self {
        let Some(dispatch) = &planned.dispatch else {
            return Self {
                method: inputs.study.solver.method.name(),
                ..Self::default()
            };
        };
        let outcome = &dispatch.outcome;
        Self {
            method: outcome.method.name(),
            iterations: outcome.iterations,
            seconds: dispatch.took.as_secs_f64(),
            rounds: outcome.rounds,
            duality_gap: outcome.duality_gap,
            commitment_gap: outcome.commitment_gap(),
        }
    }
}

impl Risk {
    fn new(inputs: DayInputs, planned: &Planned) -> Self {
        let epsilon = planned.epsilon;
        Self {
            whole_day: planned.whole_day_risk(),
            epsilon,
            lambda: inputs.lambda(epsilon),
            lambda_margin: inputs.forecast.margin(epsilon),
            line_and_ramp_lambda: inputs.one_sided_lambda(epsilon),
            line_and_ramp_margin: inputs.forecast.one_sided_margin(epsilon),
        }
    }
}

impl Shares {
    fn new(problem: &Problem, plan: &Plan) -> Option<Self> {
        let summed = |kind: Kind| {
            problem
                .of_kind(kind, &plan.moments)
                .iter()
                .fold(0.0, |sum, moments| sum + moments.std)
        };
        let [generators, storage, curtailment] =
            [Kind::Generation, Kind::StoragePower, Kind::Curtailment].map(summed);
        let total = generators + storage + curtailment;
        let can_cut = !problem.setup().curtailments.is_empty();
        (total > 1e-6).then(|| Self {
            generators: generators / total,
            storage: storage / total,
            curtailment: can_cut.then_some(curtailment / total),
        })
    }
}

impl PlanHeader {
    /// With the initial levels and the spill that the plan has decided.
    fn with_picks(mut self, planned: &Planned) -> Self {
        let settled = planned
            .dispatch
            .iter()
            .flat_map(|dispatch| &dispatch.problem.setup().storage);
        for (unit, settled) in self.storage.iter_mut().zip(settled) {
            unit.initial_mwh = settled.initial_mwh;
            unit.spill_mw = settled.spill_mw.clone();
        }
        self
    }

    fn new(
        DayInputs {
            study,
            horizon,
            forecast,
            ..
        }: DayInputs,
        initial: &Initial,
    ) -> Self {
        let storage = study
            .storage
            .iter()
            .zip(&initial.levels_mwh)
            .map(|(entry, level)| Unit {
                bus: entry.unit.bus.0,
                initial_mwh: level.mean,
                initial_std_mwh: level.std,
                spill_mw: None,
            });
        let measured = study
            .measured
            .iter()
            .zip(&forecast.pasts)
            .map(|(entry, past)| entry.sign() * past.scale);
        let scales = std::iter::repeat_n(1.0, study.given.len()).chain(measured);
        let disturbances = study.sites().zip(scales).map(|(site, scale)| Disturbance {
            name: site.name.clone(),
            bus: site.bus().0,
            scale,
        });
        Self {
            start: horizon.start,
            steps: horizon.steps(),
            step_minutes: horizon.step_minutes,
            timezone: study.timing.timezone.name().to_owned(),
            storage: storage.collect(),
            disturbances: disturbances.collect(),
        }
    }
}
