//! [placement]: N farms at the largest loads and N storage units at seeded random buses, made from the entries.

use std::collections::HashSet;

use gustflow_dispatch::Storage;
use gustflow_grid::BusId;

use super::section::{POSITIVE, Section, whole};
use super::{Context, Given, MAX_ENTRIES, Measured, check_bus, devices};
use crate::files::{CaseFile, sha256};

/// None leaves the entries as they are.
pub struct Placement {
    farms: Option<Vec<BusId>>,
    farm_mw: Option<f64>,
    storage: Option<Vec<BusId>>,
}

impl Placement {
    pub(super) fn read(keys: &Section, grid: Option<&CaseFile>) -> Self {
        let mut buses: Vec<_> = grid.iter().flat_map(|grid| &grid.case.buses).collect();
        let pick = |name, count: Option<usize>, ranked: Vec<BusId>| {
            let bus = |number| check_bus(grid, keys, name, number, &format!("`{name}` lists"));
            let listed: Option<Vec<BusId>> = keys
                .wholes(name)
                .map(|all| all.into_iter().map(bus).collect());
            let count = count.or(listed.as_ref().map(Vec::len))?;
            if count > MAX_ENTRIES || listed.as_ref().is_some_and(|listed| listed.len() < count) {
                keys.must_be(
                    name,
                    format!(
                        "a list of {} to {MAX_ENTRIES} buses",
                        count.min(MAX_ENTRIES)
                    ),
                );
            }
            let buses = listed.unwrap_or(ranked);
            Some(
                buses
                    .into_iter()
                    .cycle()
                    .chain(std::iter::repeat(BusId(0)))
                    .take(count.min(MAX_ENTRIES))
                    .collect(),
            )
        };
        buses.sort_by(|a, b| b.demand_mw.total_cmp(&a.demand_mw));
        let ranked = buses.iter().map(|bus| bus.id).collect();
        let farms: Option<Vec<BusId>> =
            pick("farm_buses", keys.whole("farms", 0..=MAX_ENTRIES), ranked);

        let units = keys.read(
            "storage",
            format!("a number up to {MAX_ENTRIES}, or \"farms\" for as many"),
            |value| {
                let as_farms = farms
                    .as_ref()
                    .filter(|_| value.as_str() == Some("farms"))
                    .map(Vec::len);
                as_farms.or(whole(value).filter(|&count| count <= MAX_ENTRIES))
            },
        );
        // A hash orders the buses, so a seed means the same in every version, and N + 1 units keep the first N.
        let seed = keys.whole("seed", 0..=usize::MAX).unwrap_or(1);
        if units.is_some() {
            buses.sort_by_cached_key(|bus| sha256(format!("{seed} {}", bus.id)));
        }
        let storage = pick(
            "storage_buses",
            units,
            buses.iter().map(|bus| bus.id).collect(),
        );

        let demand_mw = grid.map(|_| buses.iter().map(|bus| bus.demand_mw).sum::<f64>());
        let by_share = keys
            .number("farm_share", POSITIVE)
            .zip(demand_mw)
            .map(|(share, mw)| share * mw.abs());
        Self {
            farms,
            farm_mw: keys.number("farm_mw", POSITIVE).or(by_share),
            storage,
        }
    }

    pub(super) fn storage(&self, root: &Section, context: Context) -> Vec<(Storage, Option<f64>)> {
        let read = |keys| devices::storage(keys, context, self.storage.is_some());
        let units = root
            .entries("storage", MAX_ENTRIES)
            .iter()
            .map(read)
            .collect();
        place(units, self.storage.as_deref(), |unit, bus, _| {
            unit.0.bus = bus
        })
    }

    /// The farms are the [[wind]] entries or, without any, the [[disturbance]] entries.
    pub(super) fn disturbances(
        &self,
        root: &Section,
        context: Context,
    ) -> (Vec<Given>, Vec<Measured>) {
        let [given, wind, loads] =
            ["disturbance", "wind", "load"].map(|name| root.entries(name, MAX_ENTRIES));
        let mut seen = HashSet::new();
        for keys in given.iter().chain(&wind).chain(&loads) {
            if let Some(name) = keys
                .text("name")
                .filter(|name| !seen.insert(name.trim().to_lowercase()))
            {
                keys.fault(
                    "name",
                    format!(
                        "{} has the name `{name}` of an earlier entry; give it its own",
                        keys.title()
                    ),
                );
            }
        }
        let farms = self.farms.as_deref();
        let (given_at, wind_at) = if wind.is_empty() {
            (farms, None)
        } else {
            (None, farms)
        };
        if given.is_empty() && given_at.is_some_and(|buses| !buses.is_empty()) {
            root.fault(
                "placement",
                "there is no farm to place; add a [[wind]] or a [[disturbance]] entry",
            );
        }
        let given = given
            .iter()
            .map(|keys| Given::read(keys, context, given_at.is_some()))
            .collect();
        let given = place(given, given_at, |entry, bus, suffix| {
            (entry.bus, entry.name) = (bus, entry.name.clone() + suffix)
        });
        let wind = wind
            .iter()
            .map(|keys| Measured::read(keys, context, false, wind_at.is_some()))
            .collect();
        let mut measured = place(wind, wind_at, |farm, bus, suffix| {
            (farm.bus, farm.name, farm.scale_to_mw) = (
                bus,
                farm.name.clone() + suffix,
                self.farm_mw.or(farm.scale_to_mw),
            );
        });
        measured.extend(
            loads
                .iter()
                .map(|keys| Measured::read(keys, context, true, false)),
        );
        (given, measured)
    }
}

/// One entry a bus. When they run out they are used again, and `put` gets a suffix for the copy's name.
fn place<T: Clone>(
    entries: Vec<T>,
    buses: Option<&[BusId]>,
    put: impl Fn(&mut T, BusId, &str),
) -> Vec<T> {
    let Some(buses) = buses else { return entries };
    let copy = |(k, (entry, &bus)): (usize, (&T, &BusId))| {
        let (mut entry, round) = (entry.clone(), k / entries.len() + 1);
        put(
            &mut entry,
            bus,
            &if round > 1 {
                format!(" #{round}")
            } else {
                String::new()
            },
        );
        entry
    };
    entries
        .iter()
        .cycle()
        .zip(buses)
        .enumerate()
        .map(copy)
        .collect()
}
