//! What a quantity is. The solvers, the check and the operator read this, and never its kind.

/// Injectors are named by their rows in the policy, and disturbances by their places in the uncertainty.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Form {
    /// An injector's x.
    Output(usize),
    /// x less that of the step before, which at the first step is `before_mw`.
    Change { of: usize, before_mw: f64 },
    /// The level of an injector's reservoir after the step.
    Stored(usize),
    /// A share of a disturbance, less the x that cuts it.
    Remainder {
        disturbance: usize,
        share: f64,
        cut: usize,
    },
    /// A row of the network's sensitivity: the branch at this place, or past the branches one under an outage.
    Flow(usize),
}

impl Form {
    pub fn injector(self) -> Option<usize> {
        match self {
            Form::Output(of)
            | Form::Change { of, .. }
            | Form::Stored(of)
            | Form::Remainder { cut: of, .. } => Some(of),
            Form::Flow(_) => None,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Span {
    pub low: f64,
    pub high: f64,
}

impl Span {
    pub const ANY: Self = Self::new(f64::NEG_INFINITY, f64::INFINITY);
    pub const ZERO: Self = Self::new(0.0, 0.0);

    pub const fn new(low: f64, high: f64) -> Self {
        Self { low, high }
    }

    pub fn within(most: f64) -> Self {
        Self::new(-most, most)
    }

    pub fn point(value: f64) -> Self {
        Self::new(value, value)
    }

    /// Its value that is nearest to this one.
    pub fn clamp(self, value: f64) -> f64 {
        value.max(self.low).min(self.high)
    }

    /// Its part within another, or else its end that is nearest to that.
    pub fn toward(self, other: Self) -> Self {
        Self::new(self.clamp(other.low), self.clamp(other.high))
    }

    /// The least that holds both.
    pub fn or(self, other: Self) -> Self {
        Self::new(self.low.min(other.low), self.high.max(other.high))
    }

    pub fn and(self, other: Self) -> Self {
        Self::new(self.low.max(other.low), self.high.min(other.high))
    }
}

/// What holds of a quantity whatever its limit is set to.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Physics {
    pub form: Form,
    /// What its machine can do. Any, where a limit is a rule that can be broken, as on a line.
    pub machine: Span,
    /// No policy could keep a larger λ.
    pub lambda_max: f64,
}
