//! [generators], [demand] and [[storage]].

use std::ops::RangeInclusive;

use gustflow_dispatch::Storage;
use gustflow_grid::{BusId, Cost};

use super::section::{ANY, NOT_NEGATIVE, POSITIVE, Section};
use super::{Context, Source, check_bus};
use crate::files::case_error;

#[derive(Debug, Clone)]
pub struct Generators {
    pub p_max_scale: f64,
    pub zero_p_min: bool,
    pub ramp_share: Option<f64>,
    pub cost: Option<Cost>,
    pub std_max_mw: Option<f64>,
    pub std_max_steps: RangeInclusive<usize>,
    /// One a generator in service.
    pub previous_mw: Option<Vec<f64>>,
}

impl Generators {
    pub(super) fn read(keys: &Section, context: Context) -> Self {
        let cost = keys.numbers("cost", ANY).and_then(|cost| match cost[..] {
            [c2, c1, c0] if c2 >= 0.0 => Some(Cost::Polynomial { c2, c1, c0 }),
            _ => {
                keys.must_be("cost", "[c2, c1, c0] with c2 at 0 or more");
                None
            }
        });
        let previous_mw = keys.numbers("previous_mw", ANY);
        if let Some(grid) = context.grid {
            let (all, count) = (&grid.case.generators, grid.case.generators.len());
            if let Some(error) = all
                .iter()
                .find_map(|g| g.cost.as_ref().err())
                .filter(|_| !keys.has("cost"))
            {
                keys.faults.add(case_error(&grid.path, error).to_string());
            }
            if previous_mw
                .as_ref()
                .is_some_and(|outputs| outputs.len() != count)
            {
                keys.must_be(
                    "previous_mw",
                    format!("{count} numbers, one for each generator in service"),
                );
            }
        }
        Self {
            p_max_scale: keys.number("p_max_scale", POSITIVE).unwrap_or(1.0),
            zero_p_min: keys
                .choice("p_min", &[("case", false), ("zero", true)])
                .unwrap_or(false),
            ramp_share: keys.number("ramp_share", NOT_NEGATIVE),
            cost,
            std_max_mw: keys.number("std_max_mw", NOT_NEGATIVE),
            std_max_steps: keys.steps("std_max_steps", context.steps),
            previous_mw,
        }
    }
}

#[derive(Debug, Clone)]
pub struct Demand {
    pub profile: Option<Vec<f64>>,
    pub scale: f64,
    pub without_buses: Vec<BusId>,
    /// A series that the case's loads follow.
    pub source: Option<Source>,
    /// Its value at which they are as in the case.
    pub nominal_mw: Option<f64>,
}

impl Demand {
    pub(super) fn read(keys: &Section, context: Context) -> Self {
        let source = Source::of_demand(keys, context.purpose);
        if source.is_some() && keys.has("profile") {
            keys.fault(
                "profile",
                "the demand has both a `profile` and a `file`; keep one",
            );
        }
        if let Some(name) = ["series", "entsoe", "nominal_mw"]
            .into_iter()
            .find(|n| keys.has(n) && !keys.has("file"))
        {
            keys.fault(
                name,
                format!("the demand has `{name}` but no `file`; add the file that it follows"),
            );
        }
        let bus = |number| {
            check_bus(
                context.grid,
                keys,
                "without_buses",
                number,
                "`without_buses` lists",
            )
        };
        Self {
            profile: context.per_step(keys, "profile", NOT_NEGATIVE),
            scale: keys.number("scale", NOT_NEGATIVE).unwrap_or(1.0),
            without_buses: keys
                .wholes("without_buses")
                .unwrap_or_default()
                .into_iter()
                .map(bus)
                .collect(),
            source,
            nominal_mw: keys.number("nominal_mw", POSITIVE),
        }
    }
}

/// A unit, and its measured level if that is given.
pub(super) fn storage(keys: &Section, context: Context, is_placed: bool) -> (Storage, Option<f64>) {
    keys.require(&["energy_mwh", "power_mw", "initial_mwh"]);
    let energy_mwh = keys
        .number("energy_mwh", NOT_NEGATIVE)
        .unwrap_or(f64::INFINITY);
    let level = |name| {
        let mwh = keys.number(name, NOT_NEGATIVE)?;
        if mwh > energy_mwh {
            keys.must_be(name, format!("at most `energy_mwh`, {energy_mwh}"));
        }
        Some(mwh)
    };
    let power_mw = keys.number("power_mw", NOT_NEGATIVE).unwrap_or(0.0);
    let mut unit = Storage::new(
        context.bus(keys, is_placed),
        energy_mwh,
        power_mw,
        level("initial_mwh").unwrap_or(0.0),
    );
    unit.initial_std_mwh = keys.number("initial_std_mwh", NOT_NEGATIVE).unwrap_or(0.0);
    unit.terminal_step = keys
        .whole(
            "terminal_after_step",
            1..=context.steps.unwrap_or(usize::MAX),
        )
        .map(|step| step - 1);
    unit.terminal_mwh =
        keys.numbers("terminal_mwh", NOT_NEGATIVE)
            .and_then(|band| match band[..] {
                [low, high] if low <= high && high <= energy_mwh => Some((low, high)),
                _ => {
                    keys.must_be(
                        "terminal_mwh",
                        format!("[low, high], in this order, from 0 to `energy_mwh`, {energy_mwh}"),
                    );
                    None
                }
            });
    (unit, level("measured_mwh"))
}
