//! The methods that a backtest operates. Each carries its own state through the same days.

use gustflow_dispatch::{Moments, ReserveRule};
use serde::{Deserialize, Serialize};

use super::day::ForecastDay;
use super::dispatch::{MethodDay, dispatch_day, rival_day};
use crate::base::error::Result;
use crate::base::files::{VERSION, sha256};
use crate::ingest::Measurements;
use crate::planning::{Initial, Running};
use crate::study::Study;

#[derive(Debug, Clone, Copy)]
enum Method {
    Gustflow,
    Rule(ReserveRule),
    Foresight,
}

/// A day that is done, with all that the next needs.
#[derive(Clone, Serialize, Deserialize)]
pub struct Done {
    day: MethodDay,
    /// The mean and σ of each.
    levels_mwh: Vec<(f64, f64)>,
    generators: Vec<Running>,
}

/// Keeps the days that are done, so that a backtest goes on after an interruption.
pub trait Diary: Sync {
    fn recall(&self, key: &str) -> Option<Done>;
    fn note(&self, key: String, done: &Done) -> Result<()>;
}

#[derive(Clone)]
pub(super) struct Chain {
    method: Method,
    initial: Initial,
    /// A hash of all that led here: the study, its files, the method and the days so far.
    key: String,
}

impl Chain {
    /// gustflow, each reserve rule, and perfect foresight.
    pub fn all(study: &Study, measurements: &Measurements) -> Vec<Self> {
        let rules = study
            .operating
            .reserve_rules
            .iter()
            .copied()
            .map(Method::Rule);
        let methods = [Method::Gustflow]
            .into_iter()
            .chain(rules)
            .chain([Method::Foresight]);
        methods
            .map(|method| Self {
                method,
                initial: Initial::of(study),
                key: first_key(study, measurements, method),
            })
            .collect()
    }

    /// After a day without a forecast, the first ramp is free.
    pub fn skip(&mut self) {
        self.initial.generators.fill(Running::default());
    }

    pub fn run(&mut self, day: &ForecastDay, diary: &dyn Diary) -> Result<MethodDay> {
        self.key = sha256(format!("{} {}", self.key, day.date));
        let fits = |done: &Done| {
            (done.levels_mwh.len(), done.generators.len())
                == (self.initial.levels_mwh.len(), self.initial.generators.len())
        };
        if let Some(done) = diary.recall(&self.key).filter(fits) {
            self.initial.levels_mwh = done
                .levels_mwh
                .iter()
                .map(|&(mean, std)| Moments { mean, std })
                .collect();
            self.initial.generators = done.generators;
            return Ok(done.day);
        }
        let (inputs, actual_mw, initial) = (day.inputs(), day.actual_mw.view(), &mut self.initial);
        let done = Done {
            day: match self.method {
                Method::Gustflow => dispatch_day(inputs, actual_mw, initial)?,
                Method::Rule(rule) => rival_day(Some(rule), inputs, actual_mw, initial)?,
                Method::Foresight => rival_day(None, inputs, actual_mw, initial)?,
            },
            levels_mwh: initial
                .levels_mwh
                .iter()
                .map(|level| (level.mean, level.std))
                .collect(),
            generators: initial.generators.clone(),
        };
        // A time limit may be kept on a quieter day, and the days that follow this one are then others too.
        match inputs.study.solver.time_limit.is_some() && done.day.operated.is_none() {
            true => self.key.push('?'),
            false => diary.note(self.key.clone(), &done)?,
        }
        Ok(done.day)
    }
}

/// Without the keys that cannot change this method's days, so that a new ε or one more rule outdates no rival.
fn first_key(study: &Study, measurements: &Measurements, method: Method) -> String {
    let mut table = study.document.table.clone();
    table.remove("backtest");
    let aim = matches!(method, Method::Gustflow).then_some(study.operating.aim);
    if aim.is_none() {
        table.remove("risk");
        if study
            .limits
            .iter()
            .all(|rule| rule.min.or(rule.max).is_none())
        {
            table.remove("limit");
        }
    }
    let files = &measurements.inputs[study.document.inputs.len()..];
    let hashes: Vec<&str> = files.iter().map(|input| &*input.sha256).collect();
    sha256(format!(
        "{VERSION} {method:?} {aim:?} {:?} {hashes:?} {table}",
        study.operating.failures
    ))
}
