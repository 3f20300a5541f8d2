//! A generator: its output, its ramps, and when it is on.

use gustflow_grid::{BusId, Cost};

use crate::error::{Error, require};
use crate::terms::{
    Curve, Declaration, Device, Form, Id, Injector, Jump, Kind, Label, Port, Span, Switch, Variable,
};

/// A generator to dispatch.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Generator {
    /// Where it is.
    pub bus: BusId,
    /// Its lowest output.
    pub p_min_mw: f64,
    /// Its highest output.
    pub p_max_mw: f64,
    /// Infinite by default.
    pub ramp_mw_per_hour: f64,
    /// In place of `ramp_mw_per_hour` for a rise.
    pub ramp_up_mw_per_hour: Option<f64>,
    /// And for a fall.
    pub ramp_down_mw_per_hour: Option<f64>,
    /// The range of its first output after a start, in place of what its ramp limit and its lowest output allow.
    pub start_mw: Option<(f64, f64)>,
    /// The same for its last output before a stop.
    pub stop_mw: Option<(f64, f64)>,
    /// Its output just before the first step. If known, the ramp into that step is limited too.
    pub previous_mw: Option<f64>,
    /// Of an hour in which it is on.
    pub cost: Cost,
    /// One a step, in place of `c1` of a polynomial cost.
    pub c1_profile: Option<Vec<f64>>,
    /// Its number in labels; by default its place in the list, from 1.
    pub row: Option<usize>,
    /// For labels.
    pub name: Option<String>,
    /// What it is summed under in a chart, such as its fuel.
    pub group: Option<String>,
    /// False keeps it to its schedule, with σ = 0.
    pub responds: bool,
    /// One a step, in place of `p_min_mw`. Where the highest output lies below it, it follows.
    pub p_min_profile_mw: Option<Vec<f64>>,
    /// One a step, in place of `p_max_mw`.
    pub p_max_profile_mw: Option<Vec<f64>>,
    /// One a step; on throughout by default. While off it gives 0 and costs nothing.
    pub on: Option<Vec<bool>>,
    /// Paid for each start; 0 by default.
    pub start_cost: f64,
    /// Paid for each stop; 0 by default.
    pub stop_cost: f64,
    /// On (+) or off (−) for so long before the first step. If not known, that step is neither a start nor a stop.
    pub previous_hours: Option<f64>,
    /// Whether the plan decides when it is on, unless `on` is given. That needs the cargo feature `highs`.
    pub committable: bool,
    /// If the plan decides: how long it runs after a start; 0 by default.
    pub min_up_hours: f64,
    /// And how long it rests after a stop.
    pub min_down_hours: f64,
}

impl Generator {
    /// A generator with no ramp limit, which is always on and responds.
    pub fn new(bus: BusId, p_min_mw: f64, p_max_mw: f64, cost: Cost) -> Self {
        Self {
            bus,
            p_min_mw,
            p_max_mw,
            ramp_mw_per_hour: f64::INFINITY,
            ramp_up_mw_per_hour: None,
            ramp_down_mw_per_hour: None,
            start_mw: None,
            stop_mw: None,
            c1_profile: None,
            previous_mw: None,
            cost,
            row: None,
            name: None,
            group: None,
            responds: true,
            p_min_profile_mw: None,
            p_max_profile_mw: None,
            on: None,
            start_cost: 0.0,
            stop_cost: 0.0,
            previous_hours: None,
            committable: false,
            min_up_hours: 0.0,
            min_down_hours: 0.0,
        }
    }

    /// As a case has it.
    pub fn from_case(unit: &gustflow_grid::Generator) -> Result<Self, Error> {
        Ok(Self {
            row: Some(unit.row),
            name: unit.name.clone(),
            group: unit.fuel.clone(),
            start_cost: unit.start_cost,
            stop_cost: unit.stop_cost,
            ..Self::new(unit.bus, unit.p_min_mw, unit.p_max_mw, unit.cost.clone()?)
        })
    }

    /// Whether it runs at a step, from 0.
    pub fn is_on(&self, step: usize) -> bool {
        self.on
            .as_ref()
            .and_then(|on| on.get(step))
            .is_none_or(|&on| on)
    }

    /// Whether the plan has yet to decide when it is on.
    pub fn is_undecided(&self) -> bool {
        self.committable && self.on.is_none()
    }

    fn switch(&self, steps: usize, step_hours: f64) -> Switch {
        let in_steps = |hours: f64| ((hours / step_hours - 1e-9).ceil() as usize).min(steps);
        let least_hours = |was_on: bool| {
            if was_on {
                self.min_up_hours
            } else {
                self.min_down_hours
            }
        };
        Switch {
            start_cost: self.start_cost,
            stop_cost: self.stop_cost,
            min_up_steps: in_steps(self.min_up_hours),
            min_down_steps: in_steps(self.min_down_hours),
            was_on: self.previous_hours.map(|hours| hours > 0.0),
            held_steps: self
                .previous_hours
                .map_or(0, |hours| in_steps(least_hours(hours > 0.0) - hours.abs())),
            jumps: (0..steps).map(|step| self.jump(step)).collect(),
        }
    }

    fn switches(&self, step: usize) -> bool {
        let was_on = match step.checked_sub(1) {
            Some(before) => Some(self.is_on(before)),
            None => self.previous_hours.map(|hours| hours > 0.0),
        };
        !self.is_undecided() && was_on.is_some_and(|was_on| was_on != self.is_on(step))
    }

    /// What it can give if it is on.
    fn range_mw(&self, step: usize) -> Span {
        let at = |profile: &Option<Vec<f64>>| profile.as_ref().map(|mw| mw[step]);
        let high = at(&self.p_max_profile_mw).unwrap_or(self.p_max_mw);
        let low = at(&self.p_min_profile_mw).unwrap_or(self.p_min_mw);
        let has_profile = self.p_min_profile_mw.is_some() || self.p_max_profile_mw.is_some();
        Span::new(if has_profile { low.min(high) } else { low }, high)
    }

    /// A start or a stop must be able to pass its lowest output.
    fn jump(&self, step: usize) -> Jump {
        let span = |(low, high)| Span::new(low, high);
        Jump {
            least_mw: self.range_mw(step).low,
            start_mw: self.start_mw.map(span),
            stop_mw: self.stop_mw.map(span),
        }
    }

    fn decided_jump(&self, step: usize) -> Jump {
        match (self.switches(step), self.is_on(step)) {
            (false, _) => Jump::default(),
            (true, true) => Jump {
                stop_mw: None,
                ..self.jump(step)
            },
            (true, false) => Jump {
                start_mw: None,
                ..self.jump(step)
            },
        }
    }

    /// The change that one step allows.
    fn ramp_mw(&self, step_hours: f64) -> Span {
        let in_a_step = |own: Option<f64>| own.unwrap_or(self.ramp_mw_per_hour) * step_hours;
        Span::new(
            -in_a_step(self.ramp_down_mw_per_hour),
            in_a_step(self.ramp_up_mw_per_hour),
        )
    }

    /// Its cost at the cheapest step, and what a MWh costs more at each.
    fn costs(&self) -> Result<(Curve, Vec<f64>), Error> {
        let mut curve = Curve::of(&self.cost)?;
        let Some(prices) = &self.c1_profile else {
            return Ok((curve, Vec::new()));
        };
        require(
            matches!(self.cost, Cost::Polynomial { .. })
                && prices.iter().all(|price| price.is_finite()),
            "a cost that changes with time must be finite, and not piecewise",
        )?;
        curve.c1 = prices.iter().copied().fold(f64::INFINITY, f64::min);
        let surcharges = prices.iter().map(|price| price - curve.c1).collect();
        Ok((curve, surcharges))
    }

    fn before_mw(&self) -> Option<f64> {
        match self.previous_hours {
            Some(hours) if hours <= 0.0 => Some(0.0),
            _ => self.previous_mw,
        }
    }

    fn switching_cost(&self, step: usize) -> f64 {
        match (self.switches(step), self.is_on(step)) {
            (false, _) => 0.0,
            (true, true) => self.start_cost,
            (true, false) => self.stop_cost,
        }
    }

    fn label(&self, place: usize) -> Label {
        let number = self.row.unwrap_or(place + 1);
        let text = match &self.name {
            Some(name) => format!("generator {number} ({name}, bus {})", self.bus),
            None => format!("generator {number} (bus {})", self.bus),
        };
        Label {
            name: self.name.clone(),
            group: self.group.clone(),
            ..Label::new(Kind::Generation.name(), Id::Number(number), text)
        }
    }

    fn check(&self, steps: usize) -> Result<(), Error> {
        if self.is_undecided() && !cfg!(feature = "highs") {
            return Err(Error::NeedsHighs);
        }
        require(
            self.min_up_hours >= 0.0 && self.min_down_hours >= 0.0,
            "a minimum time must be 0 or more",
        )?;
        require(
            self.previous_mw.is_none_or(f64::is_finite),
            "a previous output must be finite",
        )?;
        require(
            (self.start_cost + self.stop_cost).is_finite(),
            "the cost of a start or a stop must be finite",
        )?;
        let fits = |profile: &Option<Vec<f64>>| {
            profile
                .as_ref()
                .is_none_or(|mw| mw.len() == steps && !mw.iter().any(|x| x.is_nan()))
        };
        let is_range = |(low, high): (f64, f64)| low <= high;
        require(
            self.start_mw.is_none_or(is_range) && self.stop_mw.is_none_or(is_range),
            "the range of a start or a stop must run from low to high",
        )?;
        let on_fits = self.on.as_ref().is_none_or(|on| on.len() == steps);
        require(
            fits(&self.p_min_profile_mw)
                && fits(&self.p_max_profile_mw)
                && fits(&self.c1_profile)
                && on_fits,
            "a generator's profile needs one value a step",
        )
    }
}

impl Device for Generator {
    fn declare(&self, place: usize, into: &mut Declaration) -> Result<(), Error> {
        self.check(into.steps)?;
        let (cost, surcharges_per_mwh) = self.costs()?;
        let ramp_mw = self.ramp_mw(into.step_hours);
        let output = into.injector(Injector {
            cost,
            surcharges_per_mwh,
            switching_costs: (0..into.steps)
                .map(|step| self.switching_cost(step))
                .collect(),
            jumps: (0..into.steps)
                .map(|step| self.decided_jump(step))
                .collect(),
            switch: self
                .is_undecided()
                .then(|| self.switch(into.steps, into.step_hours)),
            on: self.on.clone().unwrap_or_default(),
            responds: self.responds,
            range_mw: self.p_max_mw - self.p_min_mw,
            reach_mw: ramp_mw.high,
            ..Injector::new(
                self.label(place),
                vec![Port::new(self.bus, 1.0)],
                Variable::Level,
            )
        });
        for step in 0..into.steps {
            let range_mw = if self.is_on(step) {
                self.range_mw(step)
            } else {
                Span::ZERO
            };
            into.machine_limit(
                Kind::Generation,
                place,
                step,
                Form::Output(output),
                range_mw,
            );
        }
        let change = Form::Change {
            of: output,
            before_mw: self.before_mw().unwrap_or(0.0),
        };
        for step in usize::from(self.before_mw().is_none())..into.steps {
            into.limit(Kind::Ramp, place, step, change, ramp_mw);
        }
        Ok(())
    }
}
