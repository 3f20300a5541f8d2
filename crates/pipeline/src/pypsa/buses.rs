//! The buses, and the loads on them.

use std::collections::HashMap;

use super::components::{Component, Folder};
use crate::base::error::Result;

/// A bus carries electricity if its carrier has one of these words.
const ELECTRIC: [&str; 9] = [
    "ac",
    "dc",
    "hvdc",
    "electricity",
    "electric",
    "power",
    "voltage",
    "battery",
    "ion",
];

#[derive(Default)]
pub(super) struct Bus {
    pub name: String,
    /// Its name if that is a number, or else one past those.
    pub number: u64,
    pub kv: f64,
    pub is_dc: bool,
    pub demand_mw: Vec<f64>,
}

pub(super) struct Buses {
    pub all: Vec<Bus>,
    places: HashMap<String, usize>,
}

impl Buses {
    pub fn read(folder: Folder) -> Result<Self> {
        let mut all: Vec<Bus> = folder.components("buses", "bus")?.all().map(bus).collect();
        let highest = all.iter().map(|bus| bus.number).max().unwrap_or(0);
        for (bus, number) in all
            .iter_mut()
            .filter(|bus| bus.number == 0)
            .zip(highest + 1..)
        {
            bus.number = number;
        }
        let places = all.iter().map(|bus| bus.name.clone()).zip(0..).collect();
        let mut buses = Self { all, places };
        for load in folder.components("loads", "load")?.active() {
            buses.add(load);
        }
        Ok(buses)
    }

    /// The place of the bus that an attribute names. If there is none, that is refused, and the first stands in.
    pub fn place(&self, component: Component, attribute: &str) -> usize {
        let name = component.text(attribute);
        let whole = || self.places.get(name.strip_suffix(".0")?);
        self.places
            .get(name)
            .or_else(whole)
            .copied()
            .unwrap_or_else(|| {
                component.refuse(format!(
                    "its `{attribute}`, `{name}`, is not in buses.csv; correct it"
                ));
                0
            })
    }

    fn add(&mut self, load: Component) {
        let (place, sign) = (self.place(load, "bus"), load.sign(-1.0));
        for (demand_mw, mw) in self.all[place]
            .demand_mw
            .iter_mut()
            .zip(load.series("p_set", 0.0))
        {
            load.require(mw.is_finite(), "`p_set` is infinite; correct it");
            *demand_mw -= sign * mw;
        }
    }
}

fn bus(component: Component) -> Bus {
    let carrier = component.text("carrier");
    let is_electric = |word: &str| {
        ELECTRIC
            .iter()
            .any(|known| known.eq_ignore_ascii_case(word))
    };
    if !carrier.is_empty()
        && !carrier
            .split(|c: char| !c.is_alphanumeric())
            .any(is_electric)
    {
        component.refuse(format!("its carrier is `{carrier}`, and only electricity is modelled; remove it, or call it AC if it is electric"));
    }
    let is_plain = |number: &u64| number.to_string() == component.name && *number < 1_000_000_000;
    Bus {
        name: component.name.to_owned(),
        number: component.name.parse().ok().filter(is_plain).unwrap_or(0),
        kv: component.amount("v_nom", 1.0),
        is_dc: carrier == "DC",
        demand_mw: vec![0.0; component.folder.steps],
    }
}
