//! A storage unit: its power, its level and its losses.

use gustflow_grid::BusId;

use crate::error::{Error, require};
use crate::terms::{
    Curve, Declaration, Device, Form, Id, Injector, Kind, Kink, Label, Losses, Moments, Picks,
    Port, Reservoir, Span, Variable,
};

/// A cyclic level ends this near to its start. The room lets the solver's last digits through.
const CYCLE_MWH: f64 = 1e-4;

/// A storage unit.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Storage {
    /// Where it is.
    pub bus: BusId,
    /// Its capacity.
    pub energy_mwh: f64,
    /// The most that it discharges and, without `charge_mw`, charges.
    pub power_mw: f64,
    /// The mean level before the first step.
    pub initial_mwh: f64,
    /// The σ of that level, which adds to every later one; 0 by default.
    pub initial_std_mwh: f64,
    /// A band for the level after one step; none by default.
    pub terminal_mwh: Option<(f64, f64)>,
    /// That step, from 0; the last by default.
    pub terminal_step: Option<usize>,
    /// The most that it charges.
    pub charge_mw: Option<f64>,
    /// The lowest level; 0 by default.
    pub min_mwh: f64,
    /// The share of what it takes that is stored; 1 by default.
    pub charge_efficiency: f64,
    /// The share of what it draws that it gives; 1 by default.
    pub discharge_efficiency: f64,
    /// The share of its level that an hour takes; 0 by default.
    pub loss_per_hour: f64,
    /// For each MWh that it gives; 0 by default.
    pub cost_per_mwh: f64,
    /// For labels.
    pub name: Option<String>,
    /// One a step: what reaches it by itself, as a river does a dam. It is certain, and has no losses.
    pub inflow_mw: Option<Vec<f64>>,
    /// One a step: the part of the inflow that passes by. By default the plan decides it, before the day.
    pub spill_mw: Option<Vec<f64>>,
    /// Whether it ends the last step at its initial level; false by default.
    pub cyclic: bool,
    /// Whether the plan picks that level for a cyclic unit, in place of `initial_mwh`; false by default.
    pub picks_initial: bool,
}

impl Storage {
    /// A unit without cost or losses, with a certain initial level and no terminal band.
    pub fn new(bus: BusId, energy_mwh: f64, power_mw: f64, initial_mwh: f64) -> Self {
        Self {
            bus,
            energy_mwh,
            power_mw,
            initial_mwh,
            initial_std_mwh: 0.0,
            terminal_mwh: None,
            terminal_step: None,
            charge_mw: None,
            min_mwh: 0.0,
            charge_efficiency: 1.0,
            discharge_efficiency: 1.0,
            loss_per_hour: 0.0,
            cost_per_mwh: 0.0,
            name: None,
            inflow_mw: None,
            spill_mw: None,
            cyclic: false,
            picks_initial: false,
        }
    }

    /// Takes what the plan has decided.
    pub(crate) fn settle(&mut self, picks: &Picks) {
        if self.picks_spill() {
            self.spill_mw = Some(picks.spill_mw.clone());
        }
        if std::mem::take(&mut self.picks_initial) {
            self.initial_mwh = picks.initial_mwh;
        }
    }

    fn picks_spill(&self) -> bool {
        self.spill_mw.is_none() && self.inflow_mw.iter().flatten().any(|&mw| mw > 0.0)
    }

    /// The inflow less any spill that is decided.
    fn kept_inflows_mw(&self) -> Vec<f64> {
        let mut kept_mw = self.inflow_mw.clone().unwrap_or_default();
        for (kept_mw, spill_mw) in kept_mw.iter_mut().zip(self.spill_mw.iter().flatten()) {
            *kept_mw -= spill_mw;
        }
        kept_mw
    }

    fn reservoir(&self, step_hours: f64) -> Reservoir {
        let drawn = 1.0 / self.discharge_efficiency;
        let losses = Losses {
            retention: (1.0 - self.loss_per_hour).powf(step_hours),
            on_power: (drawn + self.charge_efficiency) / 2.0,
            on_size: (drawn - self.charge_efficiency) / 2.0,
        };
        Reservoir {
            initial_mwh: Moments {
                mean: self.initial_mwh,
                std: self.initial_std_mwh,
            },
            losses,
            picks_initial: self.picks_initial,
            picks_spill: self.picks_spill(),
        }
    }

    fn cost(&self) -> Curve {
        let discharge = Kink {
            at_mw: 0.0,
            rise_per_mwh: self.cost_per_mwh,
        };
        Curve {
            kinks: Vec::from_iter((self.cost_per_mwh > 0.0).then_some(discharge)),
            ..Curve::default()
        }
    }

    fn band_mwh(&self, step: usize, steps: usize) -> Span {
        let terminal_mwh = match self.terminal_mwh {
            Some((low, high)) if step == self.terminal_step.unwrap_or(steps - 1) => {
                Span::new(low, high)
            }
            _ => Span::ANY,
        };
        match self.cyclic && !self.picks_initial && step == steps - 1 {
            true => terminal_mwh.and(Span::new(
                self.initial_mwh - CYCLE_MWH,
                self.initial_mwh + CYCLE_MWH,
            )),
            false => terminal_mwh,
        }
    }

    fn check(&self, steps: usize) -> Result<(), Error> {
        require(
            self.initial_mwh.is_finite() && self.initial_std_mwh.is_finite(),
            "an initial level must be finite",
        )?;
        require(
            self.terminal_step.is_none_or(|step| step < steps),
            "a terminal band lies past the last step",
        )?;
        let (low, high) = self.terminal_mwh.unwrap_or_default();
        require(
            ![low, high, self.min_mwh, self.energy_mwh, self.power_mw]
                .iter()
                .any(|x| x.is_nan()),
            "a storage unit's limit is not a number",
        )?;
        let fits = |mw: &Vec<f64>| {
            mw.len() == steps && mw.iter().all(|mw| (0.0..f64::INFINITY).contains(mw))
        };
        require(
            self.inflow_mw.iter().chain(&self.spill_mw).all(fits),
            "an inflow or a spill needs one value a step, of 0 or more",
        )?;
        require(
            self.cyclic || !self.picks_initial,
            "the plan can pick the initial level only of a cyclic unit",
        )?;
        let is_share = |share: f64| share > 0.0 && share <= 1.0;
        require(
            is_share(self.charge_efficiency) && is_share(self.discharge_efficiency),
            "an efficiency must lie above 0 and be at most 1",
        )?;
        require(
            is_share(1.0 - self.loss_per_hour),
            "a standing loss must be a share from 0 to below 1",
        )?;
        require(
            (0.0..f64::INFINITY).contains(&self.cost_per_mwh),
            "a storage unit's cost must be finite, and 0 or more",
        )
    }
}

impl Device for Storage {
    fn declare(&self, place: usize, into: &mut Declaration) -> Result<(), Error> {
        self.check(into.steps)?;
        let text = match &self.name {
            Some(name) => format!("storage {} ({name}, bus {})", place + 1, self.bus),
            None => format!("storage {} (bus {})", place + 1, self.bus),
        };
        let label = Label {
            name: self.name.clone(),
            ..Label::new(Kind::StoragePower.name(), Id::Number(place + 1), text)
        };
        let variable = Variable::Reservoir(self.reservoir(into.step_hours));
        let power = into.injector(Injector {
            cost: self.cost(),
            inflows_mw: self.kept_inflows_mw(),
            ..Injector::new(label, vec![Port::new(self.bus, 1.0)], variable)
        });
        let power_mw = Span::new(-self.charge_mw.unwrap_or(self.power_mw), self.power_mw);
        let capacity_mwh = Span::new(self.min_mwh, self.energy_mwh);
        for step in 0..into.steps {
            into.machine_limit(
                Kind::StoragePower,
                place,
                step,
                Form::Output(power),
                power_mw,
            );
            let band_mwh = self.band_mwh(step, into.steps);
            into.limit(
                Kind::StorageEnergy,
                place,
                step,
                Form::Stored(power),
                band_mwh,
            )
            .on_machine(capacity_mwh);
        }
        Ok(())
    }
}
