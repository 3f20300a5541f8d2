//! [[storage]].

use gustflow_dispatch::Storage;

use super::context::{Context, MAX_ENTRIES};
use crate::config::{Key, NOT_NEGATIVE, Range, Section, read_keys};

const EFFICIENCY: Range = Range(
    |x| (0.01..=1.0).contains(&x),
    "a share from 0.01 to 1; write 90% as 0.9",
);
const LOSS: Range = Range(
    |x| (0.0..1.0).contains(&x),
    "a share from 0 to below 1; write 0.1% as 0.001",
);
const STEP: Range = Range(
    |x| x >= 1.0 && x.fract() == 0.0,
    "a whole number, 1 or more",
);

#[derive(Debug, Clone)]
pub struct StorageEntry {
    /// Its initial level and its terminal step are the study's. The state and the day's clock may change them.
    pub unit: Storage,
    pub measured_mwh: Option<f64>,
    /// At every step, unless a profile gives it.
    pub inflow_mw: Option<f64>,
}

pub(super) const KEYS: &[Key<StorageEntry>] = &[
    Key::number("energy_mwh", NOT_NEGATIVE, |s, mwh| s.unit.energy_mwh = mwh),
    Key::number("min_mwh", NOT_NEGATIVE, |s, mwh| s.unit.min_mwh = mwh),
    Key::number("power_mw", NOT_NEGATIVE, |s, mw| s.unit.power_mw = mw),
    Key::number("charge_mw", NOT_NEGATIVE, |s, mw| {
        s.unit.charge_mw = Some(mw)
    }),
    Key::number("initial_mwh", NOT_NEGATIVE, |s, mwh| {
        s.unit.initial_mwh = mwh
    }),
    Key::number("initial_std_mwh", NOT_NEGATIVE, |s, mwh| {
        s.unit.initial_std_mwh = mwh
    }),
    Key::number("measured_mwh", NOT_NEGATIVE, |s, mwh| {
        s.measured_mwh = Some(mwh)
    }),
    Key::list(
        "terminal_mwh",
        "[low, high], in this order, from 0 to `energy_mwh`",
        set_band,
    ),
    Key::number("terminal_after_step", STEP, |s, step| {
        s.unit.terminal_step = Some(step as usize - 1)
    }),
    Key::number("charge_efficiency", EFFICIENCY, |s, share| {
        s.unit.charge_efficiency = share
    }),
    Key::number("discharge_efficiency", EFFICIENCY, |s, share| {
        s.unit.discharge_efficiency = share
    }),
    Key::number("loss_per_hour", LOSS, |s, share| {
        s.unit.loss_per_hour = share
    }),
    Key::number("cost_per_mwh", NOT_NEGATIVE, |s, cost| {
        s.unit.cost_per_mwh = cost
    }),
    Key::number("inflow_mw", NOT_NEGATIVE, |s, mw| s.inflow_mw = Some(mw)),
    Key::flag("cyclic", |s, yes| s.unit.cyclic = yes),
];

fn set_band(entry: &mut StorageEntry, band: &[f64]) -> bool {
    let &[low, high] = band else {
        return false;
    };
    let is_sound = 0.0 <= low && low <= high && high <= entry.unit.energy_mwh;
    entry.unit.terminal_mwh = is_sound.then_some((low, high));
    is_sound
}

pub(super) fn read(root: &Section, context: Context, is_placed: bool) -> Vec<StorageEntry> {
    let read_entry = |keys: &Section| {
        keys.require(&["energy_mwh", "power_mw"]);
        let unit = Storage::new(context.bus(keys, is_placed), f64::INFINITY, 0.0, 0.0);
        let mut entry = StorageEntry {
            unit,
            measured_mwh: None,
            inflow_mw: None,
        };
        read_keys(KEYS, keys, &mut entry);
        entry.unit.name = keys.text("name");
        if entry.unit.cyclic {
            entry.unit.picks_initial = !keys.has("initial_mwh") && !keys.has("measured_mwh");
        } else {
            keys.require(&["initial_mwh"]);
        }
        check(&entry, keys, context);
        entry
    };
    root.entries("storage", MAX_ENTRIES)
        .iter()
        .map(read_entry)
        .collect()
}

fn check(entry: &StorageEntry, keys: &Section, context: Context) {
    let unit = &entry.unit;
    if unit.cyclic && (unit.initial_std_mwh > 0.0 || keys.has("terminal_mwh")) {
        keys.fault("cyclic", "a cyclic unit ends exactly where it starts; remove `terminal_mwh` and `initial_std_mwh`, or `cyclic`");
    }
    let levels = [
        ("initial_mwh", unit.initial_mwh),
        ("measured_mwh", entry.measured_mwh.unwrap_or(0.0)),
        ("min_mwh", unit.min_mwh),
    ];
    for (name, _) in levels.into_iter().filter(|&(_, mwh)| mwh > unit.energy_mwh) {
        keys.must_be(name, format!("at most `energy_mwh`, {}", unit.energy_mwh));
    }
    if unit
        .terminal_mwh
        .is_some_and(|(_, high)| high < unit.min_mwh)
    {
        keys.must_be(
            "terminal_mwh",
            format!("a band that reaches `min_mwh`, {}", unit.min_mwh),
        );
    }
    if let Some((step, steps)) = unit.terminal_step.zip(context.steps)
        && step >= steps
    {
        keys.must_be(
            "terminal_after_step",
            format!("a whole number from 1 to {steps}"),
        );
    }
}
