//! One row of the policy, as the network sees it.

use gustflow_grid::BusId;

use super::cost::Curve;
use super::label::Label;
use super::quantity::Moments;

/// Its bus gets weight·x + fixed_mw.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Port {
    pub bus: BusId,
    pub weight: f64,
    pub fixed_mw: f64,
}

impl Port {
    pub fn new(bus: BusId, weight: f64) -> Self {
        Self {
            bus,
            weight,
            fixed_mw: 0.0,
        }
    }

    pub fn with_fixed_mw(self, fixed_mw: f64) -> Self {
        Self { fixed_mw, ..self }
    }
}

/// How x is decided.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Variable {
    /// Anew at each step.
    Level,
    /// It draws on a store.
    Reservoir(Reservoir),
    /// Not at all: it is a disturbance.
    Given,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Reservoir {
    pub initial_mwh: Moments,
    pub losses: Losses,
}

/// level ← retention·level − h·(on_power·x + on_size·|x|)
#[derive(Debug, Clone, Copy)]
pub(crate) struct Losses {
    pub retention: f64,
    pub on_power: f64,
    pub on_size: f64,
}

#[derive(Debug, Clone)]
pub(crate) struct Injector {
    pub label: Label,
    pub ports: Vec<Port>,
    pub variable: Variable,
    /// Of an hour in which it is on.
    pub cost: Curve,
    /// By step: of its start or stop.
    pub switching_costs: Vec<f64>,
    /// By step; empty if it is always on.
    pub on: Vec<bool>,
    pub responds: bool,
    /// Its weight where a deviation is shared out by rule.
    pub range_mw: f64,
}

impl Injector {
    /// Free of cost, always on, and responding.
    pub fn new(label: Label, ports: Vec<Port>, variable: Variable) -> Self {
        Self {
            label,
            ports,
            variable,
            cost: Curve::default(),
            switching_costs: Vec::new(),
            on: Vec::new(),
            responds: true,
            range_mw: 0.0,
        }
    }

    pub fn is_on(&self, step: usize) -> bool {
        self.on.get(step).is_none_or(|&on| on)
    }

    pub fn reservoir(&self) -> Option<Reservoir> {
        match self.variable {
            Variable::Reservoir(reservoir) => Some(reservoir),
            Variable::Level | Variable::Given => None,
        }
    }

    /// Whether it only carries power from one bus to another.
    pub fn is_link(&self) -> bool {
        self.ports.len() > 1 && !matches!(self.variable, Variable::Given)
    }
}
