//! From ports to the network: PTDF columns, balance rows, and the groups of islands that links join.

use gustflow_grid::{Case, Network};
use ndarray::{Array2, ArrayView2, Axis};
use rayon::prelude::*;
use std::sync::Arc;

use crate::error::Error;
use crate::terms::Injector;

#[derive(Debug)]
pub(crate) struct Sensitivity {
    pub network: Arc<Network>,
    /// Each has a row of flows after those of the branches.
    pub pairs: Vec<Pair>,
    /// Island × injector: what one MW of it gives to the island.
    pub balance: Array2<f64>,
    /// Branch × injector.
    pub ptdf: Array2<f64>,
    /// Branch × step: from certain demand and phase shifters.
    pub fixed_flow_mw: Array2<f64>,
    /// Island × step: certain demand, with shunts and fixed losses.
    pub demand_mw: Array2<f64>,
    /// The same by bus.
    pub bus_demand_mw: Array2<f64>,
    /// Those with a device that is no link. They share nothing, so each is solved alone.
    pub groups: Vec<Group>,
}

/// A line after an outage: its own flow, and `factor` times what the lost branch carried.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Pair {
    pub line: usize,
    pub outage: usize,
    pub factor: f64,
}

/// Islands that links join.
#[derive(Debug, Clone, Default)]
pub(crate) struct Group {
    pub islands: Vec<usize>,
    /// Their rows in the policy.
    pub devices: Vec<usize>,
}

impl Sensitivity {
    /// The first `devices` injectors are no disturbances.
    pub fn new(
        case: &Case,
        injectors: &[Injector],
        devices: usize,
        demand_mw: ArrayView2<f64>,
    ) -> Result<Self, Error> {
        let network = Network::new(case)?;
        let mut placed = Array2::zeros((case.buses.len(), injectors.len()));
        let mut demand_mw = demand_mw.to_owned();
        for (mut row, bus) in demand_mw.rows_mut().into_iter().zip(&case.buses) {
            row += bus.shunt_mw;
        }
        let mut islands_of = vec![Vec::new(); injectors.len()];
        for (i, injector) in injectors.iter().enumerate() {
            for port in &injector.ports {
                let bus = network
                    .bus_index(port.bus)
                    .ok_or(Error::UnknownBus(port.bus))?;
                placed[[bus, i]] += port.weight;
                demand_mw.row_mut(bus).mapv_inplace(|mw| mw - port.fixed_mw);
                islands_of[i].push(network.islands()[bus]);
            }
        }
        let shift_flows_mw = network.shift_flows_mw().view().insert_axis(Axis(1));
        Ok(Self {
            balance: by_island(&network, &placed),
            ptdf: ptdf(&network, &placed),
            fixed_flow_mw: -network.flows_mw(demand_mw.view()) + shift_flows_mw,
            demand_mw: by_island(&network, &demand_mw),
            groups: groups(network.island_count(), &islands_of[..devices]),
            bus_demand_mw: demand_mw,
            network: Arc::new(network),
            pairs: Vec::new(),
        })
    }

    pub fn branches(&self) -> usize {
        self.network.branch_ends().len()
    }

    /// None for a branch's own row.
    pub fn pair(&self, row: usize) -> Option<Pair> {
        self.pairs.get(row.checked_sub(self.branches())?).copied()
    }

    pub fn branch_island(&self, row: usize) -> usize {
        let branch = self.pair(row).map_or(row, |pair| pair.line);
        self.network.islands()[self.network.branch_ends()[branch].0]
    }

    pub fn with_pairs(&self, pairs: Vec<Pair>) -> Self {
        let branches = self.branches();
        let extended = |flows: &Array2<f64>| {
            Array2::from_shape_fn(
                (branches + pairs.len(), flows.ncols()),
                |(row, column)| match row.checked_sub(branches) {
                    None => flows[[row, column]],
                    Some(k) => {
                        flows[[pairs[k].line, column]]
                            + pairs[k].factor * flows[[pairs[k].outage, column]]
                    }
                },
            )
        };
        Self {
            network: self.network.clone(),
            balance: self.balance.clone(),
            ptdf: extended(&self.ptdf),
            fixed_flow_mw: extended(&self.fixed_flow_mw),
            demand_mw: self.demand_mw.clone(),
            bus_demand_mw: self.bus_demand_mw.clone(),
            groups: self.groups.clone(),
            pairs,
        }
    }
}

/// `placed` is bus × injector.
fn ptdf(network: &Network, placed: &Array2<f64>) -> Array2<f64> {
    const COLUMNS_A_TASK: usize = 32;
    let mut ptdf = Array2::zeros((network.branch_ends().len(), placed.ncols()));
    let tasks = ptdf
        .axis_chunks_iter_mut(Axis(1), COLUMNS_A_TASK)
        .zip(placed.axis_chunks_iter(Axis(1), COLUMNS_A_TASK));
    Vec::from_iter(tasks)
        .into_par_iter()
        .for_each(|(mut out, placed)| {
            out.zip_mut_with(&network.flows_mw(placed), |out, &x| {
                *out = if x.abs() < 1e-12 { 0.0 } else { x }
            });
        });
    ptdf
}

fn by_island(network: &Network, by_bus: &Array2<f64>) -> Array2<f64> {
    let mut sums = Array2::zeros((network.island_count(), by_bus.ncols()));
    for (row, &island) in by_bus.rows().into_iter().zip(network.islands()) {
        sums.row_mut(island).scaled_add(1.0, &row);
    }
    sums
}

/// `islands_of` has the island of each port of each device.
fn groups(islands: usize, islands_of: &[Vec<usize>]) -> Vec<Group> {
    let mut group_of: Vec<usize> = (0..islands).collect();
    for ends in islands_of.iter().flat_map(|ports| ports.windows(2)) {
        let (kept, joined) = (group_of[ends[0]], group_of[ends[1]]);
        for group in group_of.iter_mut().filter(|group| **group == joined) {
            *group = kept;
        }
    }
    let mut groups = vec![Group::default(); islands];
    for (island, &group) in group_of.iter().enumerate() {
        groups[group].islands.push(island);
    }
    for (device, ports) in islands_of.iter().enumerate() {
        groups[group_of[ports[0]]].devices.push(device);
    }
    groups.retain(|group| {
        group
            .devices
            .iter()
            .any(|&device| islands_of[device].len() == 1)
    });
    groups
}
