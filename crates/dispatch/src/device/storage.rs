//! A storage unit: its power, its level and its losses.

use gustflow_grid::BusId;

use crate::error::{Error, require};
use crate::terms::{
    Curve, Declaration, Device, Form, Id, Injector, Kind, Kink, Label, Losses, Moments, Port,
    Reservoir, Span, Variable,
};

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
        }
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
        match self.terminal_mwh {
            Some((low, high)) if step == self.terminal_step.unwrap_or(steps - 1) => {
                Span::new(low, high)
            }
            _ => Span::ANY,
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
        let text = format!("storage {} (bus {})", place + 1, self.bus);
        let label = Label::new(Kind::StoragePower.name(), Id::Number(place + 1), text);
        let variable = Variable::Reservoir(self.reservoir(into.step_hours));
        let power = into.injector(Injector {
            cost: self.cost(),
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
