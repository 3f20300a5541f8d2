//! How far a step goes.

/// As shares of a direction: for the variables and slacks, and for the duals.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Stride {
    pub primal: f64,
    pub dual: f64,
}

impl Stride {
    pub const ENDLESS: Self = Self::even(f64::INFINITY);

    pub const fn even(share: f64) -> Self {
        Self {
            primal: share,
            dual: share,
        }
    }

    pub fn within(self, other: Self) -> Self {
        Self {
            primal: self.primal.min(other.primal),
            dual: self.dual.min(other.dual),
        }
    }

    pub fn times(self, factor: f64) -> Self {
        Self {
            primal: factor * self.primal,
            dual: factor * self.dual,
        }
    }

    pub fn shorter(self) -> f64 {
        self.primal.min(self.dual)
    }
}
