//! [[profile]]: certain values that change with time.

use super::context::{Context, MAX_ENTRIES, Purpose};
use super::source::Source;
use crate::config::Section;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Sets {
    PMax,
    PMin,
    Output,
    On,
    AreaDemand,
    BusDemand,
    Cost,
    Inflow,
}

impl Sets {
    pub fn is_demand(self) -> bool {
        matches!(self, Sets::AreaDemand | Sets::BusDemand)
    }
}

#[derive(Debug, Clone)]
pub struct Profile {
    pub sets: Sets,
    pub source: Source,
}

pub(super) fn read(root: &Section, context: Context) -> Vec<Profile> {
    let choices = [
        ("p_max_mw", Sets::PMax),
        ("p_min_mw", Sets::PMin),
        ("p_mw", Sets::Output),
        ("on", Sets::On),
        ("area_demand_mw", Sets::AreaDemand),
        ("bus_demand_mw", Sets::BusDemand),
        ("cost_per_mwh", Sets::Cost),
        ("inflow_mw", Sets::Inflow),
    ];
    let read_entry = |keys: &Section| {
        keys.require(&["file", "sets"]);
        let source = Source::of_plan(keys, None, context.purpose);
        Some(Profile {
            sets: keys.choice("sets", &choices)?,
            source,
        })
        .filter(|_| context.purpose == Purpose::Dispatch)
    };
    root.entries("profile", MAX_ENTRIES)
        .iter()
        .filter_map(read_entry)
        .collect()
}
