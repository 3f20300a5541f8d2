//! What the DC model needs of a case. Parts that are out of service are left out, or listed apart.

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
    /// Its area; 1 where the case has none.
    pub area: u64,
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

/// A generator.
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
    /// Whether that cost holds only from Pmin to Pmax, since the case's curve is not convex outside them.
    pub is_cost_trimmed: bool,
    /// From `mpc.gen_name`.
    pub name: Option<String>,
    /// From `mpc.genfuel`, or from the last of several columns of `mpc.gen_name`.
    pub fuel: Option<String>,
    /// STARTUP.
    pub start_cost: f64,
    /// SHUTDOWN.
    pub stop_cost: f64,
    /// RAMP_30, where it is above 0.
    pub ramp_30_mw: Option<f64>,
}

impl Generator {
    /// Whether it is a load that bids: Pmin < 0 and Pmax = 0.
    pub fn is_dispatchable_load(&self) -> bool {
        self.p_min_mw < 0.0 && self.p_max_mw == 0.0
    }
}

/// A DC line in service. It takes f from one bus and gives (1 − `loss_share`)·f − `loss_mw` to the other.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct DcLine {
    /// Its row in `mpc.dcline`, from 1.
    pub row: usize,
    /// Where it takes f.
    pub from: BusId,
    /// Where it gives the rest.
    pub to: BusId,
    /// The lowest f.
    pub min_mw: f64,
    /// The highest f.
    pub max_mw: f64,
    /// LOSS0.
    pub loss_mw: f64,
    /// LOSS1.
    pub loss_share: f64,
    /// For each MWh of f; 0 in a case.
    pub cost_per_mwh: f64,
}

impl DcLine {
    /// A line without losses.
    pub fn new(row: usize, from: BusId, to: BusId, min_mw: f64, max_mw: f64) -> Self {
        Self {
            row,
            from,
            to,
            min_mw,
            max_mw,
            loss_mw: 0.0,
            loss_share: 0.0,
            cost_per_mwh: 0.0,
        }
    }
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
    /// ANGMIN; −∞ where the case has no limit.
    pub angle_min_rad: f64,
    /// ANGMAX; ∞ where the case has no limit.
    pub angle_max_rad: f64,
}

impl Branch {
    /// The flows at which the angle across it keeps its limits.
    pub fn flows_within_angles_mw(&self, base_mva: f64) -> std::ops::RangeInclusive<f64> {
        let flow_mw =
            |angle_rad: f64| base_mva * self.susceptance_pu * (angle_rad - self.shift_rad);
        let one_mw = flow_mw(self.angle_min_rad);
        let other_mw = flow_mw(self.angle_max_rad);
        one_mw.min(other_mw)..=one_mw.max(other_mw)
    }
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
    /// In the file's order.
    pub dc_lines: Vec<DcLine>,
    /// The generators that are out of service at a bus in service, in the file's order.
    pub spare_generators: Vec<Generator>,
    /// The fields that hold equipment which the DC model leaves out, such as `storage` and `switch`.
    pub unapplied_fields: Vec<String>,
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
