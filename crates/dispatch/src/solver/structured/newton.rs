//! Mehrotra's predictor and corrector.

use rayon::prelude::*;

use super::accuracy::Accuracy;
use super::cone::Move;
use super::hessian::Hessian;
use super::krylov::Krylov;
use super::point::{Point, Pressure, RowPoint};
use super::residuals::{Progress, Residuals};
use super::space::{Parts, Space};
use super::stride::Stride;
use super::tails::{Blend, Tails};
use crate::math::{in_chunks, in_tasks, places, wide};
use crate::solver::program::Budget;

/// The share of the way to the boundary that a step takes.
const TO_BOUNDARY: f64 = 0.99;

/// The change that is asked of a row's slack·dual, and of its excess·excess_dual.
#[derive(Debug, Clone, Copy)]
struct Target {
    of_slack: f64,
    of_excess: f64,
}

pub(super) struct Newton<'a> {
    space: &'a Space,
    hessian: Hessian,
    krylov: Krylov<'a>,
    pub direction: Point,
    /// By cone.
    moves: Vec<Move>,
    system: Parts,
    targets: Vec<Target>,
}

impl<'a> Newton<'a> {
    pub fn new(space: &'a Space, most_dense: usize) -> Self {
        Self {
            space,
            hessian: Hessian::new(space),
            krylov: Krylov::new(space, most_dense),
            direction: Point::zeros(space),
            moves: Vec::new(),
            system: Parts::zeros(space),
            targets: Vec::new(),
        }
    }

    /// False if rounding has left no usable matrix.
    pub fn factor(&mut self, point: &Point, residuals: &Residuals) -> bool {
        self.hessian.update(self.space, point, &residuals.cones)
            && self.krylov.preconditioner.factor(&self.hessian)
    }

    /// Finds the direction, and gives how far to follow it.
    pub fn aim(
        &mut self,
        point: &Point,
        residuals: &Residuals,
        progress: &Progress,
        budget: &Budget,
    ) -> Stride {
        let whole = Stride::even(1.0);
        self.predict(point, residuals, Accuracy::rough(progress.mu), budget);
        let reach = self.reach(point, residuals).within(whole);
        let shrink = (1.0 - (reach.primal + reach.dual) / 2.0).powi(3).max(1e-3);
        // A μ below what the tolerance needs only costs digits.
        let enough = 0.2 * budget.tolerance * progress.cost_size / self.space.degree;
        let mu = (progress.mu * shrink).max(enough.min(progress.mu));
        let care = if budget.is_cautious { 30.0 } else { 1.0 };
        // The second-order term of a predictor that gets nowhere only misleads.
        let trust = (10.0 * reach.shorter()).min(1.0);
        self.correct(
            point,
            residuals,
            mu,
            trust,
            Accuracy::fine(mu / care, progress),
            budget,
        );
        let stride = self
            .reach(point, residuals)
            .times(TO_BOUNDARY)
            .within(whole);
        // A quadratic cost ties the duals to the variables, and the least violation stalls on uneven steps.
        let is_linear = self
            .space
            .program
            .chains
            .iter()
            .all(|chain| chain.quadratic == 0.0);
        if is_linear && !budget.is_cautious && !self.space.program.is_elastic {
            stride
        } else {
            Stride::even(stride.shorter())
        }
    }

    /// The direction to zero complementarity.
    fn predict(
        &mut self,
        point: &Point,
        residuals: &Residuals,
        accuracy: Accuracy,
        budget: &Budget,
    ) {
        let d = &mut self.direction;
        d.std_duals = point.std_duals.iter().map(|z0| -z0).collect();
        d.duals.blend(
            [&point.duals],
            &vec![
                Blend {
                    own: 0.0,
                    others: [-1.0]
                };
                d.std_duals.len()
            ],
        );
        let targets = in_chunks(&point.rows).map(|at| Target {
            of_slack: -at.slack * at.dual,
            of_excess: -at.excess * at.excess_dual,
        });
        targets.collect_into_vec(&mut self.targets);
        self.eliminate(point, residuals);
        self.krylov.estimate(
            &self.hessian,
            &mut self.system,
            &mut self.direction.parts,
            accuracy,
            budget,
        );
        self.substitute(point);
    }

    /// The direction to products of `mu`, with a share `trust` of the predictor's second-order term.
    fn correct(
        &mut self,
        point: &Point,
        residuals: &Residuals,
        mu: f64,
        trust: f64,
        accuracy: Accuracy,
        budget: &Budget,
    ) {
        let d = &mut self.direction;
        let mut blends = Vec::new();
        let corrected = in_chunks((&self.hessian.blocks, &residuals.cones, &self.moves))
            .map(|(block, cone, d)| block.scaling.correct(cone, d, mu, trust));
        corrected.unzip_into_vecs(&mut d.std_duals, &mut blends);
        d.duals.blend(
            [&d.coefficients, &point.duals, &self.hessian.directions],
            &blends,
        );
        in_chunks((&mut self.targets, &d.rows)).for_each(|(target, d)| {
            target.of_slack += mu - trust * d.slack * d.dual;
            target.of_excess += mu - trust * d.excess * d.excess_dual;
        });
        self.eliminate(point, residuals);
        self.krylov.refine(
            &self.hessian,
            &mut self.system,
            &mut self.direction.parts,
            accuracy,
            budget,
        );
        self.substitute(point);
    }

    /// Builds the system. On entry the direction's cone duals hold the constant part of dz = constant − W⁻²·ds.
    /// It leaves there the constant parts of each row's dual and each σ too.
    fn eliminate(&mut self, point: &Point, residuals: &Residuals) {
        let (space, hessian, d) = (self.space, &self.hessian, &mut self.direction);
        in_chunks((&mut d.rows, &point.rows, &self.targets))
            .enumerate()
            .for_each(|(j, (d, at, target))| {
                let elastic = space.program.rows[j]
                    .penalty
                    .map_or(0.0, |_| target.of_excess / at.excess_dual);
                d.dual = hessian.row_weights[j]
                    * (residuals.rows[j] + target.of_slack / at.dual - elastic);
            });
        let of_item = |q: usize| {
            let (pressure, cone) = (Pressure::of(space, q, |j| d.rows[j].dual), space.cone_of[q]);
            let Some(block) = hessian.blocks.get(cone) else {
                return (pressure.on_mean, 0.0);
            };
            let std = (d.std_duals[cone] - residuals.stds[cone] - pressure.on_std) / block.ss;
            (pressure.on_mean + block.sm * std, std)
        };
        let mut on_means = Vec::new();
        places(d.means.len())
            .map(of_item)
            .unzip_into_vecs(&mut on_means, &mut d.stds);
        self.system.means.clone_from(&residuals.parts.means);
        for (tap, on_mean) in space.means.taps.iter().zip(on_means) {
            tap.push(-on_mean, &mut self.system.means.x, 0);
        }
        let alongs = Vec::from_iter(
            space
                .coned
                .iter()
                .zip(&hessian.blocks)
                .map(|(&q, block)| block.sv * d.stds[q]),
        );
        let tiles = (
            &mut self.system.germs,
            &residuals.parts.germs,
            &space.tiles,
            &d.duals.tiles,
            &hessian.directions.tiles,
        );
        in_tasks(tiles).for_each(|(system, residual, tile, constants, directions)| {
            system.x.copy_from_slice(&residual.x);
            system.y.copy_from_slice(&residual.y);
            let first = space.germs.first_variable(tile.step);
            let cones = space.germs.taps[tile.first_cone..]
                .iter()
                .zip(&alongs[tile.first_cone..]);
            wide! {
                for (((tap, &along), &constant), &u) in cones.zip(constants).zip(directions) {
                    tap.push(constant - u * along, &mut system.x, first);
                }
            }
            tile.clear_early(&space.germs, &mut system.x);
        });
    }

    /// The rest of the direction, from its variables.
    fn substitute(&mut self, point: &Point) {
        self.substitute_cones(point);
        self.substitute_rows(point);
    }

    /// The direction's means and cones, from its variables.
    fn substitute_cones(&mut self, point: &Point) {
        let (space, u, d) = (self.space, &self.hessian.directions, &mut self.direction);
        in_chunks(&space.means.taps)
            .map(|tap| tap.read(&d.parts.means.x, 0))
            .collect_into_vec(&mut d.means);
        d.coefficients.gather(space, &d.parts);
        let alongs = Tails::dots([(u, &d.coefficients)]);
        let mut blends = Vec::with_capacity(alongs.len());
        for (cone, (&q, block)) in space.coned.iter().zip(&self.hessian.blocks).enumerate() {
            let [along] = alongs[cone];
            d.stds[q] -= (block.sm * d.means[q] + block.sv * along) / block.ss;
            let (gained, blend) = block.scaling.answer(d.stds[q], along);
            d.std_duals[cone] += gained;
            blends.push(blend);
        }
        d.duals.blend([&d.coefficients, u], &blends);
        let (s, z, ds, dz) = (&point.coefficients, &point.duals, &d.coefficients, &d.duals);
        let dots = Tails::dots([
            (ds, ds),
            (dz, dz),
            (ds, dz),
            (s, ds),
            (z, ds),
            (z, dz),
            (u, dz),
        ]);
        let of_cone = |cone: usize| {
            let ([ds_ds, dz_dz, ds_dz, s_ds, z_ds, z_dz, u_dz], [u_ds]) =
                (dots[cone], alongs[cone]);
            Move {
                ds0: d.stds[space.coned[cone]],
                dz0: d.std_duals[cone],
                ds_ds,
                dz_dz,
                ds_dz,
                s_ds,
                z_ds,
                z_dz,
                u_ds,
                u_dz,
            }
        };
        places(dots.len())
            .map(of_cone)
            .collect_into_vec(&mut self.moves);
    }

    fn substitute_rows(&mut self, point: &Point) {
        let (space, d) = (self.space, &mut self.direction);
        in_chunks((&mut d.rows, &point.rows, &self.targets))
            .enumerate()
            .for_each(|(j, (out, at, target))| {
                let (row, q) = (&space.program.rows[j], space.item_of[j]);
                let dual = out.dual
                    + self.hessian.row_weights[j]
                        * (row.on_mean * d.means[q] + row.on_std * d.stds[q]);
                let (excess, excess_dual) = row.penalty.map_or((0.0, 0.0), |_| {
                    (
                        (target.of_excess + at.excess * dual) / at.excess_dual,
                        -dual,
                    )
                });
                *out = RowPoint {
                    slack: (target.of_slack - at.slack * dual) / at.dual,
                    dual,
                    excess,
                    excess_dual,
                };
            });
    }

    /// How far the direction can be followed before a slack or dual leaves its cone.
    fn reach(&self, point: &Point, residuals: &Residuals) -> Stride {
        let of_rows = in_chunks((&point.rows, &self.direction.rows)).map(|(at, d)| at.reach(d));
        let of_cones = in_chunks((&residuals.cones, &self.moves)).map(|(cone, d)| cone.reach(d));
        of_rows
            .chain(of_cones)
            .reduce(|| Stride::ENDLESS, Stride::within)
    }
}
