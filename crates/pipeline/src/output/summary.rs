//! summary.json.

use gustflow_dispatch::{Kind, Plan, Problem, Quantity, Side, Status};
use gustflow_grid::{Case, Cost};
use serde::{Deserialize, Serialize};

use super::schedule::id;
use crate::clock::Time;
use crate::error::Result;
use crate::files::{FORMAT_VERSION, Input, VERSION};
use crate::history::DataQuality;
use crate::problem::Statement;
use crate::run::Dispatch;
use crate::study::Model;

#[derive(Debug, Clone, Serialize)]
pub struct Summary {
    pub format_version: u64,
    pub status: &'static str,
    pub expected_cost: Option<f64>,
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
    pub layout: Layout,
    pub data_quality: Vec<DataQuality>,
    pub version: &'static str,
    pub inputs: Vec<Input>,
    pub violations: Vec<Mention>,
    pub binding: Vec<Mention>,
}

#[derive(Debug, Clone, Default, Serialize)]
pub struct Solver {
    pub method: &'static str,
    pub iterations: usize,
    pub seconds: f64,
    pub rounds: usize,
    pub duality_gap: Option<f64>,
}

#[derive(Debug, Clone, Serialize)]
pub struct Risk {
    pub epsilon: f64,
    pub lambda: f64,
    pub lambda_margin: f64,
    pub line_and_ramp_lambda: f64,
    pub line_and_ramp_margin: f64,
}

/// Of the summed σ of all devices and steps.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct Shares {
    pub generators: f64,
    pub storage: f64,
}

/// What `apply` needs to know of a plan.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Layout {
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
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Disturbance {
    pub name: String,
    pub bus: u64,
    /// The injection for each MW of its own series.
    pub scale: f64,
}

/// One side of one limit at one step.
#[derive(Debug, Clone, Serialize)]
pub struct Mention {
    pub kind: &'static str,
    pub id: usize,
    pub step: usize,
    pub side: &'static str,
    /// As in `line 3 (bus 2 to 3)`.
    pub label: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shadow_price: Option<f64>,
    /// MWh for stored energy.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub missing_mw: Option<f64>,
}

pub fn label(case: &Case, problem: &Problem, kind: Kind, index: usize) -> String {
    let (id, storage) = (id(case, kind, index), &problem.setup().storage);
    match kind {
        Kind::Generation => format!("generator {id} (bus {})", case.generators[index].bus),
        Kind::Ramp => format!(
            "ramp of generator {id} (bus {})",
            case.generators[index].bus
        ),
        Kind::StoragePower => format!("power of storage {id} (bus {})", storage[index].bus),
        Kind::StorageEnergy => format!("energy of storage {id} (bus {})", storage[index].bus),
        _ => format!(
            "line {id} (bus {} to {})",
            case.branches[index].from, case.branches[index].to
        ),
    }
}

pub fn status_name(status: Status) -> &'static str {
    match status {
        Status::Optimal => "optimal",
        Status::Infeasible => "infeasible",
        Status::Relaxed => "relaxed",
        _ => "not_converged",
    }
}

impl Summary {
    /// Of a study that is infeasible until [`Summary::describe`] says otherwise.
    pub fn new(statement: Statement, levels_mwh: &[(f64, f64)]) -> Self {
        let Statement {
            study,
            data,
            horizon,
            outlook,
        } = statement;
        let epsilon = study.risk.epsilon;
        let given = study
            .given
            .iter()
            .map(|entry| (&entry.name, entry.bus, 1.0));
        let measured = study
            .measured
            .iter()
            .zip(&outlook.scales)
            .map(|(e, scale)| (&e.name, e.bus, e.sign() * scale));
        let unit = |(unit, level): (&gustflow_dispatch::Storage, &(f64, f64))| Unit {
            bus: unit.bus.0,
            initial_mwh: level.0,
            initial_std_mwh: level.1,
        };
        Self {
            format_version: FORMAT_VERSION,
            status: status_name(Status::Infeasible),
            expected_cost: None,
            max_violation_mw: None,
            cost_of_uncertainty: None,
            message: None,
            warnings: data
                .warnings
                .iter()
                .chain(&outlook.warnings)
                .cloned()
                .collect(),
            solver: Solver {
                method: study.solver.method.name(),
                ..Solver::default()
            },
            stage_seconds: serde_json::Map::new(),
            risk: Risk {
                epsilon,
                lambda: statement.lambda(epsilon),
                lambda_margin: outlook.margin(epsilon),
                line_and_ramp_lambda: statement.lambda_of(Kind::Ramp, epsilon),
                line_and_ramp_margin: outlook.one_sided_margin(epsilon),
            },
            forecast_model: outlook.forecast.as_ref().map(|_| study.forecasting.model),
            calibrated: outlook.is_calibrated(),
            uncertainty_shares: None,
            layout: Layout {
                start: horizon.start,
                steps: horizon.steps(),
                step_minutes: horizon.step_minutes,
                timezone: study.timing.timezone.name().to_owned(),
                storage: study.storage.iter().zip(levels_mwh).map(unit).collect(),
                disturbances: (given.chain(measured))
                    .map(|(name, bus, scale)| Disturbance {
                        name: name.clone(),
                        bus: bus.0,
                        scale,
                    })
                    .collect(),
            },
            data_quality: outlook.quality.clone(),
            version: VERSION,
            inputs: data.inputs.clone(),
            violations: Vec::new(),
            binding: Vec::new(),
        }
    }

    pub fn describe(&mut self, statement: Statement, dispatch: &Dispatch) -> Result<()> {
        let (
            Dispatch {
                problem,
                outcome,
                seconds,
            },
            case,
        ) = (dispatch, &statement.study.grid()?.case);
        let mention = |Quantity { kind, index, step }, side: Side| Mention {
            kind: kind.name(),
            id: id(case, kind, index),
            step: step + 1,
            side: side.name(),
            label: label(case, problem, kind, index),
            shadow_price: None,
            missing_mw: None,
        };
        self.status = status_name(outcome.status);
        let (method, iterations, rounds) =
            (outcome.method.name(), outcome.iterations, outcome.rounds);
        self.solver = Solver {
            method,
            iterations,
            seconds: *seconds,
            rounds,
            duality_gap: outcome.duality_gap,
        };
        let violations = outcome.violations.iter();
        self.violations = violations
            .map(|v| Mention {
                missing_mw: Some(v.missing),
                ..mention(v.quantity, v.side)
            })
            .collect();
        self.message = super::words::trouble(outcome.status, &self.violations);
        if outcome.status == Status::Relaxed {
            self.warnings.extend(self.message.clone());
        }
        let is_piecewise = problem
            .setup()
            .generators
            .iter()
            .any(|g| matches!(g.cost, Cost::Piecewise(_)));
        if is_piecewise && !self.layout.disturbances.is_empty() {
            self.warnings.push(
                "piecewise-linear costs are charged on the mean output, so the expected cost may be higher".into(),
            );
        }
        if let Some(plan) = &outcome.plan {
            (self.expected_cost, self.max_violation_mw) =
                (Some(plan.expected_cost), Some(plan.max_violation_mw));
            let binding = plan.binding.iter();
            self.binding = binding
                .map(|b| Mention {
                    shadow_price: Some(b.shadow_price),
                    ..mention(b.quantity, b.side)
                })
                .collect();
            self.uncertainty_shares = shares(problem, plan);
        }
        Ok(())
    }
}

fn shares(problem: &Problem, plan: &Plan) -> Option<Shares> {
    let summed = |kind: Kind| {
        let of_kind = problem
            .quantities()
            .iter()
            .zip(&plan.moments)
            .filter(|(quantity, _)| quantity.kind == kind);
        of_kind.fold(0.0, |sum, (_, moments)| sum + moments.std)
    };
    let (generators, storage) = (summed(Kind::Generation), summed(Kind::StoragePower));
    let total = generators + storage;
    (total > 1e-6).then(|| Shares {
        generators: generators / total,
        storage: storage / total,
    })
}
