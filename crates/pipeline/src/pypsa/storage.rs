//! Storage units and stores.

use super::bounds::{Bounds, Range, part};
use super::buses::Buses;
use super::components::Component;

pub(super) struct Storage {
    pub name: String,
    /// Its place among the buses.
    pub bus: usize,
    pub power_mw: Bounds,
    pub level_mwh: Bounds,
    /// None if it is cyclic.
    pub initial_mwh: Option<f64>,
    pub loss_per_hour: f64,
    pub charge_efficiency: f64,
    pub discharge_efficiency: f64,
    pub cost_per_mwh: f64,
    pub inflow_mw: Vec<f64>,
}

impl Storage {
    pub fn of_unit(unit: Component, buses: &Buses) -> Self {
        let (capacity_mw, sign) = (unit.capacity("p_nom"), positive_sign(unit));
        let inflow_mw = unit.series("inflow", 0.0);
        unit.require(
            inflow_mw.iter().all(|mw| (0.0..f64::INFINITY).contains(mw)),
            "an `inflow` below 0 or without end is not modelled; correct it",
        );
        unit.without(&[("p_dispatch_set", f64::NAN), ("p_store_set", f64::NAN)]);
        if inflow_mw.iter().any(|&mw| mw > 0.0) {
            unit.without(&[("spill_cost", 0.0)]);
        }
        let power_mw = Bounds::of(unit, "p", -1.0, capacity_mw);
        unit.require(power_mw.0.iter().all(|range| range.low <= 0.0 && range.high >= 0.0), "`p_min_pu` lies above 0 or `p_max_pu` below it, which no storage unit meets; correct it");
        let level_mwh = Bounds(vec![
            Range {
                low: 0.0,
                high: part(unit.amount("max_hours", 1.0), capacity_mw)
            };
            unit.folder.steps
        ]);
        let level_mwh = level_mwh.fixed_at(
            unit,
            "state_of_charge_set",
            &unit.series("state_of_charge_set", f64::NAN),
        );
        Self {
            power_mw: power_mw
                .fixed_at(unit, "p_set", &unit.set_points())
                .times(sign),
            charge_efficiency: unit.efficiency("efficiency_store"),
            discharge_efficiency: unit.efficiency("efficiency_dispatch"),
            cost_per_mwh: unit.amount("marginal_cost", 0.0) / sign,
            inflow_mw: inflow_mw.iter().map(|mw| sign * mw).collect(),
            ..Self::reservoir(
                unit,
                buses,
                &level_mwh,
                ["state_of_charge_initial", "cyclic_state_of_charge"],
            )
        }
    }

    pub fn of_store(store: Component, buses: &Buses) -> Self {
        store.without(&[("marginal_cost", 0.0)]);
        let level_mwh = Bounds::of(store, "e", 0.0, store.capacity("e_nom")).fixed_at(
            store,
            "e_set",
            &store.series("e_set", f64::NAN),
        );
        store.require(
            level_mwh.widest().low >= 0.0,
            "an `e_min_pu` below 0 is not modelled; raise it, and `e_initial` with it",
        );
        let plain = Self::reservoir(store, buses, &level_mwh, ["e_initial", "e_cyclic"]);
        let set_points: Vec<f64> = store
            .set_points()
            .iter()
            .map(|mw| mw * positive_sign(store))
            .collect();
        Self {
            power_mw: plain.power_mw.clone().fixed_at(store, "p_set", &set_points),
            ..plain
        }
    }

    /// With room for the level before the first step.
    pub fn energy_mwh(&self) -> f64 {
        self.level_mwh
            .widest()
            .high
            .max(self.initial_mwh.unwrap_or(0.0))
    }

    /// Its power can fill or empty it in a step, so that is no limit.
    fn reservoir(
        component: Component,
        buses: &Buses,
        level_mwh: &Bounds,
        [initial, cyclic]: [&str; 2],
    ) -> Self {
        component.without(&[
            ("marginal_cost_quadratic", 0.0),
            ("marginal_cost_storage", 0.0),
        ]);
        component.require(
            level_mwh.widest().high.is_finite(),
            "storage without end is not modelled; give it a capacity",
        );
        let (folder, sign) = (component.folder, positive_sign(component));
        let loss_per_hour = component.amount("standing_loss", 0.0);
        component.require(
            loss_per_hour < 1.0,
            "`standing_loss` is 1 or more; give a share below 1",
        );
        // PyPSA takes no standing loss in the first step.
        let initial_mwh = || {
            sign * component.amount(initial, 0.0) / (1.0 - loss_per_hour).powf(folder.step_hours)
        };
        let mut storage = Self {
            name: component.name.to_owned(),
            bus: buses.place(component, "bus"),
            power_mw: Bounds(Vec::new()),
            level_mwh: level_mwh.times(sign),
            initial_mwh: (!component.flag(cyclic, false)).then(initial_mwh),
            loss_per_hour,
            charge_efficiency: 1.0,
            discharge_efficiency: 1.0,
            cost_per_mwh: 0.0,
            inflow_mw: vec![0.0; folder.steps],
        };
        let most_mw = storage.energy_mwh() / folder.step_hours;
        storage.power_mw = Bounds(vec![
            Range {
                low: -most_mw,
                high: most_mw
            };
            folder.steps
        ]);
        storage
    }
}

fn positive_sign(component: Component) -> f64 {
    let sign = component.sign(1.0);
    component.require(
        sign >= 0.0,
        "storage with a negative `sign` is not modelled; remove the sign",
    );
    sign
}
