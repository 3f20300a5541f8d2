//! The Schur complement C·H⁻¹·Cᵀ: the covariance of the equalities under the chains' noise.

use rayon::prelude::*;

use super::chains::Chains;
use super::frame::{Frame, NONE, Stage};
use crate::math::{Entry, LANES, Lanes, Panel, Symmetric, by_rows, in_tasks, wide};

/// How the equalities of later steps answer the variables of one step.
#[derive(Default)]
struct Response {
    /// The variables that pass anything on. A chain without a limit on its change does not.
    carriers: Vec<usize>,
    /// With a column a carrier.
    panels: Vec<Panel>,
}

impl Response {
    /// From that of the step after.
    fn earlier(&self, frame: &Frame, chains: &Chains, after: &Stage) -> Self {
        let passed_on = |variable| chains.passed_on(variable, variable >= after.first_sum);
        let is_linked = |&variable: &usize| {
            chains.links[variable].before != NONE
                && (variable >= after.first_sum || passed_on(variable) != 0.0)
        };
        let linked = Vec::from_iter(after.chains.clone().filter(is_linked));
        let columns = Vec::from_iter(
            linked
                .iter()
                .map(|variable| self.carriers.binary_search(variable).unwrap_or(NONE)),
        );
        let panel = |panel: usize| {
            let later = self.panels.get(panel).map_or(&[][..], Vec::as_slice);
            let own = after
                .shares
                .get(panel.wrapping_sub(after.first_panel()))
                .map_or(&[][..], Vec::as_slice);
            let mut out = vec![Lanes::ZERO; linked.len()];
            wide! {
                for ((out, &variable), &column) in out.iter_mut().zip(&linked).zip(&columns) {
                    if let Some(&later) = later.get(column) {
                        *out = later * chains.links[variable].carry;
                    }
                    if let Some(&own) = own.get(variable - after.chains.start) {
                        *out += own * passed_on(variable);
                    }
                    *out = out.flushed();
                }
            }
            out
        };
        let panels = (0..after.equalities.end.div_ceil(LANES))
            .into_par_iter()
            .with_min_len(least_panels(linked.len()));
        Self {
            carriers: linked
                .iter()
                .map(|&variable| frame.variables[variable].before)
                .collect(),
            panels: panels.map(panel).collect(),
        }
    }

    /// The stage's own equalities on the carriers.
    fn own_shares(&self, stage: &Stage) -> Vec<Panel> {
        columns_of(stage, &self.carriers)
    }
}

/// With noise from the first step on. It is built by blocks, each of a step's equalities with those from there on.
pub(super) fn of_whole_day(frame: &Frame, chains: &Chains) -> Symmetric {
    let mut sum = Symmetric::default();
    sum.clear(frame.stages[0].equalities.end);
    let mut response = Response::default();
    for (step, stage) in frame.stages.iter().enumerate().rev() {
        let is_sum = |variable| variable >= stage.first_sum;
        let with_injection = |&variable: &usize| {
            let link = chains.links[variable];
            link.noise
                + link.carry
                    * chains.passed_on(variable, is_sum(variable))
                    * chains.earlier_variance(variable)
        };
        let covariances = Vec::from_iter(response.carriers.iter().map(with_injection));
        add_products(
            &mut sum,
            &covariances,
            (stage.first_panel(), &response.own_shares(stage)),
            (0, &response.panels),
        );
        let variances = Vec::from_iter(
            stage
                .chains
                .clone()
                .map(|variable| chains.variance(variable, is_sum(variable))),
        );
        let own = (stage.first_panel(), &stage.shares[..]);
        add_products(&mut sum, &variances, own, own);
        add_lines(&mut sum, chains, stage);
        if step > 0 {
            response = response.earlier(frame, chains, stage);
        }
    }
    sum
}

/// Adds the noise of each step from the last to `first`, and shows the sum after each.
pub(super) fn by_step(
    frame: &Frame,
    chains: &Chains,
    first: usize,
    mut show: impl FnMut(usize, &Symmetric),
) {
    let mut sum = Symmetric::default();
    sum.clear(frame.stages[first].equalities.end);
    let mut response = Response::default();
    let noises = |variables: &[usize]| {
        Vec::from_iter(
            variables
                .iter()
                .map(|&variable| chains.links[variable].noise),
        )
    };
    for (step, stage) in frame.stages.iter().enumerate().skip(first).rev() {
        let mut whole = response.panels.clone();
        whole.resize(
            stage.equalities.end.div_ceil(LANES),
            vec![Lanes::ZERO; response.carriers.len()],
        );
        for (panel, own) in whole[stage.first_panel()..]
            .iter_mut()
            .zip(response.own_shares(stage))
        {
            crate::math::add_multiple(panel, 1.0, &own);
        }
        add_products(
            &mut sum,
            &noises(&response.carriers),
            (0, &whole),
            (0, &whole),
        );
        let others = Vec::from_iter(
            stage
                .chains
                .clone()
                .filter(|variable| response.carriers.binary_search(variable).is_err()),
        );
        let own = (stage.first_panel(), &columns_of(stage, &others)[..]);
        add_products(&mut sum, &noises(&others), own, own);
        add_lines(&mut sum, chains, stage);
        show(step, &sum);
        if step > first {
            response = response.earlier(frame, chains, stage);
        }
    }
}

fn columns_of(stage: &Stage, variables: &[usize]) -> Vec<Panel> {
    let chosen = |shares: &Panel| {
        variables
            .iter()
            .map(|variable| shares[variable - stage.chains.start])
            .collect()
    };
    stage.shares.iter().map(chosen).collect()
}

fn add_lines(sum: &mut Symmetric, chains: &Chains, stage: &Stage) {
    for line in stage.lines.clone() {
        *sum.diagonal_mut(stage.equality_of(line)) += chains.links[line].noise;
    }
}

/// sum += left·diag(weights)·rightᵀ. Each side comes with the place of its first panel.
fn add_products(
    sum: &mut Symmetric,
    weights: &[f64],
    left: (usize, &[Panel]),
    right: (usize, &[Panel]),
) {
    let add = |(out, left): (&mut Panel, &Panel)| {
        let mut weighted = left.clone();
        wide! {
            for (column, &weight) in weighted.iter_mut().zip(weights) {
                *column = *column * weight;
                by_rows();
            }
            for (block, right) in out.chunks_exact_mut(LANES).skip(right.0).zip(right.1) {
                for (out, product) in block.iter_mut().zip(Lanes::times(right, &weighted)) {
                    *out += product;
                    by_rows();
                }
            }
        }
    };
    let least = least_panels(weights.len() * right.1.len());
    in_tasks((&mut sum.panels[left.0..], left.1))
        .with_min_len(least)
        .for_each(add);
}

/// For a task that is worth a thread.
fn least_panels(work_a_panel: usize) -> usize {
    4000 / (1 + work_a_panel)
}
