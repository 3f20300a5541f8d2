//! How exactly a Newton system is solved.

use super::residuals::Progress;

/// Of conjugate gradients, whatever is then left.
pub(super) const MAX_STEPS: usize = 60;

/// What may be left of the residuals.
#[derive(Debug, Clone, Copy)]
pub(super) struct Accuracy {
    /// rᵀ·P⁻¹·r, which is the error in the barrier's own norm.
    pub energy: f64,
    pub dual: f64,
    pub primal: f64,
}

impl Accuracy {
    /// Whether it is so fine that rounding may miss it.
    pub fn is_checked(self) -> bool {
        self.primal < 1e-4
    }

    /// For the predictor, which is never followed.
    pub fn rough(mu: f64) -> Self {
        Self {
            energy: 30.0 * mu,
            dual: f64::INFINITY,
            primal: f64::INFINITY,
        }
    }

    /// What is left becomes the next point's infeasibility, so it must fall with μ.
    pub fn fine(mu: f64, progress: &Progress) -> Self {
        let (dual, primal) = (
            (1000.0 * mu).max(0.03 * progress.dual),
            (10.0 * mu).max(0.01 * progress.primal),
        );
        Self {
            energy: 3.0 * mu,
            dual: dual.max(1e-9),
            primal: primal.max(1e-9),
        }
    }
}
