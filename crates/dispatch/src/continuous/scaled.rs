//! One group of islands in per unit: to each round's cone program, and back from its solution.

use std::sync::Arc;

use faer::Mat;
use ndarray::{Array2, s};
use rayon::prelude::*;

use super::basis::Basis;
use super::candidate::{Candidate, Source};
use super::members::Members;
use crate::math::{CausalMatrix, GERMS, MEAN, Packed, add_scaled, in_tasks};
use crate::plan::{Duals, Policy};
use crate::solver::program::{Chain, ConeProgram, Fixed, Item, Solution};

#[derive(Debug, Clone)]
pub(super) struct ScaledGroup {
    pub islands: Vec<usize>,
    pub base_mw: f64,
    /// The currency in one unit of the objective.
    pub cost_scale: f64,
    pub widths: Vec<usize>,
    pub basis: Basis,
    pub members: Members,
    pub chains: Vec<Chain>,
    /// By step, then by chain: the price of its mean.
    pub linear: Vec<Vec<f64>>,
    pub fixed: Vec<Fixed>,
    /// Step × chain: what a unit of its row, or of a running sum's change, injects.
    pub gains: Array2<f64>,
    pub constant_cost: f64,
    /// A row a disturbance: its answered germs.
    pub deviations: CausalMatrix,
    /// A row an island.
    pub imbalance: CausalMatrix,
    /// Island × chain.
    pub balance: Array2<f64>,
    /// Line × (chains, then disturbances).
    pub ptdf: Arc<Packed>,
    /// Sorted by step.
    pub candidates: Vec<Candidate>,
}

impl ScaledGroup {
    pub fn has_germs(&self) -> bool {
        self.widths.last().is_some_and(|&width| width > GERMS)
    }

    /// With the chosen candidates. In an elastic one every limit may be broken, and nothing else costs.
    pub fn program(&self, active: &[bool], idle: &[Fixed], is_elastic: bool) -> ConeProgram {
        let count = active.iter().filter(|on| **on).count();
        let mut items = Vec::with_capacity(count);
        let mut rows = Vec::with_capacity(2 * count);
        let mut lines = vec![Vec::new(); self.widths.len()];
        for (candidate, _) in self.candidates.iter().zip(active).filter(|(_, on)| **on) {
            let first = rows.len();
            candidate.add_rows(is_elastic, &mut rows);
            if rows.len() == first {
                continue;
            }
            let mut item = Item {
                rows: first..rows.len(),
                ..self.item(candidate)
            };
            if let Source::Line(line) = candidate.source {
                item.variable = self.chains.len() + lines[candidate.step].len();
                lines[candidate.step].push(line);
            }
            items.push(item);
        }
        let costless = |chain: &Chain| Chain {
            quadratic: 0.0,

            ..*chain
        };
        ConeProgram {
            widths: self.widths.clone(),
            chains: if is_elastic {
                self.chains.iter().map(costless).collect()
            } else {
                self.chains.clone()
            },
            linear: if is_elastic {
                vec![vec![0.0; self.chains.len()]; self.widths.len()]
            } else {
                self.linear.clone()
            },
            first_sum: self.members.first_reservoir,
            idle: idle.to_vec(),
            fixed: self.fixed.clone(),
            balances: self.islands.len(),
            constant_cost: if is_elastic { 0.0 } else { self.constant_cost },
            imbalance: self.imbalance.clone(),
            coupling: in_tasks(&lines)
                .enumerate()
                .map(|(t, lines)| self.coupling(t, lines))
                .collect(),
            items,
            rows,
            is_elastic,
        }
    }

    /// Without its rows, and for a line without its variable.
    pub fn item(&self, candidate: &Candidate) -> Item {
        let t = candidate.step;
        let mut offset = vec![candidate.fixed.mean, candidate.fixed.std];
        let variable = match candidate.source {
            Source::Level(chain) | Source::Change(chain) => chain,
            Source::Remainder {
                chain,
                disturbance,
                share,
            } => {
                offset.resize(self.widths[t], 0.0);
                add_scaled(&mut offset, share, self.deviations.row(t, disturbance));
                chain
            }
            Source::Line(line) => {
                offset.resize(self.widths[t], 0.0);
                for j in 0..self.deviations.rows(t) {
                    add_scaled(
                        &mut offset,
                        self.ptdf.at(line, self.chains.len() + j),
                        self.deviations.row(t, j),
                    );
                }
                self.chains.len()
            }
        };
        Item {
            quantity: candidate.quantity,
            step: t,
            variable,
            is_change: matches!(candidate.source, Source::Change(_)),
            retention: self
                .chains
                .get(variable)
                .map_or(1.0, |chain| chain.retention),
            gain: candidate.gain,
            offset,
            rows: 0..0,
        }
    }

    fn coupling(&self, step: usize, lines: &[usize]) -> Mat<f64> {
        let mut shares = Mat::zeros(self.islands.len() + lines.len(), self.chains.len());
        for (chain, &gain) in self.gains.row(step).iter().enumerate() {
            let (of_islands, of_lines) = shares
                .col_as_slice_mut(chain)
                .split_at_mut(self.islands.len());
            for (share, balance) in of_islands.iter_mut().zip(self.balance.column(chain)) {
                *share = gain * balance;
            }
            for (share, &line) in of_lines.iter_mut().zip(lines) {
                *share = gain * self.ptdf.at(line, chain);
            }
        }
        shares
    }

    /// What the chains and then the disturbances inject at a step. What is pinned, and the disturbances' means, are left out.
    pub fn injections(&self, x: &CausalMatrix, t: usize) -> Array2<f64> {
        let (chains, width) = (self.chains.len(), self.widths[t]);
        let mut entries = vec![0.0; (chains + self.deviations.rows(t)) * width];
        for (i, row) in entries.chunks_exact_mut(width).enumerate() {
            if i >= chains {
                row.copy_from_slice(self.deviations.row(t, i - chains));
                continue;
            }
            add_scaled(row, self.gains[[t, i]], x.row(t, i));
            if i >= self.members.first_reservoir && t > 0 {
                add_scaled(
                    row,
                    -self.gains[[t, i]] * self.chains[i].retention,
                    x.row(t - 1, i),
                );
            }
        }
        Array2::from_shape_vec((entries.len() / width, width), entries).unwrap_or_default()
    }

    /// Writes the group's devices into the policy, in MW.
    pub fn write_policy(&self, x: &CausalMatrix, policy: &mut Policy) {
        for (t, step) in policy.steps.iter_mut().enumerate() {
            let injections = self.injections(x, t) * self.base_mw;
            let answered = injections.slice(s![..self.chains.len(), GERMS..]);
            let coefficients = self.basis.lift(answered, step.ncols() - 1);
            for (i, &injector) in self.members.moving.iter().enumerate() {
                step[[injector, 0]] = injections[[i, MEAN]];
                step.slice_mut(s![injector, 1..])
                    .assign(&coefficients.row(i));
            }
            for (injector, freedom) in self.members.freedom.iter().enumerate() {
                if let Some(mw) = freedom.get(t).and_then(|step| step.pinned_mw()) {
                    step[[injector, 0]] = mw;
                }
            }
        }
    }

    /// Writes the group's multipliers, in currency per MW.
    pub fn write_duals(&self, program: &ConeProgram, solution: &Solution, duals: &mut Duals) {
        let scale = self.cost_scale / self.base_mw;
        for (t, prices) in solution
            .energy_prices
            .chunks(self.islands.len())
            .enumerate()
        {
            for (&island, price) in self.islands.iter().zip(prices) {
                duals.energy[[island, t]] = scale * price;
            }
        }
        for item in &program.items {
            let priced = |j: usize| {
                Some((
                    item.quantity,
                    program.rows[j].side?,
                    scale * solution.row_duals[j],
                ))
            };
            duals.limits.extend(item.rows.clone().filter_map(priced));
        }
    }
}
