//! Passes, until the hinges of the costs and the losses of the reservoirs are as the plan makes them.

use super::approximation::Approximation;
use super::last_resort::LastResort;
use super::pass::{Effort, Pass};
use super::standard::Standard;
use crate::plan::Status;
use crate::problem::Problem;

/// After this many passes, the cheapest plan that keeps the true limits is taken.
const ENOUGH_PASSES: usize = 12;
/// After this many without such a plan, reservoirs with losses stop answering germs.
const PATIENT_PASSES: usize = 18;
const MAX_PASSES: usize = 26;
/// Linearised losses prove nothing by themselves, so this many passes must agree that a study is infeasible.
const INFEASIBLE_PASSES: usize = 5;

/// The cheapest plan, or if the status is infeasible the plan of least violation.
pub(super) fn optimise(problem: &Problem, effort: &mut Effort) -> Pass {
    let last_resort = LastResort::of(problem);
    if !last_resort.injectors.is_empty() {
        let held = refine(
            problem,
            Approximation::new(problem, last_resort.injectors.clone()),
            effort,
        );
        if held.is_sound()
            && held
                .plan
                .as_ref()
                .is_some_and(|plan| last_resort.is_idle_in(plan, problem.setup.step_hours))
        {
            return held;
        }
    }
    refine(problem, Approximation::new(problem, Vec::new()), effort)
}

fn refine(problem: &Problem, mut approximation: Approximation, effort: &mut Effort) -> Pass {
    let standard = Standard::of(problem, &approximation, effort.budget);
    let Standard {
        cost_gap, loss_gap, ..
    } = standard;
    let mut best: Option<Pass> = None;
    let mut last_cost = f64::INFINITY;
    let mut infeasible = 0;
    let mut count = 0;
    loop {
        count += 1;
        effort.budget = standard.budget(count);
        let pass = Pass::run(problem, &approximation, effort);
        effort.budget = standard.asked;
        let Some(plan) = &pass.plan else {
            return best.unwrap_or(pass);
        };
        let is_optimal = pass.status == Status::Optimal;
        let least_gap = effort.budget.tolerance * plan.expected_cost.abs().max(1.0);
        let had_margin = approximation
            .losses
            .values()
            .any(|losses| losses.margin_mwh > 0.0);
        let moved = if standard.trusts_signs(count) {
            0.0
        } else {
            (plan.expected_cost - last_cost).abs()
        };
        let mut doubt: f64 = 0.0;
        for (injector, losses) in &mut approximation.losses {
            let modelled_mwh = pass
                .modelled_mwh
                .get(injector)
                .map_or(&[][..], Vec::as_slice);
            losses.update(
                problem,
                plan,
                modelled_mwh,
                is_optimal.then_some(&pass.duals),
            );
            doubt = doubt.max(losses.doubt()).max(moved);
        }
        last_cost = plan.expected_cost;
        infeasible += usize::from(!is_optimal && !had_margin);
        let is_done = match is_optimal {
            true => {
                let missed = approximation.refine_cells(problem, plan, cost_gap * least_gap);
                let is_settled = missed <= cost_gap * least_gap && doubt <= loss_gap * least_gap;
                is_settled && (pass.is_sound() || approximation.losses.is_empty())
            }
            false => approximation.losses.is_empty() || infeasible >= INFEASIBLE_PASSES,
        };
        let cost = |pass: &Pass| {
            pass.plan
                .as_ref()
                .map_or(f64::INFINITY, |plan| plan.expected_cost)
        };
        let is_last = is_done || count == MAX_PASSES;
        // The prices of a settled pass are the better ones, so it wins a near tie.
        let lead = if is_done { loss_gap * least_gap } else { 0.0 };
        if pass.is_sound()
            && best
                .as_ref()
                .is_none_or(|best| cost(&pass) < cost(best) + lead)
        {
            best = Some(pass);
        } else if is_last {
            return best.unwrap_or(pass);
        }
        if let Some(best) = best.take_if(|_| is_last || count >= ENOUGH_PASSES) {
            return best;
        }
        if count == PATIENT_PASSES {
            for losses in approximation.losses.values_mut() {
                losses.stop_responding();
            }
        }
    }
}
