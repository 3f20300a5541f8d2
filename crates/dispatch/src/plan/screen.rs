//! The flows after an outage that come near their limits under a policy. The others are never stored.

use std::collections::BTreeMap;

use ndarray::Array2;

use super::level::moments_of;
use super::policy::Policy;
use crate::problem::{OUTAGES_AT_ONCE, Pair, Problem};
use crate::terms::{Limit, Moments};

/// A smaller factor leaves a flow as it was.
const NO_FACTOR: f64 = 1e-9;

#[derive(Debug, Clone, Copy)]
pub(crate) struct NearPair {
    pub pair: Pair,
    /// Negative where the limit holds.
    pub excess_mw: f64,
}

/// The flows of one step before any outage.
struct Flows {
    rows: Array2<f64>,
    moments: Vec<Moments>,
}

impl Flows {
    /// None if its band keeps more than `share` of the limit free.
    fn near(&self, pair: Pair, limit: &Limit, share: f64) -> Option<NearPair> {
        let near_mw = -share * limit.high.abs().min(limit.low.abs());
        let (own, lost) = (self.moments[pair.line], self.moments[pair.outage]);
        // The σ of a sum is at most the sum of the σs.
        let widest = Moments {
            mean: own.mean + pair.factor * lost.mean,
            std: own.std + pair.factor.abs() * lost.std,
        };
        if !limit.exists() || limit.worst_excess(widest) <= near_mw {
            return None;
        }
        let after = &self.rows.row(pair.outage) * pair.factor + self.rows.row(pair.line);
        let excess_mw = limit.worst_excess(moments_of(after.view()));
        (excess_mw > near_mw).then_some(NearPair { pair, excess_mw })
    }
}

impl Problem {
    /// The pairs whose band is within `share` of their limit or past it: for each line and step the worst `most`.
    /// Each has its largest excess over the steps.
    pub(crate) fn near_pairs(&self, policy: &Policy, share: f64, most: usize) -> Vec<NearPair> {
        let mut found: BTreeMap<usize, NearPair> = BTreeMap::new();
        for outages in self.setup.outages.chunks(OUTAGES_AT_ONCE) {
            let by_line = self.pairs_by_line(outages);
            for step in 0..policy.steps.len() {
                let rows = self.flow_rows(policy, step);
                let flows = Flows {
                    moments: rows.rows().into_iter().map(moments_of).collect(),
                    rows,
                };
                for (line, pairs) in by_line.iter().enumerate() {
                    let limit = self.outage_limit(line, step);
                    let mut near: Vec<NearPair> = pairs
                        .iter()
                        .filter_map(|&pair| flows.near(pair, &limit, share))
                        .collect();
                    near.sort_by(|a, b| b.excess_mw.total_cmp(&a.excess_mw));
                    for one in near.into_iter().take(most) {
                        let known = found.entry(self.pair_index(&one.pair)).or_insert(one);
                        known.excess_mw = known.excess_mw.max(one.excess_mw);
                    }
                }
            }
        }
        found.into_values().collect()
    }

    /// Without the outages that split an island, and the pairs that a line's own limit covers.
    fn pairs_by_line(&self, outages: &[usize]) -> Vec<Vec<Pair>> {
        let factors = self.outage_factors(outages);
        let is_tighter = self.setup.outage_limit_scale < 1.0;
        let pair = |line: usize, k: usize, outage: usize| {
            let factor = factors[[line, k]];
            let matters = outage != line
                && factors[[outage, k]] != 0.0
                && (is_tighter || factor.abs() > NO_FACTOR);
            matters.then_some(Pair {
                line,
                outage,
                factor,
            })
        };
        let of_line = |line| {
            outages
                .iter()
                .enumerate()
                .filter_map(|(k, &outage)| pair(line, k, outage))
                .collect()
        };
        (0..factors.nrows()).map(of_line).collect()
    }

    /// With the near pairs that it lacks. None if none of those is broken by more than `allowed_mw`.
    pub(crate) fn with_broken_pairs(&self, near: &[NearPair], allowed_mw: f64) -> Option<Self> {
        let is_known = |one: &NearPair| {
            self.grid
                .pairs
                .binary_search_by_key(&self.pair_index(&one.pair), |known| self.pair_index(known))
                .is_ok()
        };
        let is_broken = near
            .iter()
            .any(|one| one.excess_mw > allowed_mw && !is_known(one));
        let all = self
            .grid
            .pairs
            .iter()
            .copied()
            .chain(near.iter().map(|one| one.pair));
        is_broken.then(|| self.with_pairs(all.collect()))
    }
}
