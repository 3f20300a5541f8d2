//! The generators: the case's, under [generators], then its table, then each [[generator]].

use std::ops::RangeInclusive;

use gustflow_series::ReadOptions;

use super::context::Context;
use super::source::decimal;
use super::unit::{COST, KEYS, Unit, named, no_such_name, with_id};
use super::unit_table;
use crate::base::files::{Input, case_error};
use crate::config::{ANY, Faults, NOT_NEGATIVE, POSITIVE, Section, read_keys};

#[derive(Debug, Clone)]
pub struct Generators {
    /// By row. Once the study is read, only those in service.
    pub units: Vec<Unit>,
    /// The others.
    pub spare: Vec<Unit>,
    pub std_max_mw: Option<f64>,
    pub std_max_steps: RangeInclusive<usize>,
    pub table: Option<Input>,
    /// One a generator in service, and the place of that list.
    previous_mw: Option<(Vec<f64>, String)>,
}

impl Generators {
    pub(super) fn read(root: &Section, context: Context) -> Self {
        let keys = root.section("generators");
        let mut units = of_case(context);
        apply_to_all(&keys, &mut units);
        let table = apply_table(&keys, &mut units, context);
        if root.value("generator").is_some_and(toml::Value::is_table) {
            root.fault("generator", "`generator` is a list of entries, each under [[generator]]; did you mean `generators`?");
        } else {
            for entry in root.entries("generator", 100_000) {
                apply_entry(&entry, &mut units, context);
            }
        }
        Self {
            units,
            spare: Vec::new(),
            std_max_mw: keys.number("std_max_mw", NOT_NEGATIVE),
            std_max_steps: keys.steps("std_max_steps", context.steps),
            table,
            previous_mw: keys
                .numbers("previous_mw", ANY)
                .map(|outputs| (outputs, keys.place("previous_mw"))),
        }
    }

    /// The places of the units that these names or globs pick, each once.
    pub(super) fn pick(&self, keys: &Section, name: &'static str, context: Context) -> Vec<usize> {
        pick_named(&self.units, keys, name, context)
    }

    /// Takes out the units that are out of service or replaced by a forecast, and checks the others.
    pub(super) fn settle(&mut self, replaced_rows: Vec<usize>, context: Context, faults: &Faults) {
        let runs = |unit: &Unit| unit.is_in_service && !replaced_rows.contains(&unit.row());
        (self.units, self.spare) = std::mem::take(&mut self.units).into_iter().partition(runs);
        let Some(grid) = context.grid else {
            return;
        };
        let lacks_cost = |unit: &Unit| {
            unit.listed
                .cost
                .clone()
                .err()
                .filter(|_| !unit.has_own_cost)
        };
        if let Some(error) = self.units.iter().find_map(lacks_cost) {
            faults.add(case_error(&grid.path, &error).to_string());
        }
        for unit in self
            .units
            .iter()
            .filter(|unit| unit.generator.p_min_mw > unit.generator.p_max_mw)
        {
            let (low, high) = (unit.generator.p_min_mw, unit.generator.p_max_mw);
            // What `p_max_scale` leaves of a unit may be too little, and the plan then says what is missing.
            if let Some(place) = &unit.range_place {
                faults.add(format!("{place}: {} has Pmin = {low} above Pmax = {high}; set both `p_min_mw` and `p_max_mw`", unit.title()));
            }
        }
        let Some((outputs_mw, place)) = self.previous_mw.take() else {
            return;
        };
        if outputs_mw.len() != self.units.len() {
            faults.add(format!("{place}: `generators.previous_mw` must be {} numbers, one for each generator in service", self.units.len()));
        }
        for (unit, mw) in self.units.iter_mut().zip(outputs_mw) {
            unit.generator.previous_mw.get_or_insert(mw);
        }
    }
}

fn of_case(context: Context) -> Vec<Unit> {
    let Some(grid) = context.grid else {
        return Vec::new();
    };
    let running = grid
        .case
        .generators
        .iter()
        .filter_map(|listed| Unit::new(listed, true));
    let spare = grid
        .case
        .spare_generators
        .iter()
        .filter_map(|listed| Unit::new(listed, false));
    let mut units: Vec<Unit> = running.chain(spare).collect();
    units.sort_by_key(Unit::row);
    units
}

fn apply_to_all(keys: &Section, units: &mut [Unit]) {
    let p_max_scale = keys.number("p_max_scale", POSITIVE).unwrap_or(1.0);
    let has_zero_p_min = keys
        .choice("p_min", &[("case", false), ("zero", true)])
        .unwrap_or(false);
    let ramp_share = keys.number("ramp_share", NOT_NEGATIVE);
    let cost = keys.numbers("cost", ANY);
    if cost
        .as_deref()
        .is_some_and(|cost| !matches!(cost, [c2, _, _] if *c2 >= 0.0))
    {
        keys.must_be("cost", COST);
    }
    for unit in units {
        let generator = &mut unit.generator;
        if let Some(share) = ramp_share
            && generator.p_max_mw > 0.0
            && generator.p_max_mw.is_finite()
        {
            generator.ramp_mw_per_hour = share * generator.p_max_mw;
        }
        generator.p_max_mw *= p_max_scale;
        if has_zero_p_min {
            generator.p_min_mw = generator.p_max_mw.min(0.0);
        }
        if let Some(cost) = &cost {
            unit.set_cost(cost);
        }
        let changes = [("p_min", has_zero_p_min), ("cost", cost.is_some())];
        for (name, _) in changes.into_iter().filter(|&(_, changes)| {
            changes && unit.is_in_service && unit.listed.is_dispatchable_load()
        }) {
            keys.warn(name, format!("`generators.{name}` also changes {}, a dispatchable load; give it its own [[generator]] entry", unit.title()));
        }
    }
}

fn apply_table(keys: &Section, units: &mut [Unit], context: Context) -> Option<Input> {
    let mut options = ReadOptions::default();
    options.decimal = decimal(keys);
    let path = keys.path("table").filter(|_| context.grid.is_some())?;
    if !path.is_file() {
        keys.fault(
            "table",
            format!(
                "`generators.table`: there is no file {}; correct the path",
                path.display()
            ),
        );
        return None;
    }
    unit_table::apply(&path, &options, units, keys.faults);
    Input::hash(&path).ok()
}

fn apply_entry(entry: &Section, units: &mut [Unit], context: Context) {
    if [entry.has("names"), entry.has("ids")] == [false; 2] {
        entry.fault(
            "",
            format!("{} has no `names` or `ids`; add one", entry.title()),
        );
    }
    let mut picked = pick_named(units, entry, "names", context);
    for id in entry
        .wholes("ids")
        .into_iter()
        .flatten()
        .filter(|_| context.grid.is_some())
    {
        picked.extend(with_id(units, id).map_err(|cause| entry.fault("ids", cause)));
    }
    let range_key = ["p_min_mw", "p_max_mw"]
        .into_iter()
        .find(|name| entry.has(name));
    for key in KEYS {
        entry.has(key.name);
    }
    for i in picked {
        read_keys(KEYS, entry, &mut units[i]);
        if let Some(name) = range_key {
            units[i].range_place = Some(entry.place(name));
        }
    }
}

fn pick_named(units: &[Unit], keys: &Section, name: &'static str, context: Context) -> Vec<usize> {
    let mut picked = Vec::new();
    for pattern in keys
        .texts(name)
        .into_iter()
        .flatten()
        .filter(|_| context.grid.is_some())
    {
        let found = named(units, &pattern);
        if found.is_empty() {
            keys.fault(name, no_such_name(units, &pattern));
        }
        picked.extend(found);
    }
    picked.sort_unstable();
    picked.dedup();
    picked
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_manual_names_every_key_of_a_device() {
        let manual =
            std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs/study.md"))
                .unwrap();
        let of_storage = super::super::storage::KEYS.iter().map(|key| key.name);
        for name in super::KEYS.iter().map(|key| key.name).chain(of_storage) {
            assert!(manual.contains(&format!("`{name}`")), "{name}");
        }
    }
}
