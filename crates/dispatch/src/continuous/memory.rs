use crate::problem::{Balancing, Problem};
use crate::settings::Method;
use crate::solver::structured::MAX_DENSE;

/// What a run holds whatever its size.
const PROGRAM_BYTES: f64 = 35e6;

/// The counts that decide how much memory a problem needs. They are known before anything large is built.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub struct Size {
    /// Generators, storage units, curtailed sites and DC lines.
    pub devices: usize,
    /// Wind farms and other uncertain injections.
    pub disturbances: usize,
    /// Steps.
    pub steps: usize,
    /// Branches in service.
    pub branches: usize,
    /// What the devices answer.
    pub balancing: Balancing,
}

impl Size {
    pub(super) fn is_worth_threads(&self) -> bool {
        self.devices * self.steps * (16 + self.disturbances * self.steps) > 50_000
    }

    /// An estimate of the peak, for a grid in which few lines bind.
    pub fn memory_bytes(&self, method: Method) -> u64 {
        let [devices, disturbances, steps, branches] =
            [self.devices, self.disturbances, self.steps, self.branches].map(|n| n as f64);
        let germs = disturbances * steps;
        let columns = |germs: f64| steps * (2.0 + germs * (steps + 1.0) / (2.0 * steps.max(1.0)));
        let answered = if self.balancing == Balancing::Global {
            germs.min(steps)
        } else {
            germs
        };
        // Copies of the factor, the policy and its output, the PTDF, and the schedule.
        let stated = 4.0 * germs * germs
            + 4.0 * (devices + disturbances) * columns(germs)
            + branches * (3.0 * (devices + disturbances) + 45.0 * steps + germs)
            + 150.0 * devices * steps;
        let solver = match method {
            Method::Clarabel => (400.0 + 10.0 * devices) * devices * columns(answered),
            _ => {
                // Each step with new germs keeps a factor over the balances from there on.
                let factors = if answered > 0.0 {
                    steps.powi(3) / 3.0
                } else {
                    0.0
                };
                // Between a grid whose devices all answer the germs, and one in which most are idle.
                factors
                    + 14.0 * devices * columns(answered)
                    + 3.0 * (devices * steps / 4.0).min(MAX_DENSE as f64 / 2.0).powi(2)
            }
        };
        (PROGRAM_BYTES + 8.0 * (stated + solver)) as u64
    }
}

impl Problem {
    pub(crate) fn size(&self) -> Size {
        Size {
            devices: self.device_count(),
            disturbances: self.setup.uncertainty.buses().len(),
            steps: self.setup.steps(),
            branches: self.grid.ptdf.nrows(),
            balancing: self.setup.balancing,
        }
    }
}
