//! A primal-dual interior-point method that uses the causal structure. docs/method.md derives it.

mod causal;
mod certificate;
mod cone;
mod coupling;
mod gram;
mod hessian;
mod krylov;
mod newton;
mod point;
mod preconditioner;
mod residuals;

use self::certificate::Certificate;
use self::coupling::Coupling;
use self::krylov::Accuracy;
use self::newton::Newton;
use self::point::{Point, degree};
use self::residuals::{Progress, Residuals};
use crate::field::{Field, MEAN};
use crate::program::{Model, Solution, Stop, Verdict};

/// The most items in the dense system.
pub(crate) const MAX_DENSE: usize = 4000;
const MAX_ITERATIONS: usize = 150;
/// Iterations without progress after which it gives up.
const PATIENCE: usize = 12;
/// The share of the way to the boundary that a step takes.
const TO_BOUNDARY: f64 = 0.99;
/// From this error on, the limits outside the model are looked at.
const LOOK_FROM: f64 = 3e-2;

/// The last point of an interrupted solve before it broke a limit outside its model.
pub(crate) struct Checkpoint(Point);

/// Solves a model, from a checkpoint of an earlier one with fewer lines if there is one. Near the end it asks at each
/// point whether that `breaks_other_limits`, and if so stops with that point as the solution.
pub(crate) fn solve(
    model: &Model,
    earlier: Option<(Model, Checkpoint)>,
    stop: &Stop,
    breaks_other_limits: &mut dyn FnMut(&Field) -> bool,
) -> (Solution, Checkpoint) {
    let coupling = Coupling::new(model);
    let (certificate, degree) = (Certificate::new(model), degree(model));
    let mut point = match earlier {
        Some((model, checkpoint)) => Point::warm(&coupling, &Coupling::new(&model), &checkpoint.0),
        None => Point::cold(&coupling),
    };
    let (mut residuals, mut newton) = (
        Residuals::new(&coupling),
        Newton::new(&coupling, stop.threads),
    );
    let (mut best, mut before) = (Best::new(model, &point), point.clone());
    let verdict = loop {
        let progress = residuals.update(&coupling, &point);
        best.record(&coupling, &point, &progress);
        best.solution.proves_infeasible |=
            certificate.proves_infeasible(model, &point, &residuals, &progress);
        if best.solution.proves_infeasible && !model.is_elastic {
            break Verdict::Infeasible;
        }
        let is_new_best = best.iteration == best.solution.iterations;
        if is_new_best
            && best.iteration > 0
            && best.error <= LOOK_FROM.max(stop.acceptable_gap())
            && breaks_other_limits(&point.x)
        {
            break Verdict::Interrupted;
        }
        if best.error <= stop.tolerance {
            break Verdict::Solved;
        }
        if stop.is_late() {
            break Verdict::OutOfTime;
        }
        let is_acceptable = best.error <= stop.acceptable_gap();
        if best.is_stuck(is_acceptable) || !newton.factor(&point) {
            break if is_acceptable {
                Verdict::Solved
            } else {
                Verdict::Stalled
            };
        }
        let mu = progress.complementarity / degree;
        newton.predict(&point, &residuals, Accuracy::rough(mu), stop);
        // A μ below what the tolerance needs only costs digits.
        let enough = (0.2 * stop.tolerance * progress.cost_size / degree).min(mu);
        let target = (mu * (1.0 - newton.reach(&point).min(1.0)).powi(3).max(1e-3)).max(enough);
        newton.correct(
            &point,
            &residuals,
            target,
            Accuracy::fine(target, &progress),
            stop,
        );
        let alpha = (TO_BOUNDARY * newton.reach(&point)).min(1.0);
        before.copy_from(&point);
        point.advance(alpha, &newton.direction);
        best.solution.iterations += 1;
    };
    (
        Solution {
            verdict,
            ..best.solution
        },
        Checkpoint(before),
    )
}

/// The best point so far. The last ones can be worse, once rounding takes over.
struct Best {
    solution: Solution,
    error: f64,
    iteration: usize,
    /// The least sum of the absolute errors, and the iteration that last cut it by a tenth.
    merit: (f64, usize),
}

impl Best {
    fn new(model: &Model, point: &Point) -> Self {
        let solution = Solution {
            verdict: Verdict::Stalled,
            variables: point.x.clone(),
            energy_prices: vec![0.0; model.widths.len()],
            row_duals: vec![0.0; model.rows.len()],
            relative_gap: f64::INFINITY,
            iterations: 0,
            proves_infeasible: false,
        };
        Self {
            solution,
            error: f64::INFINITY,
            iteration: 0,
            merit: (f64::INFINITY, 0),
        }
    }

    fn record(&mut self, coupling: &Coupling, point: &Point, progress: &Progress) {
        if !progress.relative_gap.is_finite() {
            return;
        }
        let error = progress
            .relative_gap
            .max(progress.primal)
            .max(progress.dual / 100.0);
        let merit = progress.complementarity / degree(coupling.model)
            + progress.primal
            + progress.dual / 100.0;
        if merit < 0.9 * self.merit.0 || error < 0.9 * self.error {
            self.merit = (merit.min(self.merit.0), self.solution.iterations);
        }
        if error < self.error {
            let solution = &mut self.solution;
            (self.error, self.iteration, solution.relative_gap) =
                (error, solution.iterations, progress.relative_gap);
            solution.variables.data.copy_from_slice(&point.x.data);
            solution
                .energy_prices
                .iter_mut()
                .enumerate()
                .for_each(|(t, price)| *price = -point.y[(coupling.first_row(t), MEAN)]);
            solution
                .row_duals
                .iter_mut()
                .zip(&point.rows)
                .for_each(|(dual, row)| *dual = row.dual);
        }
    }

    fn is_stuck(&self, is_acceptable: bool) -> bool {
        let waited = self.solution.iterations - self.merit.1;
        waited >= if is_acceptable { 2 } else { PATIENCE }
            || self.solution.iterations >= MAX_ITERATIONS
    }
}
