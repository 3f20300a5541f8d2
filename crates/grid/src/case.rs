//! What the DC model needs of a case. Parts that are out of service are left out.

use std::fmt;

/// A bus's number in the case file.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct BusId(pub u64);

impl fmt::Display for BusId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// A bus in service.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Bus {
    /// Its number.
    pub id: BusId,
    /// Pd.
    pub demand_mw: f64,
    /// Gs: demand that no profile scales.
    pub shunt_mw: f64,
    /// Whether it has type 3.
    pub is_reference: bool,
}

/// The cost of running a generator for an hour.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Cost {
    /// c₂·P² + c₁·P + c₀, with P in MW.
    Polynomial {
        /// Per MW².
        c2: f64,
        /// Per MW.
        c1: f64,
        /// Paid whatever the output.
        c0: f64,
    },
    /// A convex curve through at least two (MW, cost) points. Its outer segments go on for ever.
    Piecewise(Vec<(f64, f64)>),
}

impl Cost {
    /// The cost of an hour at a certain output.
    pub fn at(&self, mw: f64) -> f64 {
        match self {
            Cost::Polynomial { c2, c1, c0 } => (c2 * mw + c1) * mw + c0,
            Cost::Piecewise(points) => points
                .windows(2)
                .map(|p| p[0].1 + (p[1].1 - p[0].1) / (p[1].0 - p[0].0) * (mw - p[0].0))
                .fold(f64::NEG_INFINITY, f64::max),
        }
    }
}

/// A generator in service.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Generator {
    /// Its row in `mpc.gen`, from 1.
    pub row: usize,
    /// Where it is.
    pub bus: BusId,
    /// Pmin; negative for a dispatchable load.
    pub p_min_mw: f64,
    /// Pmax.
    pub p_max_mw: f64,
    /// Its cost, or why the case gives none that can be used.
    pub cost: Result<Cost, CaseError>,
}

/// A line or transformer in service.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Branch {
    /// Its row in `mpc.branch`, from 1.
    pub row: usize,
    /// A positive flow leaves this bus.
    pub from: BusId,
    /// A positive flow reaches this bus.
    pub to: BusId,
    /// 1/(x·tap).
    pub susceptance_pu: f64,
    /// The phase shift.
    pub shift_rad: f64,
    /// rateA; infinite where the case has 0.
    pub rating_mw: f64,
}

/// A grid, read by [`Case::parse`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Case {
    /// The base of its per-unit values.
    pub base_mva: f64,
    /// In the file's order.
    pub buses: Vec<Bus>,
    /// In the file's order.
    pub generators: Vec<Generator>,
    /// In the file's order.
    pub branches: Vec<Branch>,
    /// How many buses, generators and branches are out of service.
    pub out_of_service: [usize; 3],
}

/// Why a case file is refused.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[error("line {line}: {message}")]
#[non_exhaustive]
pub struct CaseError {
    /// Counted from 1.
    pub line: usize,
    /// The cause and the remedy.
    pub message: String,
}

impl CaseError {
    pub(crate) fn new(line: usize, message: impl Into<String>) -> Self {
        Self {
            line,
            message: message.into(),
        }
    }
}
