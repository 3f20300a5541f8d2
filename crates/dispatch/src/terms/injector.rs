//! One row of the policy, as the network sees it.

use gustflow_grid::BusId;

use super::cost::Curve;
use super::form::Span;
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
    /// Whether the plan has yet to pick its initial level, at which it must also end.
    pub picks_initial: bool,
    /// Whether the plan has yet to decide how much of its inflow is spilled.
    pub picks_spill: bool,
}

/// What is decided for a reservoir before the day.
#[derive(Debug, Clone, Default)]
pub(crate) struct Picks {
    pub initial_mwh: f64,
    /// By step.
    pub spill_mw: Vec<f64>,
}

/// level ← retention·level − h·(on_power·x + on_size·|x|), and any inflow is added
#[derive(Debug, Clone, Copy)]
pub(crate) struct Losses {
    pub retention: f64,
    pub on_power: f64,
    pub on_size: f64,
}

impl Losses {
    /// The level after a step in which it gives this power.
    pub fn level_after(self, level_mwh: f64, mw: f64, step_hours: f64) -> f64 {
        self.retention * level_mwh - step_hours * (self.on_power * mw + self.on_size * mw.abs())
    }

    /// The power that takes it from one level to another.
    pub fn power_between(self, level_mwh: f64, after_mwh: f64, step_hours: f64) -> f64 {
        let drawn_mw = (self.retention * level_mwh - after_mwh) / step_hours;
        drawn_mw / (self.on_power + self.on_size * drawn_mw.signum())
    }
}

/// The change that a start or a stop may make.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Jump {
    /// Whatever the ramp limit is, it can pass this.
    pub least_mw: f64,
    /// In place of both: the first output after a start, and the last before a stop.
    pub start_mw: Option<Span>,
    pub stop_mw: Option<Span>,
}

impl Jump {
    pub fn at_start(self, ramp_mw: Span) -> Span {
        self.start_mw.unwrap_or(self.widened(ramp_mw))
    }

    pub fn at_stop(self, ramp_mw: Span) -> Span {
        self.stop_mw
            .map_or(self.widened(ramp_mw), |mw| Span::new(-mw.high, -mw.low))
    }

    /// For a step that is known to be a start, a stop or neither, and so has at most one of the two ranges.
    pub fn over(self, ramp_mw: Span) -> Span {
        self.start_mw.unwrap_or(self.at_stop(ramp_mw))
    }

    pub fn is_given(self) -> bool {
        self.start_mw.or(self.stop_mw).is_some()
    }

    fn widened(self, ramp_mw: Span) -> Span {
        match self.least_mw > 0.0 {
            true => ramp_mw.or(Span::within(self.least_mw)),
            false => ramp_mw,
        }
    }
}

/// The rules and costs of turning an injector on and off.
#[derive(Debug, Clone)]
pub(crate) struct Switch {
    pub start_cost: f64,
    pub stop_cost: f64,
    pub min_up_steps: usize,
    pub min_down_steps: usize,
    /// Before the first step. If that is not known, the first step is neither a start nor a stop.
    pub was_on: Option<bool>,
    /// For how many steps it must stay as it was.
    pub held_steps: usize,
    /// By step.
    pub jumps: Vec<Jump>,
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
    /// By step, of the starts and stops that are decided.
    pub jumps: Vec<Jump>,
    /// By step: what a MWh costs beyond its curve, at 0 or more. Empty for none.
    pub surcharges_per_mwh: Vec<f64>,
    /// By step: what reaches its reservoir by itself. Empty for none.
    pub inflows_mw: Vec<f64>,
    /// There as long as the plan has yet to decide when it is on. Until then its limits are those of being on.
    pub switch: Option<Switch>,
    /// By step; empty if it is always on.
    pub on: Vec<bool>,
    pub responds: bool,
    /// Its weight where a deviation is shared out by rule.
    pub range_mw: f64,
    /// How far it can move within a step.
    pub reach_mw: f64,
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
            jumps: Vec::new(),
            surcharges_per_mwh: Vec::new(),
            inflows_mw: Vec::new(),
            switch: None,
            on: Vec::new(),
            responds: true,
            range_mw: 0.0,
            reach_mw: f64::INFINITY,
        }
    }

    pub fn is_on(&self, step: usize) -> bool {
        self.on.get(step).is_none_or(|&on| on)
    }

    pub fn surcharge_per_mwh(&self, step: usize) -> f64 {
        self.surcharges_per_mwh.get(step).copied().unwrap_or(0.0)
    }

    /// The linear term of its cost at a step.
    pub fn c1(&self, step: usize) -> f64 {
        self.cost.c1 + self.surcharge_per_mwh(step)
    }

    /// Of an hour in which it is on, for a Gaussian x.
    pub fn expected_cost(&self, step: usize, mw: Moments) -> f64 {
        self.cost.expected(mw) + self.surcharge_per_mwh(step) * mw.mean
    }

    pub fn inflow_mw(&self, step: usize) -> f64 {
        self.inflows_mw.get(step).copied().unwrap_or(0.0)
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
