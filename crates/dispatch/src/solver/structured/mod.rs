//! A primal-dual interior-point method that uses the causal structure. docs/method.md derives it.

mod causal;
mod certificate;
mod cone;
mod coupling;
mod gram;
mod hessian;
mod krylov;
mod memory;
mod newton;
mod point;
mod preconditioner;
mod residuals;

use self::certificate::Certificate;
use self::coupling::Coupling;
use self::krylov::Accuracy;
pub(crate) use self::memory::MAX_DENSE;
use self::newton::Newton;
use self::point::{Point, degree};
use self::residuals::{Progress, Residuals};
use crate::math::{CausalMatrix, MEAN};
use crate::solver::program::{Budget, ConeProgram, Solution, Verdict};

const MAX_ITERATIONS: usize = 150;
/// Iterations without progress after which it gives up.
const PATIENCE: usize = 12;
/// The share of the way to the boundary that a step takes.
const TO_BOUNDARY: f64 = 0.99;
/// From this error on, the limits outside the program are looked at.
const LOOK_FROM: f64 = 3e-2;

/// The last point of an interrupted solve before it broke a limit outside its program.
pub(crate) struct Checkpoint(Point);

/// Solves a program, from a checkpoint of an earlier one with fewer lines if there is one. Near the end it asks at each
/// point whether that `breaks_other_limits`, and if so stops with that point as the solution.
pub(crate) fn solve(
    program: &ConeProgram,
    earlier: Option<(ConeProgram, Checkpoint)>,
    budget: &Budget,
    breaks_other_limits: &mut dyn FnMut(&CausalMatrix) -> bool,
) -> (Solution, Option<Checkpoint>) {
    let Some(most_dense) = memory::dense_room(program, budget.memory_bytes) else {
        return (Solution::none(program, Verdict::OutOfMemory), None);
    };
    let coupling = Coupling::new(program);
    let (certificate, degree) = (Certificate::new(program), degree(program));
    let mut point = match earlier {
        Some((program, checkpoint)) => {
            Point::warm(&coupling, &Coupling::new(&program), &checkpoint.0)
        }
        None => Point::cold(&coupling),
    };
    let (mut residuals, mut newton) = (
        Residuals::new(&coupling),
        Newton::new(&coupling, budget.threads, most_dense),
    );
    let (mut best, mut before) = (Best::new(program, &point), point.clone());
    let verdict = loop {
        let progress = residuals.update(&coupling, &point);
        best.record(&coupling, &point, &progress, budget);
        best.solution.proves_infeasible |=
            certificate.proves_infeasible(program, &point, &residuals, &progress);
        if best.solution.proves_infeasible && !program.is_elastic {
            break Verdict::Infeasible;
        }
        let is_new_best = best.iteration == best.solution.iterations;
        if is_new_best
            && best.iteration > 0
            && best.error <= LOOK_FROM.max(budget.acceptable_gap())
            && breaks_other_limits(&point.x)
        {
            break Verdict::Interrupted;
        }
        if best.error <= budget.tolerance {
            break Verdict::Solved;
        }
        if budget.is_late() {
            break Verdict::OutOfTime;
        }
        let is_acceptable = best.error <= budget.acceptable_gap();
        if best.is_stuck(is_acceptable) || !newton.factor(&point) {
            break if is_acceptable {
                Verdict::Solved
            } else {
                Verdict::Stalled
            };
        }
        let mu = progress.complementarity / degree;
        newton.predict(&point, &residuals, Accuracy::rough(mu), budget);
        // A μ below what the tolerance needs only costs digits.
        let enough = (0.2 * budget.tolerance * progress.cost_size / degree).min(mu);
        let target = (mu * (1.0 - newton.reach(&point).min(1.0)).powi(3).max(1e-3)).max(enough);
        newton.correct(
            &point,
            &residuals,
            target,
            Accuracy::fine(target, &progress),
            budget,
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
        Some(Checkpoint(before)),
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
    fn new(program: &ConeProgram, point: &Point) -> Self {
        let solution = Solution {
            verdict: Verdict::Stalled,
            variables: point.x.clone(),
            energy_prices: vec![0.0; program.widths.len() * program.balances],
            row_duals: vec![0.0; program.rows.len()],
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

    fn record(&mut self, coupling: &Coupling, point: &Point, progress: &Progress, budget: &Budget) {
        if !progress.relative_gap.is_finite() {
            return;
        }
        let error = progress
            .relative_gap
            .max(progress.primal * budget.tolerance / budget.feasibility)
            .max(progress.dual / 100.0);
        let merit = progress.complementarity / degree(coupling.program)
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
            let balances = coupling.program.balances;
            for (k, price) in solution.energy_prices.iter_mut().enumerate() {
                *price = -point.y[(coupling.first_row(k / balances) + k % balances, MEAN)];
            }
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
