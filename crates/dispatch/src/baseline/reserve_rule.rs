//! Today's practice: the mean forecast as certain, and spinning reserve by a rule.

use ndarray::{Array2, ArrayView2};

use crate::error::Error;
use crate::linear_day::{DayModel, FailureCosts, ReserveRule, Stance};
use crate::problem::Problem;
use crate::settings::Settings;
use crate::solve::budget;

/// A day's plan without a policy.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Schedule {
    /// The problem with its commitment and its spill decided.
    pub problem: Problem,
    /// Injector × step.
    pub means_mw: Array2<f64>,
}

impl Problem {
    /// The cheapest schedule that keeps the rule's reserve within the range and the ramp of the generators that respond.
    /// A limit that cannot hold gives way at the price of its failure. None if the solver fails.
    pub fn by_reserve_rule(
        &self,
        rule: ReserveRule,
        failures: FailureCosts,
        settings: &Settings,
    ) -> Result<Option<Schedule>, Error> {
        let certain = self
            .knowing(self.setup.uncertainty.mean_mw())?
            .without_uncertainty();
        let deadline = budget(settings).deadline;
        // As closely as the search for a commitment solves its own guide.
        let gap = settings.commitment_gap / 2.0;
        let mut model = DayModel::new(&certain, Stance::Rule(rule), Some(failures));
        model.relax(gap, deadline);
        let Some(choice) = model.choose(gap, f64::INFINITY, deadline).0 else {
            return Ok(None);
        };
        Ok(Some(Schedule {
            problem: certain.committed(&choice.on)?.with_picks(&choice.picks)?,
            means_mw: choice.means_mw,
        }))
    }

    /// The same without any reserve, for one who knew that the disturbances would come as `measured_mw`.
    pub fn with_hindsight(
        &self,
        measured_mw: ArrayView2<f64>,
        failures: FailureCosts,
        settings: &Settings,
    ) -> Result<Option<Schedule>, Error> {
        self.check_measured(measured_mw)?;
        self.knowing(measured_mw)?
            .by_reserve_rule(ReserveRule::default(), failures, settings)
    }
}
