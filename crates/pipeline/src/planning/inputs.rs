//! All that a day is planned from, but for where the devices stand.

use gustflow_dispatch::{Distribution, Kind};

use crate::base::clock::Horizon;
use crate::base::error::Error;
use crate::base::files::case_error;
use crate::forecast::JointForecast;
use crate::ingest::Measurements;
use crate::study::Study;

const FULL_BUILD: &str = "cargo install --locked --path crates/pipeline --features highs";

#[derive(Clone, Copy)]
pub struct DayInputs<'a> {
    pub study: &'a Study,
    pub measurements: &'a Measurements,
    pub horizon: &'a Horizon,
    pub forecast: &'a JointForecast,
}

impl DayInputs<'_> {
    /// The study's own λ, or the Gaussian one with the learnt margin if that is larger.
    pub fn lambda(self, epsilon: f64) -> f64 {
        self.lambda_with(self.forecast.margin(epsilon), epsilon)
    }

    /// For lines and ramps, whose limits bind on one side at a time.
    pub fn one_sided_lambda(self, epsilon: f64) -> f64 {
        self.lambda_with(self.forecast.one_sided_margin(epsilon), epsilon)
    }

    pub(super) fn lambda_of(self, kind: Kind, epsilon: f64) -> f64 {
        if kind.is_one_sided() {
            self.one_sided_lambda(epsilon)
        } else {
            self.lambda(epsilon)
        }
    }

    fn lambda_with(self, margin: f64, epsilon: f64) -> f64 {
        let of = |distribution: Distribution| distribution.lambda(epsilon).unwrap_or(f64::NAN);
        of(self.study.risk.distribution).max(margin * of(Distribution::Gaussian))
    }

    pub fn explain(self, error: gustflow_dispatch::Error) -> Error {
        use gustflow_dispatch::Error::{Cost, NeedsHighs, Network, Stranded};
        match (&error, &self.study.grid) {
            (Stranded { .. }, _) => Error::Infeasible(format!("infeasible: {error}; connect it, or take its load out")),
(NeedsHighs, _) => self.study.fault("generator", format!("this build cannot decide which units run. Set `committable` to false, or install cmake, a C++ compiler and libclang, and then: {FULL_BUILD}")),
(Cost(cause), Some(grid)) => case_error(&grid.path, cause),
            (Network(_), Some(grid)) => Error::Input(format!("{}: {error}", grid.path.display())),
            _ => self
                .study
                .fault("", format!("{error}; check the study's numbers")),
        }
    }
}
