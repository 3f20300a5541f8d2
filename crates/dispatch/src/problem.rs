//! The problem, stated once, in MW.

use std::sync::Arc;

use gustflow_grid::{Case, Network};
use ndarray::{Array2, Axis};

use crate::error::{Error, require};
use crate::{Kind, Limit, Quantity, Setup};

/// A chance-constrained dispatch, ready to [`solve`](Problem::solve).
#[derive(Debug, Clone)]
pub struct Problem {
    pub(crate) setup: Setup,
    pub(crate) grid: Arc<Grid>,
    /// Sorted.
    pub(crate) quantities: Vec<Quantity>,
    pub(crate) limits: Vec<Limit>,
}

/// The network as the injectors see it. They are the generators, then the storage units, then the disturbances.
#[derive(Debug)]
pub(crate) struct Grid {
    pub network: Network,
    pub injector_island: Vec<usize>,
    /// Branch × injector.
    pub ptdf: Array2<f64>,
    /// Branch × step: from certain demand and phase shifters.
    pub fixed_flow_mw: Array2<f64>,
    /// Island × step: certain demand, shunts included.
    pub demand_mw: Array2<f64>,
}

impl Problem {
    /// States the problem, with the limits of the devices and branches.
    pub fn new(case: &Case, setup: Setup) -> Result<Self, Error> {
        setup.check(case)?;
        let grid = Arc::new(Grid::new(case, &setup)?);
        let mut problem = Self {
            setup,
            grid,
            quantities: Vec::new(),
            limits: Vec::new(),
        };
        problem.limit_generation();
        problem.limit_ramps();
        problem.limit_storage();
        problem.limit_lines(case);
        require(
            problem.limits.iter().all(Limit::is_valid),
            "a limit is not a number, or λ is not positive",
        )?;
        problem.check_islands(case)?;
        Ok(problem)
    }

    /// What the problem was made from.
    pub fn setup(&self) -> &Setup {
        &self.setup
    }

    /// Every quantity, whether limited or not, sorted by kind, index and step.
    pub fn quantities(&self) -> &[Quantity] {
        &self.quantities
    }

    /// The limit of each quantity.
    pub fn limits(&self) -> &[Limit] {
        &self.limits
    }

    /// Changes limits: ε by quantity, side and step, caps on σ, other bounds. After an error nothing has changed.
    pub fn adjust_limits(
        &mut self,
        mut adjust: impl FnMut(Quantity, &mut Limit),
    ) -> Result<(), Error> {
        let mut limits = self.limits.clone();
        self.quantities
            .iter()
            .zip(&mut limits)
            .for_each(|(&quantity, limit)| adjust(quantity, limit));
        require(
            limits.iter().all(Limit::is_valid),
            "a limit is not a number, or λ is not positive",
        )?;
        self.limits = limits;
        Ok(())
    }

    /// The same problem with every disturbance and initial level at its mean.
    pub fn without_uncertainty(&self) -> Self {
        let mut problem = self.clone();
        problem.setup.uncertainty = self.setup.uncertainty.certain();
        problem
            .setup
            .storage
            .iter_mut()
            .for_each(|unit| unit.initial_std_mwh = 0.0);
        problem
    }

    /// A quantity's place in [`quantities`](Self::quantities).
    pub fn position(&self, kind: Kind, index: usize, step: usize) -> Option<usize> {
        self.quantities
            .binary_search(&Quantity { kind, index, step })
            .ok()
    }

    pub(crate) fn device_count(&self) -> usize {
        self.setup.generators.len() + self.setup.storage.len()
    }

    fn add(&mut self, kind: Kind, index: usize, step: usize, (low, high): (f64, f64)) {
        let lambda = self.setup.lambda;
        self.quantities.push(Quantity { kind, index, step });
        self.limits.push(Limit {
            low,
            high,
            lambda_low: lambda,
            lambda_high: lambda,
            std_max: f64::INFINITY,
        });
    }

    fn limit_generation(&mut self) {
        for i in 0..self.setup.generators.len() {
            let range = (
                self.setup.generators[i].p_min_mw,
                self.setup.generators[i].p_max_mw,
            );
            (0..self.setup.steps()).for_each(|t| self.add(Kind::Generation, i, t, range));
        }
    }

    fn limit_ramps(&mut self) {
        for i in 0..self.setup.generators.len() {
            let generator = &self.setup.generators[i];
            let (first, most) = (
                usize::from(generator.previous_mw.is_none()),
                generator.ramp_mw_per_hour * self.setup.step_hours,
            );
            (first..self.setup.steps()).for_each(|t| self.add(Kind::Ramp, i, t, (-most, most)));
        }
    }

    fn limit_storage(&mut self) {
        let (units, steps) = (self.setup.storage.clone(), self.setup.steps());
        for (i, unit) in units.iter().enumerate() {
            (0..steps)
                .for_each(|t| self.add(Kind::StoragePower, i, t, (-unit.power_mw, unit.power_mw)));
        }
        for (i, unit) in units.iter().enumerate() {
            for t in 0..steps {
                let terminal = unit
                    .terminal_mwh
                    .filter(|_| t == unit.terminal_step.unwrap_or(steps - 1));
                self.add(
                    Kind::StorageEnergy,
                    i,
                    t,
                    terminal.unwrap_or((0.0, unit.energy_mwh)),
                );
            }
        }
    }

    fn limit_lines(&mut self, case: &Case) {
        for (l, branch) in case.branches.iter().enumerate() {
            let most = branch.rating_mw * self.setup.line_limit_scale;
            (0..self.setup.steps()).for_each(|t| self.add(Kind::Line, l, t, (-most, most)));
        }
    }

    fn check_islands(&self, case: &Case) -> Result<(), Error> {
        let (devices, disturbances) = self.grid.injector_island.split_at(self.device_count());
        let mut seen = vec![false; self.grid.network.island_count()];
        devices.iter().for_each(|&island| seen[island] = true);
        for (bus, &island) in case.buses.iter().zip(self.grid.network.islands()) {
            if std::mem::replace(&mut seen[island], true) {
                continue;
            }
            let here: Vec<usize> = (0..disturbances.len())
                .filter(|&j| disturbances[j] == island)
                .collect();
            for step in 0..self.setup.steps() {
                let injected: f64 = here
                    .iter()
                    .map(|&j| self.setup.uncertainty.mean_mw()[[j, step]])
                    .sum();
                let deviation = self
                    .setup
                    .uncertainty
                    .factor_at(step)
                    .select(Axis(0), &here)
                    .sum_axis(Axis(0));
                let mw = (injected - self.grid.demand_mw[[island, step]])
                    .hypot(deviation.dot(&deviation).sqrt());
                if mw > 1e-6 {
                    return Err(Error::Stranded {
                        bus: bus.id,
                        step,
                        mw,
                    });
                }
            }
        }
        Ok(())
    }
}

impl Grid {
    fn new(case: &Case, setup: &Setup) -> Result<Self, Error> {
        let network = Network::new(case)?;
        let devices = setup
            .generators
            .iter()
            .map(|g| g.bus)
            .chain(setup.storage.iter().map(|s| s.bus));
        let buses = devices.chain(setup.uncertainty.buses().iter().copied());
        let buses = buses
            .map(|id| network.bus_index(id).ok_or(Error::UnknownBus(id)))
            .collect::<Result<Vec<_>, _>>()?;
        let demand = Array2::from_shape_fn(setup.demand_mw.dim(), |(b, t)| {
            setup.demand_mw[[b, t]] + case.buses[b].shunt_mw
        });
        let mut demand_mw = Array2::zeros((network.island_count(), setup.steps()));
        for (row, &island) in demand.rows().into_iter().zip(network.islands()) {
            demand_mw.row_mut(island).scaled_add(1.0, &row);
        }
        Ok(Self {
            injector_island: buses.iter().map(|&bus| network.islands()[bus]).collect(),
            ptdf: network
                .ptdf(&buses)
                .mapv_into(|x| if x.abs() < 1e-12 { 0.0 } else { x }),
            fixed_flow_mw: -network.flows_mw(demand.view())
                + network.shift_flows_mw().view().insert_axis(Axis(1)),
            demand_mw,
            network,
        })
    }

    pub fn branch_island(&self, branch: usize) -> usize {
        self.network.islands()[self.network.branch_ends()[branch].0]
    }
}
