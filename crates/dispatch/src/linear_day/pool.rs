//! The room that a group's devices must keep together at a step.

use crate::terms::Span;
use ndarray::{Array1, s};

use super::model::DayModel;
use super::stance::{ReserveRule, Stance};
use crate::solver::linear::{Term, Value};

/// Ways to split the direction e of the summed deviation into μ·e + τ·(the direction of a farm), and the rest.
const SPLITS: [(f64, f64); 6] = [
    (1.0, 0.0),
    (0.0, 0.0),
    (0.5, 1.0),
    (0.5, 5.0),
    (1.0, 1.0),
    (0.0, 1.0),
];

impl DayModel {
    pub(super) fn add_pool(&mut self, group: usize, step: usize) {
        match self.stance {
            Stance::Rule(rule) => self.add_reserve(group, step, rule),
            Stance::Bound => self.add_least_pool(group, step),
            Stance::Guide(_) => self.add_pool_tangent(group, step, &[]),
        }
    }

    /// The rooms of the devices that are no cuts.
    pub(super) fn rooms(&self, group: usize, step: usize) -> Vec<Term> {
        let weights = self.group_weights(group);
        let units = (0..self.cells.len()).filter(|&i| !self.is_cut(i, step));
        units
            .map(|i| (weights[i].abs(), self.cells[i][step].along))
            .collect()
    }

    fn add_reserve(&mut self, group: usize, step: usize, rule: ReserveRule) {
        let weights = self.group_weights(group);
        let islands = &self.problem.grid.groups[group].islands;
        let demand_mw: f64 = islands
            .iter()
            .map(|&island| self.problem.grid.demand_mw[[island, step]])
            .sum();
        let given_mw = &weights.slice(s![self.cells.len()..])
            * &self.problem.setup.uncertainty.mean_mw().column(step);
        let of_given = given_mw
            .iter()
            .map(|mw| rule.wind_share * mw.max(0.0) - rule.load_share * mw.min(0.0));
        let wanted_mw = rule.load_share * demand_mw + of_given.sum::<f64>();
        let mut held = self.rooms(group, step);
        for cut in &self.cuts[step] {
            held.push((
                -rule.wind_share * weights[cut.injector],
                self.cells[cut.injector][step].mean,
            ));
        }
        held.push((1.0, self.excess(|costs| costs.lost_load_per_mwh / 2.0)));
        self.program.at_least(held, wanted_mw);
    }

    /// Along the direction e of the summed deviation, the devices cancel all of it, and none more than its own σ. For a
    /// cut c of a farm w, e·c = e₁·c + e₂·w − e₂·(w − c) ≤ |e₁|·σ(c) + e₂·w + |e₂|·σ(w − c), for any e₁ + e₂ = e.
    fn add_least_pool(&mut self, group: usize, step: usize) {
        let weights = self.group_weights(group);
        let of_given = weights.slice(s![self.cells.len()..]);
        let with_sum = self.covariances[step].dot(&of_given);
        let std_mw = of_given.dot(&with_sum).max(0.0).sqrt();
        if std_mw < 1e-9 {
            return;
        }
        let mut cancelled = self.rooms(group, step);
        for cut in self.cuts[step]
            .iter()
            .filter(|cut| weights[cut.injector] != 0.0 && cut.there_mw > 0.0)
        {
            let cosine = with_sum[cut.disturbance]
                / std_mw
                / self.covariances[step][[cut.disturbance; 2]].sqrt();
            let length = |on_sum: f64, on_farm: f64| {
                (on_sum * on_sum + on_farm * on_farm + 2.0 * on_sum * on_farm * cosine)
                    .max(0.0)
                    .sqrt()
            };
            let along = self.program.variable(Span::ANY);
            for (mu, tau) in SPLITS {
                let terms = [
                    (1.0, along),
                    (-length(mu, tau), self.cells[cut.injector][step].room),
                    (-length(1.0 - mu, -tau), cut.left),
                ];
                let of_farm_mw = ((1.0 - mu) * cosine - tau) * cut.there_mw;
                self.program.at_most(terms, of_farm_mw);
            }
            cancelled.push((1.0, along));
        }
        self.program.at_least(cancelled, std_mw);
    }

    /// The σ of Σ weight·injection over the disturbances and their cuts, as the plane that touches it at a point.
    pub(super) fn std_tangent(
        &self,
        weights: &Array1<f64>,
        step: usize,
        point: &[f64],
    ) -> Vec<Term> {
        let covariance = &self.covariances[step];
        let of_given = weights.slice(s![self.cells.len()..]);
        let cuts = || self.cuts[step].iter().filter(|cut| cut.there_mw > 0.0);
        let on_room = |injector: usize, disturbance: usize| {
            weights[injector] / covariance[[disturbance; 2]].sqrt()
        };
        let mut left = of_given.to_owned();
        for cut in cuts() {
            left[cut.disturbance] += on_room(cut.injector, cut.disturbance)
                * self.cells[cut.injector][step].room.at(point);
        }
        let slopes = covariance.dot(&left);
        let slopes = &slopes / left.dot(&slopes).max(0.0).sqrt().max(1e-9);
        let of_cuts = cuts().map(|cut| {
            (
                slopes[cut.disturbance] * on_room(cut.injector, cut.disturbance),
                self.cells[cut.injector][step].room,
            )
        });
        of_cuts
            .chain([(slopes.dot(&of_given), Value::ONE)])
            .collect()
    }

    /// The units' rooms less the σ that the cuts leave at a point, with the guide's margin.
    pub(super) fn spare_room(&self, group: usize, step: usize, point: &[f64]) -> Vec<Term> {
        let needed = self.std_tangent(&self.group_weights(group), step, point);
        let mut spare = self.rooms(group, step);
        spare.extend(needed.into_iter().map(|(weight, value)| (-weight, value)));
        if let Stance::Guide(margins) = &self.stance {
            spare.extend(margins.pool_mw.get(&step).map(|&mw| (-mw, Value::ONE)));
        }
        spare
    }

    pub(super) fn add_pool_tangent(&mut self, group: usize, step: usize, point: &[f64]) {
        if self.covariances[step].diag().sum() > 0.0 {
            let mut spare = self.spare_room(group, step, point);
            spare.push((1.0, self.excess(|costs| costs.lost_load_per_mwh)));
            self.program.at_least(spare, 0.0);
        }
    }
}
