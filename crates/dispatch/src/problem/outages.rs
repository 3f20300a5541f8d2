//! The loss of a branch: its outage factors, and the problem with some of the limits that follow.

use std::sync::Arc;

use ndarray::Array2;

use super::Problem;
use super::sensitivity::Pair;
use crate::terms::{Form, Kind, Limit, Physics, Quantity, Span};

/// The factors of this many outages are in memory together.
pub(crate) const OUTAGES_AT_ONCE: usize = 256;
/// A branch that carries all but this share of a transfer between its ends is their only connection.
const NO_OTHER_PATH: f64 = 1e-7;

impl Problem {
    /// The places of the setup's outages that would split an island. They are skipped.
    pub fn splitting_outages(&self) -> Vec<usize> {
        let mut splitting = Vec::new();
        for outages in self.setup.outages.chunks(OUTAGES_AT_ONCE) {
            let factors = self.outage_factors(outages);
            let splits = |&(k, &outage): &(usize, &usize)| factors[[outage, k]] == 0.0;
            splitting.extend(
                outages
                    .iter()
                    .enumerate()
                    .filter(splits)
                    .map(|(_, &outage)| outage),
            );
        }
        splitting
    }

    /// Branch × outage: the share of the lost flow that each branch takes, H/(1 − H(outage)) for a transfer H between
    /// the lost branch's ends. It is −1 on that branch, and 0 throughout for an outage that splits an island.
    pub(crate) fn outage_factors(&self, outages: &[usize]) -> Array2<f64> {
        let mut transfers = Array2::zeros((self.case.buses.len(), outages.len()));
        for (k, &outage) in outages.iter().enumerate() {
            let (from, to) = self.grid.network.branch_ends()[outage];
            transfers[[from, k]] += 1.0;
            transfers[[to, k]] -= 1.0;
        }
        let mut factors = self.grid.network.flows_mw(transfers.view());
        for (mut column, &outage) in factors.columns_mut().into_iter().zip(outages) {
            let elsewhere = 1.0 - column[outage];
            if elsewhere.abs() < NO_OTHER_PATH {
                column.fill(0.0);
            } else {
                column /= elsewhere;
                column[outage] = -1.0;
            }
        }
        factors
    }

    /// Of a line after any outage.
    pub(crate) fn outage_limit(&self, line: usize, step: usize) -> Limit {
        let usual = self.of_kind(Kind::Line, &self.limits)[line * self.setup.steps() + step];
        let scale = self.setup.outage_limit_scale;
        Limit {
            low: scale * usual.low,
            high: scale * usual.high,
            std_max: f64::INFINITY,
            ..usual
        }
    }

    pub(crate) fn pair_index(&self, pair: &Pair) -> usize {
        pair.line * self.grid.branches() + pair.outage
    }

    /// With the limits of these pairs and of no others. Those that it has keep their limits.
    pub(crate) fn with_pairs(&self, mut pairs: Vec<Pair>) -> Self {
        pairs.sort_by_key(|pair| self.pair_index(pair));
        pairs.dedup_by_key(|pair| self.pair_index(pair));
        let kind = Kind::OutageFlow;
        let others = self
            .quantities
            .partition_point(|quantity| quantity.kind < kind);
        let mut problem = self.clone();
        problem.quantities.truncate(others);
        problem.physics.truncate(others);
        problem.limits.truncate(others);
        for (pair, row) in pairs.iter().zip(self.grid.branches()..) {
            let index = self.pair_index(pair);
            for step in 0..self.setup.steps() {
                let known = self.position(kind, index, step).map(|at| self.limits[at]);
                problem.quantities.push(Quantity { kind, index, step });
                problem.physics.push(Physics {
                    form: Form::Flow(row),
                    machine: Span::ANY,
                    lambda_max: f64::INFINITY,
                });
                problem
                    .limits
                    .push(known.unwrap_or_else(|| self.outage_limit(pair.line, step)));
            }
        }
        problem.grid = Arc::new(self.grid.with_pairs(pairs));
        problem
    }
}
