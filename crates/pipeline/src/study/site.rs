//! Where an uncertain injection is, and whether it may be cut.

use gustflow_grid::BusId;

use super::context::{Context, Purpose, check_bus};
use super::generators::Generators;
use crate::config::{ANY, NOT_NEGATIVE, Section};

const PLACES: [&str; 4] = ["bus", "buses", "generators", "area"];

#[derive(Debug, Clone, Default)]
pub struct Site {
    pub name: String,
    /// Each bus with its weight.
    pub weights: Vec<(BusId, f64)>,
    /// Whether its curtailment is named by bus.
    pub is_spread: bool,
    /// The generators in whose place it stands.
    pub replaced_rows: Vec<usize>,
    /// The area in place of whose demand it stands.
    pub area: Option<u64>,
    /// For each MWh; None if it must be taken.
    pub curtail_cost: Option<f64>,
}

#[derive(Clone, Copy)]
pub(super) struct Siting<'a> {
    pub context: Context<'a>,
    pub generators: &'a Generators,
    /// Whether [placement] gives the bus.
    pub is_placed: bool,
}

impl Site {
    pub(super) fn read(keys: &Section, siting: Siting) -> Self {
        let mut site = Self {
            name: keys.text("name").unwrap_or_else(|| keys.title()),
            curtail_cost: curtail_cost(keys),
            ..Self::default()
        };
        let given: Vec<&str> = PLACES.into_iter().filter(|name| keys.has(name)).collect();
        if keys.has("shares") && !keys.has("buses") {
            keys.fault(
                "shares",
                format!("{} has `shares` but no `buses`; add them", keys.title()),
            );
        }
        match given[..] {
            [one, other, ..] => keys.fault(
                other,
                format!("{} has both `{one}` and `{other}`; keep one", keys.title()),
            ),
            _ if siting.is_placed || siting.context.purpose != Purpose::Dispatch => {
                site.place_at(siting.context.bus(keys, true))
            }
            ["buses"] => site.over_buses(keys, siting.context),
            ["generators"] => site.over_generators(keys, siting),
            ["area"] => site.over_area(keys, siting.context),
            _ => site.place_at(siting.context.bus(keys, false)),
        }
        site
    }

    pub(super) fn place_at(&mut self, bus: BusId) {
        self.weights = vec![(bus, 1.0)];
    }

    /// The first, if it has several.
    pub fn bus(&self) -> BusId {
        self.weights.first().map_or(BusId(0), |&(bus, _)| bus)
    }

    fn over_buses(&mut self, keys: &Section, context: Context) {
        let Some(numbers) = keys.wholes("buses") else {
            return;
        };
        let shares = keys
            .numbers("shares", NOT_NEGATIVE)
            .unwrap_or_else(|| vec![1.0; numbers.len()]);
        if numbers.is_empty() {
            keys.must_be("buses", "a list of at least one bus");
        } else if shares.len() != numbers.len() || shares.iter().all(|&share| share == 0.0) {
            keys.must_be(
                "shares",
                format!("{} numbers, one a bus, and not all 0", numbers.len()),
            );
        }
        let bus = |number| check_bus(context.grid, keys, "buses", number, "`buses` lists");
        self.weights = numbers.into_iter().map(bus).zip(shares).collect();
        self.is_spread = true;
    }

    fn over_generators(&mut self, keys: &Section, siting: Siting) {
        for i in siting.generators.pick(keys, "generators", siting.context) {
            let unit = &siting.generators.units[i];
            self.replaced_rows.push(unit.row());
            self.weights
                .push((unit.generator.bus, unit.generator.p_max_mw));
        }
        let is_empty = keys
            .texts("generators")
            .is_some_and(|names| names.is_empty());
        if is_empty || (!self.weights.is_empty() && !self.has_weight()) {
            keys.must_be(
                "generators",
                "units whose Pmax is finite and adds up to more than 0",
            );
        }
        self.is_spread = self.weights.iter().any(|&(bus, _)| bus != self.bus());
    }

    fn over_area(&mut self, keys: &Section, context: Context) {
        let (Some(area), Some(grid)) = (keys.whole("area", 0..=usize::MAX), context.grid) else {
            return;
        };
        let loads = grid
            .case
            .buses
            .iter()
            .filter(|bus| bus.area == area as u64 && bus.demand_mw != 0.0);
        self.weights = loads.map(|bus| (bus.id, bus.demand_mw)).collect();
        if !self.has_weight() {
            keys.must_be("area", "an area of the case that has demand");
        }
        self.area = Some(area as u64);
        self.is_spread = true;
    }

    fn has_weight(&self) -> bool {
        let total: f64 = self.weights.iter().map(|(_, weight)| weight).sum();
        total > 0.0 && total.is_finite()
    }
}

fn curtail_cost(keys: &Section) -> Option<f64> {
    let cost = keys.number("curtail_cost", ANY);
    if cost.is_some() && !keys.has("curtail") {
        keys.fault(
            "curtail_cost",
            format!(
                "{} has a `curtail_cost`; add `curtail = true`",
                keys.title()
            ),
        );
    }
    keys.flag("curtail")
        .unwrap_or(false)
        .then_some(cost.unwrap_or(0.0))
}
