//! The cheapest dispatch for one who knew what would come.

use ndarray::ArrayView2;

use crate::error::{Error, require};
use crate::plan::Outcome;
use crate::problem::Problem;
use crate::settings::Settings;

impl Problem {
    /// Solves with the disturbances known to come as `measured_mw`, which is disturbance × step. No limit is relaxed,
    /// since a plan that breaks one would undercut every plan that keeps it.
    pub fn perfect_foresight(
        &self,
        measured_mw: ArrayView2<f64>,
        settings: &Settings,
    ) -> Result<Outcome, Error> {
        self.check_measured(measured_mw)?;
        Ok(self.knowing(measured_mw)?.solve(&Settings {
            relax: false,
            ..settings.clone()
        }))
    }

    pub(super) fn check_measured(&self, measured_mw: ArrayView2<f64>) -> Result<(), Error> {
        let fits = measured_mw.dim() == self.setup.uncertainty.mean_mw().dim();
        require(
            fits && measured_mw.iter().all(|mw| mw.is_finite()),
            "the measurements need a number for each disturbance and step",
        )
    }
}
