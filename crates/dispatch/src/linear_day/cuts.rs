//! The rows that are added as a point breaks them: flows, tangents of the costs, and tangents of the pool's σ.

use super::model::DayModel;
use super::stance::Stance;
use crate::plan::Policy;
use crate::solver::linear::{Term, Value, scaled, total};
use crate::terms::{Form, Moments};

/// A flow gets its row once it is within this share of its limit, since the next point may break it.
const NEAR: f64 = 0.03;
/// A tangent of a σ is added where the others miss more than this share of it.
const STD_MISSED: f64 = 0.01;
const BROKEN_MW: f64 = 1e-4;

impl DayModel {
    /// `cost_allowed` is what the tangents may leave out of the cost. Gives whether the point needed any row.
    pub(super) fn add_broken_rows(&mut self, point: &[f64], cost_allowed: f64) -> bool {
        let mut is_broken = self.add_tangents(point, cost_allowed);
        if !self.problem.setup.outages.is_empty() {
            let near =
                self.problem
                    .near_pairs(&Policy::certain(self.means_mw(point).view()), 0.2, 3);
            if let Some(more) = self.problem.with_broken_pairs(&near, f64::NEG_INFINITY) {
                self.problem = more;
            }
        }
        for (step, positions) in self.problem.by_step().into_iter().enumerate() {
            for group in (0..self.problem.grid.groups.len())
                .filter(|_| self.stance.is_guide())
                .collect::<Vec<_>>()
            {
                let held_mw = total(&self.rooms(group, step), point);
                if total(&self.spare_room(group, step, point), point) < -STD_MISSED * held_mw - 0.01
                {
                    self.add_pool_tangent(group, step, point);
                    is_broken = true;
                }
            }
            for at in positions {
                if let Form::Flow(row) = self.problem.physics[at].form {
                    is_broken |= self.watch_flow(at, row, point);
                }
            }
        }
        is_broken
    }

    /// bend ≥ the plane of on·cost(mean/on, σ/on).
    pub(super) fn add_tangent(&mut self, injector: usize, step: usize, at: Moments) {
        let cell = self.cells[injector][step];
        if cell.bend == Value::ZERO {
            return;
        }
        let plane = self.problem.injectors[injector].cost.tangent(at);
        let on_room = if at.std > 0.0 { plane.on_std } else { 0.0 };
        self.program.at_most(
            [
                (plane.on_mean, cell.mean),
                (on_room, cell.room),
                (plane.constant, cell.on),
                (-1.0, cell.bend),
            ],
            0.0,
        );
    }

    fn add_tangents(&mut self, point: &[f64], allowed: f64) -> bool {
        let has_stds = !matches!(self.stance, Stance::Rule(_));
        let mut gaps = Vec::new();
        for (i, cells) in self.cells.iter().enumerate() {
            let cost = &self.problem.injectors[i].cost;
            for (step, cell) in cells
                .iter()
                .enumerate()
                .filter(|(_, cell)| cell.on.at(point) > 1e-3)
            {
                let on = cell.on.at(point);
                let at = Moments {
                    mean: cell.mean.at(point) / on,
                    std: if has_stds {
                        cell.room.at(point).max(0.0) / on
                    } else {
                        0.0
                    },
                };
                let bend = on * (cost.expected(at) - cost.c0 - cost.c1 * at.mean);
                gaps.push((
                    i,
                    step,
                    at,
                    (bend - cell.bend.at(point)) * self.problem.setup.step_hours,
                ));
            }
        }
        let missed: f64 = gaps.iter().map(|gap| gap.3).sum();
        let share = missed / gaps.len().max(1) as f64;
        for (i, step, at, _) in gaps
            .into_iter()
            .filter(|gap| missed > allowed && gap.3 >= share)
        {
            self.add_tangent(i, step, at);
        }
        missed > allowed
    }

    /// Gives whether the flow is broken by more than its rows know.
    fn watch_flow(&mut self, at: usize, row: usize, point: &[f64]) -> bool {
        let (quantity, limit) = (self.problem.quantities[at], self.problem.limits[at]);
        if !limit.exists() {
            return false;
        }
        let grid = &self.problem.grid;
        let mut mean = self.weighted_means(grid.ptdf.row(row), quantity.step);
        mean.push((grid.fixed_flow_mw[[row, quantity.step]], Value::ONE));
        let (std, margin_mw) = match &self.stance {
            Stance::Guide(margins) => (
                self.flow_std(row, quantity.step, point),
                margins
                    .flow_mw
                    .get(&(quantity.kind, quantity.index))
                    .copied()
                    .unwrap_or(0.0),
            ),
            Stance::Bound | Stance::Rule(_) => (Vec::new(), 0.0),
        };
        let mut is_broken = false;
        for (sign, lambda, bound_mw) in [
            (-1.0, limit.lambda_low, -limit.low),
            (1.0, limit.lambda_high, limit.high),
        ] {
            let reach: Vec<Term> = scaled(&mean, sign).chain(scaled(&std, lambda)).collect();
            let known = self.watched.get(&(quantity, sign > 0.0)).copied();
            let past_mw = total(&reach, point) + margin_mw
                - bound_mw
                - known.map_or(0.0, |excess| excess.at(point));
            let breaks = past_mw > BROKEN_MW + 2.0 * STD_MISSED * lambda * total(&std, point);
            if breaks || (known.is_none() && past_mw > -NEAR * bound_mw.abs()) {
                let excess = known.unwrap_or_else(|| self.excess(|costs| costs.overload_per_mwh));
                self.watched.insert((quantity, sign > 0.0), excess);
                self.program.at_most(
                    reach.into_iter().chain([(-1.0, excess)]),
                    bound_mw - margin_mw,
                );
                is_broken |= breaks;
            }
        }
        is_broken
    }

    /// With the units sharing what the cuts leave as they do at this point.
    fn flow_std(&self, row: usize, step: usize, point: &[f64]) -> Vec<Term> {
        let grid = &self.problem.grid;
        let island = grid.branch_island(row);
        let units = (0..self.cells.len()).filter(|&i| grid.balance[[island, i]] > 0.0);
        let shares: Vec<(f64, f64)> = units
            .map(|i| {
                (
                    grid.ptdf[[row, i]],
                    self.cells[i][step].room.at(point).max(0.0) + 1e-6,
                )
            })
            .collect();
        let answered = shares.iter().map(|(ptdf, share)| ptdf * share).sum::<f64>()
            / shares.iter().map(|(_, share)| share).sum::<f64>().max(1e-9);
        let weights = &grid.ptdf.row(row) - &(&grid.balance.row(island) * answered);
        self.std_tangent(&weights, step, point)
    }
}
