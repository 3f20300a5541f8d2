//! system.json: the devices as a plan has them, which with grid.m is all that playing its policy needs.
//!
//! Costs and demand are not here, and limits are in schedule.csv. A plan without this file has the case's generators,
//! lossless storage, and each disturbance on one bus.

use gustflow_dispatch::{Curtailment, Error, Generator, Problem, Setup, Storage, Uncertainty};
use gustflow_grid::{BusId, Case, Cost};
use ndarray::Array2;
use serde::{Deserialize, Serialize};

use super::summary::PlanHeader;
use crate::base::files::FORMAT_VERSION;
use crate::study::{Site, Study};

pub const FILE: &str = "system.json";
/// JSON has no infinity.
const ANY_MW: f64 = 1e300;

#[derive(Serialize, Deserialize)]
pub struct System {
    format_version: u64,
    generators: Vec<StoredGenerator>,
    /// One for each unit of the summary.
    storage: Vec<StoredStorage>,
    /// One for each disturbance of the summary.
    sites: Vec<StoredSite>,
    /// Of policy.parquet, whose reader cannot tell every damage.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub policy_sha256: Option<String>,
}

#[derive(Serialize, Deserialize)]
struct StoredGenerator {
    row: usize,
    bus: u64,
    range_mw: f64,
    responds: bool,
    on: Option<Vec<bool>>,
}

#[derive(Serialize, Deserialize)]
struct StoredStorage {
    min_mwh: f64,
    energy_mwh: f64,
    charge_efficiency: f64,
    discharge_efficiency: f64,
    loss_per_hour: f64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    inflow_mw: Option<Vec<f64>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    spill_mw: Option<Vec<f64>>,
}

#[derive(Serialize, Deserialize)]
struct StoredSite {
    /// Each bus with its weight, if it is spread.
    weights: Option<Vec<(u64, f64)>>,
    is_curtailed: bool,
}

impl System {
    pub fn new(study: &Study, setup: &Setup) -> Self {
        let generator = |unit: &Generator| StoredGenerator {
            row: unit.row.unwrap_or(0),
            bus: unit.bus.0,
            range_mw: (unit.p_max_mw - unit.p_min_mw).min(ANY_MW),
            responds: unit.responds,
            on: unit.on.clone(),
        };
        let storage = |unit: &Storage| StoredStorage {
            min_mwh: unit.min_mwh,
            energy_mwh: unit.energy_mwh,
            charge_efficiency: unit.charge_efficiency,
            discharge_efficiency: unit.discharge_efficiency,
            loss_per_hour: unit.loss_per_hour,
            inflow_mw: unit.inflow_mw.clone(),
            spill_mw: unit.spill_mw.clone(),
        };
        let site = |site: &Site| StoredSite {
            weights: site.is_spread.then(|| {
                site.weights
                    .iter()
                    .map(|&(bus, weight)| (bus.0, weight))
                    .collect()
            }),
            is_curtailed: site.curtail_cost.is_some(),
        };
        Self {
            format_version: FORMAT_VERSION,
            policy_sha256: None,
            generators: setup.generators.iter().map(generator).collect(),
            storage: setup.storage.iter().map(storage).collect(),
            sites: study.sites().map(site).collect(),
        }
    }

    /// For a plan without the file.
    pub fn of_case(case: &Case) -> Self {
        let generator = |unit: &gustflow_grid::Generator| StoredGenerator {
            row: unit.row,
            bus: unit.bus.0,
            range_mw: unit.p_max_mw - unit.p_min_mw,
            responds: true,
            on: None,
        };
        Self {
            format_version: FORMAT_VERSION,
            policy_sha256: None,
            generators: case.generators.iter().map(generator).collect(),
            storage: Vec::new(),
            sites: Vec::new(),
        }
    }

    /// A problem with the plan's injectors and quantities, and nothing to balance.
    pub fn problem(&self, case: &Case, header: &PlanHeader) -> Result<Problem, Error> {
        let mut setup = Setup::of_network(case, header.steps);
        for (mut demand_mw, bus) in setup.demand_mw.rows_mut().into_iter().zip(&case.buses) {
            demand_mw.fill(-bus.shunt_mw);
        }
        setup.step_hours = f64::from(header.step_minutes) / 60.0;
        setup.generators = self
            .generators
            .iter()
            .map(StoredGenerator::restore)
            .collect();
        setup.storage = self.storage(header);
        setup.uncertainty = self.uncertainty(header)?;
        let curtailed = (0..self.sites.len()).filter(|&j| self.sites[j].is_curtailed);
        setup.curtailments = curtailed.map(Curtailment::new).collect();
        Problem::new(case, setup)
    }

    fn storage(&self, header: &PlanHeader) -> Vec<Storage> {
        let mut units: Vec<Storage> = header
            .storage
            .iter()
            .map(|unit| {
                Storage::new(
                    BusId(unit.bus),
                    f64::INFINITY,
                    f64::INFINITY,
                    unit.initial_mwh,
                )
            })
            .collect();
        for (unit, stored) in units.iter_mut().zip(&self.storage) {
            unit.min_mwh = stored.min_mwh;
            unit.energy_mwh = stored.energy_mwh;
            unit.charge_efficiency = stored.charge_efficiency;
            unit.discharge_efficiency = stored.discharge_efficiency;
            unit.loss_per_hour = stored.loss_per_hour;
            unit.inflow_mw = stored.inflow_mw.clone();
            unit.spill_mw = stored.spill_mw.clone();
        }
        units
    }

    fn uncertainty(&self, header: &PlanHeader) -> Result<Uncertainty, Error> {
        let buses: Vec<BusId> = header
            .disturbances
            .iter()
            .map(|one| BusId(one.bus))
            .collect();
        let mean_mw = Array2::zeros((buses.len(), header.steps));
        let factor_mw = Array2::zeros((mean_mw.len(), mean_mw.len()));
        let mut uncertainty = Uncertainty::new(buses, mean_mw, factor_mw)?;
        for (j, disturbance) in header.disturbances.iter().enumerate() {
            uncertainty.name(j, &disturbance.name)?;
        }
        for (j, site) in self.sites.iter().enumerate() {
            let Some(weights) = &site.weights else {
                continue;
            };
            let weights: Vec<_> = weights
                .iter()
                .map(|&(bus, weight)| (BusId(bus), weight))
                .collect();
            uncertainty.spread(j, &weights)?;
        }
        Ok(uncertainty)
    }
}

impl StoredGenerator {
    fn restore(&self) -> Generator {
        let mut generator = Generator::new(
            BusId(self.bus),
            0.0,
            self.range_mw,
            Cost::Polynomial {
                c2: 0.0,
                c1: 0.0,
                c0: 0.0,
            },
        );
        generator.row = Some(self.row);
        generator.responds = self.responds;
        generator.on = self.on.clone();
        // So that it has a first ramp, should the schedule have one.
        generator.previous_mw = Some(0.0);
        generator
    }
}
