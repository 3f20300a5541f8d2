//! Each generator takes a share of the deviation by its range, and every other device keeps to its schedule.
//!
//! That fixes every σ, so the means follow from a certain problem whose limits are tightened by λσ.

use ndarray::{Array2, ArrayView2, s};

use crate::error::Error;
use crate::operate::shares;
use crate::plan::{Policy, Status};
use crate::problem::Problem;
use crate::settings::Settings;

/// A band fits its limits if it is no more than this too wide.
const FITS_MW: f64 = 0.01;

/// A day that was run with fixed shares.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct FixedShares {
    /// Injector × step.
    pub injections_mw: Array2<f64>,
    /// What that cost.
    pub cost: f64,
    /// Whether fixed shares can keep every limit at its risk. If not, the means are those of least violation.
    pub is_feasible: bool,
}

impl Problem {
    /// Plans with fixed shares, and plays that against `measured_mw`, which is disturbance × step. None if the solver fails.
    pub fn fixed_shares(
        &self,
        measured_mw: ArrayView2<f64>,
        settings: &Settings,
    ) -> Result<Option<FixedShares>, Error> {
        self.check_measured(measured_mw)?;
        let devices = self.device_count();
        let answers: Vec<Array2<f64>> = (0..self.setup.steps()).map(|t| self.answers(t)).collect();
        let (tightened, has_room) = self.tightened(&answers)?;
        let outcome = tightened.solve(&Settings {
            relax: true,
            ..settings.clone()
        });
        let Some(plan) = outcome.plan else {
            return Ok(None);
        };
        let deviations_mw = &measured_mw - &self.setup.uncertainty.mean_mw();
        let mut injections_mw = plan.policy.means_mw();
        injections_mw
            .slice_mut(s![devices.., ..])
            .assign(&measured_mw);
        for (t, answers) in answers.iter().enumerate() {
            injections_mw
                .slice_mut(s![..devices, t])
                .scaled_add(1.0, &answers.dot(&deviations_mw.column(t)));
        }
        Ok(Some(FixedShares {
            cost: self.realised_cost(&self.realise(injections_mw.view())?),
            is_feasible: has_room && outcome.status == Status::Optimal,
            injections_mw,
        }))
    }

    /// Device × disturbance. A device without a range answers only where none with one can.
    fn answers(&self, step: usize) -> Array2<f64> {
        let by_range = shares(self, step, |i| self.injectors[i].range_mw.clamp(1e-9, 1e5));
        -by_range.dot(&self.grid.balance.slice(s![.., self.device_count()..]))
    }

    /// And whether every band has room.
    fn tightened(&self, answers: &[Array2<f64>]) -> Result<(Problem, bool), Error> {
        let mut policy = Policy::idle(self);
        for (t, step) in policy.steps.iter_mut().enumerate() {
            step.slice_mut(s![..self.device_count(), 1..])
                .assign(&answers[t].dot(&self.setup.uncertainty.factor_at(t)));
        }
        let mut tightened = self.without_uncertainty();
        let mut stds = tightened
            .moments(&policy)
            .into_iter()
            .map(|moments| moments.std);
        let mut has_room = true;
        tightened.adjust_limits(|_, limit| {
            let std = stds.next().unwrap_or(0.0);
            let low = limit.low + limit.lambda_low * std;
            let high = limit.high - limit.lambda_high * std;
            has_room &= low <= high + FITS_MW && std <= limit.std_max + FITS_MW;
            limit.low = if low <= high { low } else { (low + high) / 2.0 };
            limit.high = high.max(limit.low);
        })?;
        Ok((tightened, has_room))
    }
}
