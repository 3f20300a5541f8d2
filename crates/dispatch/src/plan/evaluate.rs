//! The check: forms × policy → moments, cost and balance.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, s};

use super::level::{Level, levels, moments_of};
use super::policy::Policy;
use crate::error::{Error, require};
use crate::math::{product, product_norms};
use crate::problem::Problem;
use crate::terms::{Form, Moments};

impl Problem {
    /// The value of every quantity when the injectors (rows, as in a [`Policy`]) inject this at each step (columns).
    pub fn realise(&self, injections_mw: ArrayView2<f64>) -> Result<Vec<f64>, Error> {
        let steps = self.setup.steps();
        require(
            injections_mw.dim() == (self.injectors.len(), steps),
            "the injections need a row an injector and a column a step",
        )?;

        Ok(self
            .moments(&Policy::certain(injections_mw))
            .iter()
            .map(|moments| moments.mean)
            .collect())
    }

    /// The certain demand under which these injections give these flows, as [`Setup::demand_mw`](crate::Setup) has it.
    /// `injections_mw` is injector × step, and `flows_mw` is branch × step.
    pub fn implied_demand_mw(
        &self,
        injections_mw: ArrayView2<f64>,
        flows_mw: ArrayView2<f64>,
    ) -> Result<Array2<f64>, Error> {
        let steps = self.setup.steps();
        require(
            injections_mw.dim() == (self.injectors.len(), steps)
                && flows_mw.dim() == (self.grid.branches(), steps),
            "the injections and the flows need a row an injector or a branch, and a column a step",
        )?;
        let network = &self.grid.network;
        let mut demand_mw = &self.setup.demand_mw - &self.grid.bus_demand_mw;
        for (injector, mw) in self.injectors.iter().zip(injections_mw.rows()) {
            for port in &injector.ports {
                let bus = network
                    .bus_index(port.bus)
                    .ok_or(Error::UnknownBus(port.bus))?;
                demand_mw.row_mut(bus).scaled_add(port.weight, &mw);
            }
        }
        for (&(from, to), mw) in network.branch_ends().iter().zip(flows_mw.rows()) {
            demand_mw.row_mut(from).scaled_add(-1.0, &mw);
            demand_mw.row_mut(to).scaled_add(1.0, &mw);
        }
        Ok(demand_mw)
    }

    /// The mean and σ of every quantity under a policy.
    pub fn evaluate(&self, policy: &Policy) -> Result<Vec<Moments>, Error> {
        policy.check(self)?;
        Ok(self.moments(policy))
    }

    /// The cost of all steps with their starts and stops, if each quantity is Gaussian with these moments.
    pub fn cost(&self, moments: &[Moments]) -> f64 {
        self.cost_before(moments, self.setup.steps())
    }

    /// The same for the steps before one, from 0.
    pub fn cost_before(&self, moments: &[Moments], step: usize) -> f64 {
        let mut hourly = 0.0;
        for ((quantity, physics), &moments) in
            self.quantities.iter().zip(&self.physics).zip(moments)
        {
            if let Form::Output(of) = physics.form
                && quantity.step < step
                && self.injectors[of].is_on(quantity.step)
            {
                hourly += self.injectors[of].expected_cost(quantity.step, moments);
            }
        }
        self.setup.step_hours * hourly + self.switching_cost_before(step)
    }

    /// The part of that for starts and stops.
    pub fn switching_cost_before(&self, step: usize) -> f64 {
        self.injectors
            .iter()
            .flat_map(|injector| injector.switching_costs.iter().take(step))
            .fold(0.0, |sum, cost| sum + cost)
    }

    /// The cost of all steps, if each quantity has this value.
    pub(crate) fn realised_cost(&self, values: &[f64]) -> f64 {
        self.cost(
            &values
                .iter()
                .copied()
                .map(Moments::certain)
                .collect::<Vec<_>>(),
        )
    }

    pub(crate) fn moments(&self, policy: &Policy) -> Vec<Moments> {
        let flows = self.flows(policy);
        let levels: Vec<Vec<Level>> = (0..self.injectors.len())
            .map(|of| self.levels(of, policy))
            .collect();
        let row = |of: usize, t: usize| policy.steps[t].row(of);
        let of_form = |form: Form, t: usize| match form {
            Form::Output(of) => moments_of(row(of, t)),
            Form::Change { of, before_mw } if t == 0 => {
                less(row(of, 0).to_owned(), ArrayView1::from(&[before_mw]))
            }
            Form::Change { of, .. } => less(row(of, t).to_owned(), row(of, t - 1)),
            Form::Stored(of) => levels[of][t].mwh,
            Form::Remainder {
                disturbance,
                share,
                cut,
            } => less(
                &row(self.device_count() + disturbance, t) * share,
                row(cut, t),
            ),
            Form::Flow(branch) => flows[t][branch],
        };
        self.quantities
            .iter()
            .zip(&self.physics)
            .map(|(quantity, physics)| of_form(physics.form, quantity.step))
            .collect()
    }

    /// Empty for an injector without a reservoir.
    pub(crate) fn levels(&self, of: usize, policy: &Policy) -> Vec<Level> {
        let Some(reservoir) = self.injectors[of].reservoir() else {
            return Vec::new();
        };
        let rows: Vec<_> = policy.steps.iter().map(|step| step.row(of)).collect();
        levels(
            reservoir,
            &self.injectors[of].inflows_mw,
            &rows,
            self.setup.step_hours,
        )
    }

    /// Step × branch.
    fn flows(&self, policy: &Policy) -> Vec<Vec<Moments>> {
        let ptdf = &self.grid.ptdf;
        let means_mw = product(ptdf.view(), policy.means_mw().view())
            + self.grid.fixed_flow_mw.slice(s![.., ..policy.steps.len()]);
        let at_step = |(step, means_mw): (&Array2<f64>, ArrayView1<f64>)| {
            let stds_mw = product_norms(
                ptdf.nrows(),
                |line, injector| ptdf[[line, injector]],
                step.slice(s![.., 1..]),
            );
            means_mw
                .iter()
                .zip(stds_mw)
                .map(|(&mean, std)| Moments { mean, std })
                .collect()
        };
        policy
            .steps
            .iter()
            .zip(means_mw.columns())
            .map(at_step)
            .collect()
    }

    /// The mean and the coefficients of each flow at a step.
    pub(super) fn flow_rows(&self, policy: &Policy, step: usize) -> Array2<f64> {
        let mut flows = product(self.grid.ptdf.view(), policy.steps[step].view());
        flows
            .column_mut(0)
            .scaled_add(1.0, &self.grid.fixed_flow_mw.column(step));
        flows
    }

    /// The largest mean or coefficient that an island fails to balance.
    pub(crate) fn imbalance_mw(&self, policy: &Policy) -> f64 {
        let mut most: f64 = 0.0;
        for (t, step) in policy.steps.iter().enumerate() {
            let mut sums = product(self.grid.balance.view(), step.view());
            sums.column_mut(0)
                .scaled_add(-1.0, &self.grid.demand_mw.column(t));
            most = sums.fold(most, |most, x| {
                if x.is_nan() {
                    f64::INFINITY
                } else {
                    most.max(x.abs())
                }
            });
        }
        most
    }

    /// The most by which these moments break a limit; negative if they keep all.
    pub(crate) fn worst_excess(&self, moments: &[Moments]) -> f64 {
        let excess = self
            .limits
            .iter()
            .zip(moments)
            .map(|(limit, &moments)| limit.worst_excess(moments));
        excess.fold(f64::NEG_INFINITY, f64::max)
    }
}

/// Of one row less another, which may be shorter.
fn less(mut row: Array1<f64>, other: ArrayView1<f64>) -> Moments {
    row.slice_mut(s![..other.len()]).scaled_add(-1.0, &other);
    moments_of(row.view())
}
