//! The quantities that have limits. Both solvers, the check and the outputs read this one list.

use super::form::Span;

/// What a quantity measures.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Kind {
    /// A generator's output, in MW.
    Generation,
    /// The change of that output since the step before, in MW.
    Ramp,
    /// What a storage unit injects, in MW.
    StoragePower,
    /// What it holds after the step, in MWh.
    StorageEnergy,
    /// The flow on a branch, in MW.
    Line,
    /// What is cut from an injection at one of its buses, in MW.
    Curtailment,
    /// What a DC line takes from its first bus, in MW.
    DcLine,
    /// What is left of an injection after its curtailment, in MW.
    Infeed,
    /// The flow on a branch after the loss of another, in MW. Its index is line·branches + outage.
    OutageFlow,
}

/// What is said of a kind.
struct Words {
    name: &'static str,
    unit: &'static str,
    title: &'static str,
    subject: &'static str,
    /// Stands before the subject in a label.
    aspect: &'static str,
    is_one_sided: bool,
}

impl Kind {
    /// Every kind, in the order of the list of quantities.
    pub const ALL: &[Kind] = &[
        Kind::Generation,
        Kind::Ramp,
        Kind::StoragePower,
        Kind::StorageEnergy,
        Kind::Line,
        Kind::Curtailment,
        Kind::DcLine,
        Kind::Infeed,
        Kind::OutageFlow,
    ];

    fn words(self) -> Words {
        let (name, title, unit, subject, aspect, is_one_sided) = match self {
            Kind::Generation => ("generation", "Generation", "MW", "generator", "", false),
            Kind::Ramp => ("ramp", "Ramps", "MW", "generator", "ramp of ", true),
            Kind::StoragePower => (
                "storage_power",
                "Storage power",
                "MW",
                "storage unit",
                "power of ",
                false,
            ),
            Kind::StorageEnergy => (
                "storage_energy",
                "Stored energy",
                "MWh",
                "storage unit",
                "energy of ",
                false,
            ),
            Kind::Line => ("line", "Line flows", "MW", "branch", "", true),
            Kind::Curtailment => (
                "curtailment",
                "Curtailment",
                "MW",
                "curtailed site",
                "curtailment of ",
                false,
            ),
            Kind::OutageFlow => (
                "outage_flow",
                "Flows after an outage",
                "MW",
                "outage",
                "",
                true,
            ),
            Kind::DcLine => ("dc_line", "DC lines", "MW", "DC line", "", true),
            Kind::Infeed => (
                "infeed",
                "Infeed after curtailment",
                "MW",
                "curtailed site",
                "infeed of ",
                false,
            ),
        };
        Words {
            name,
            title,
            unit,
            subject,
            aspect,
            is_one_sided,
        }
    }

    /// Its name in files.
    pub fn name(self) -> &'static str {
        self.words().name
    }

    /// A heading for people.
    pub fn title(self) -> &'static str {
        self.words().title
    }

    /// `MW` or `MWh`.
    pub fn unit(self) -> &'static str {
        self.words().unit
    }

    /// What has such a quantity, as in `storage unit`.
    pub fn subject(self) -> &'static str {
        self.words().subject
    }

    /// Whether its limits bind on one side at a time, so that a skewed error does not even out over them.
    pub fn is_one_sided(self) -> bool {
        self.words().is_one_sided
    }

    pub(crate) fn aspect(self) -> &'static str {
        self.words().aspect
    }
}

/// One random quantity at one step.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Quantity {
    /// What it measures.
    pub kind: Kind,
    /// The place of its device or branch among those of its kind, from 0.
    pub index: usize,
    /// From 0.
    pub step: usize,
}

/// One part of a [`Limit`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Side {
    /// low ≤ mean − λσ
    Low,
    /// mean + λσ ≤ high
    High,
    /// σ ≤ std_max
    Std,
}

impl Side {
    pub(crate) const ALL: [Side; 3] = [Side::Low, Side::High, Side::Std];

    /// Its name in files.
    pub fn name(self) -> &'static str {
        match self {
            Side::Low => "low",
            Side::High => "high",
            Side::Std => "std",
        }
    }
}

/// The mean and standard deviation of a quantity, in its unit.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct Moments {
    /// The constant of its affine form.
    pub mean: f64,
    /// The Euclidean norm of its coefficients.
    pub std: f64,
}

impl Moments {
    /// Of a value that is known.
    pub fn certain(value: f64) -> Self {
        Self {
            mean: value,
            std: 0.0,
        }
    }
}

/// What a quantity must keep to, in its unit. A bound that does not exist is infinite.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Limit {
    /// low ≤ mean − λ_low·σ
    pub low: f64,
    /// mean + λ_high·σ ≤ high
    pub high: f64,
    /// Positive.
    pub lambda_low: f64,
    /// Positive.
    pub lambda_high: f64,
    /// σ ≤ std_max
    pub std_max: f64,
}

impl Limit {
    /// mean ∓ λσ.
    pub fn band(&self, moments: Moments) -> (f64, f64) {
        (
            moments.mean - self.lambda_low * moments.std,
            moments.mean + self.lambda_high * moments.std,
        )
    }

    /// How far one side is broken; negative where it holds.
    pub fn excess(&self, side: Side, moments: Moments) -> f64 {
        match side {
            Side::Low => self.low - self.band(moments).0,
            Side::High => self.band(moments).1 - self.high,
            Side::Std => moments.std - self.std_max,
        }
    }

    pub(crate) fn worst_excess(&self, moments: Moments) -> f64 {
        Side::ALL
            .iter()
            .map(|&side| self.excess(side, moments))
            .fold(f64::NEG_INFINITY, f64::max)
    }

    pub(crate) fn span(&self) -> Span {
        Span::new(self.low, self.high)
    }

    pub(crate) fn exists(&self) -> bool {
        self.low.is_finite() || self.high.is_finite() || self.std_max.is_finite()
    }

    pub(crate) fn is_valid(&self) -> bool {
        let lambdas = [self.lambda_low, self.lambda_high]
            .iter()
            .all(|l| l.is_finite() && *l > 0.0);
        lambdas && self.low < f64::INFINITY && self.high > f64::NEG_INFINITY && self.std_max >= 0.0
    }

    pub(crate) fn widen(&mut self, side: Side, by: f64) {
        match side {
            Side::Low => self.low -= by,
            Side::High => self.high += by,
            Side::Std => self.std_max += by,
        }
    }

    pub(crate) fn in_units_of(self, base: f64) -> Self {
        Self {
            low: self.low / base,
            high: self.high / base,
            std_max: self.std_max / base,
            ..self
        }
    }
}
