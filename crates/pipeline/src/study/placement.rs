//! [placement]: N farms at the largest loads and N storage units at seeded random buses, made from the entries.

use gustflow_grid::BusId;

use super::context::{Context, MAX_ENTRIES, Purpose, check_bus};
use super::grid::read_grid;
use super::injections::{Injections, Resource};
use super::site::Site;
use super::storage::StorageEntry;
use crate::base::files::sha256;
use crate::config::{POSITIVE, Section, whole};

/// None leaves the entries as they are.
pub struct Placement {
    farms: Option<Vec<BusId>>,
    farm_mw: Option<f64>,
    storage: Option<Vec<BusId>>,
}

impl Placement {
    pub(super) fn read(keys: &Section, grid_keys: &Section, context: Context) -> Self {
        // Farms that are sized by the grid's load need it for their forecast too.
        let is_sized = context.purpose == Purpose::Forecast && keys.has("farm_share");
        let for_sizes = is_sized
            .then(|| read_grid(grid_keys, Purpose::Dispatch))
            .flatten();
        let grid = context.grid.or(for_sizes.as_ref());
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

    pub(super) fn places_storage(&self) -> bool {
        self.storage.is_some()
    }

    pub(super) fn places_farms(&self) -> bool {
        self.farms.is_some()
    }

    pub(super) fn storage(&self, entries: Vec<StorageEntry>) -> Vec<StorageEntry> {
        place(entries, self.storage.as_deref(), |entry, bus, _| {
            entry.unit.bus = bus
        })
    }

    /// The farms are the [[wind]] entries or, without any, the [[disturbance]] entries.
    pub(super) fn farms(
        &self,
        Injections { given, measured }: Injections,
        root: &Section,
    ) -> Injections {
        let buses = self.farms.as_deref();
        let put = |site: &mut Site, bus, suffix: &str| {
            site.place_at(bus);
            site.name += suffix;
        };
        let (mut wind, others): (Vec<_>, Vec<_>) = measured
            .into_iter()
            .partition(|entry| entry.resource == Resource::Wind);
        if wind.is_empty() {
            if given.is_empty() && buses.is_some_and(|buses| !buses.is_empty()) {
                root.fault(
                    "placement",
                    "there is no farm to place; add a [[wind]] or a [[disturbance]] entry",
                );
            }
            if self.farm_mw.is_some() {
                root.warn("placement", "`farm_mw` and `farm_share` size [[wind]] entries, and there is none; they change nothing");
            }
            return Injections {
                given: place(given, buses, |entry, bus, suffix| {
                    put(&mut entry.site, bus, suffix)
                }),
                measured: others,
            };
        }
        for farm in &mut wind {
            farm.scale_to_mw = self.farm_mw.or(farm.scale_to_mw);
        }
        let mut measured = place(wind, buses, |farm, bus, suffix| {
            put(&mut farm.site, bus, suffix)
        });
        measured.extend(others);
        Injections { given, measured }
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
