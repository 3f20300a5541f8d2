//! The inverse of a shared Hessian, seen through a few quantities: the dense matrices of the Woodbury step.

use rayon::prelude::*;

use super::causal::Causal;
use super::frame::{NONE, Tap};
use crate::math::{Entry, Factor, LANES, Lanes, Panel, Symmetric, by_rows, in_tasks, wide};

/// One step of the chains of eight quantities.
#[derive(Debug, Clone, Copy, Default)]
struct Step {
    carry: Lanes,
    /// How the injection answers the variable before.
    passed_on: Lanes,
    noise: Lanes,
    /// How the quantity answers this step's variable.
    felt: Lanes,
    /// How this step's injection answers the variable of the step that the sweep has reached.
    answer: Lanes,
    /// Of this step's injection and the quantity, under the noise so far.
    covariance: Lanes,
}

/// Eight quantities, as a sweep from the last step takes in their chains' noise.
struct Bundle {
    /// Of each, the chain; a line is its own.
    chains: Vec<usize>,
    last_step: usize,
    reached: usize,
    steps: Vec<Step>,
    /// By equality: C on their chains.
    shares: Panel,
    /// Their covariance with the equalities, times L⁻¹.
    whitened: Panel,
    /// By step: their directions in the columns that start there.
    directions: Vec<Panel>,
}

/// out = Σ_k (A·K_k·Aᵀ) ∘ (U_k·U_kᵀ), where K_k is the inverse for the columns that start at step k.
///
/// `taps` are the rows of A, and `steps` their steps, which fall. `directions` gives U, by step, for the eight
/// taps from a place on.
pub(super) fn build(
    causal: &Causal,
    taps: &[Tap],
    steps: &[usize],
    directions: impl Fn(usize) -> Vec<Panel> + Sync,
    out: &mut Symmetric,
) {
    let bundle = |first: usize| {
        Bundle::new(
            causal,
            &taps[first..taps.len().min(first + LANES)],
            steps[first],
            directions(first),
        )
    };
    let mut bundles: Vec<Bundle> = in_tasks(0..taps.len().div_ceil(LANES))
        .map(|at| bundle(LANES * at))
        .collect();
    out.clear(taps.len());
    for (step, factor) in causal.factors.iter().enumerate().rev() {
        let Some(factor) = factor else { continue };
        let count = bundles.partition_point(|bundle| bundle.last_step >= step);
        let least = 40_000 / factor.rows().pow(2).max(1);
        in_tasks(&mut bundles[..count])
            .with_min_len(least)
            .for_each(|bundle| {
                bundle.sweep_to(step);
                bundle.whiten(causal, step, factor);
            });
        let least = 4000 / (count * factor.rows()).max(1);
        in_tasks((&mut out.panels[..count], &bundles[..count]))
            .with_min_len(least)
            .for_each(|(out, own)| own.subtract_explained(&bundles, step, out));
    }
    in_tasks((&mut out.panels, &bundles)).for_each(|(out, own)| own.add_own_chains(&bundles, out));
}

impl Bundle {
    fn new(causal: &Causal, taps: &[Tap], last_step: usize, directions: Vec<Panel>) -> Self {
        let frame = causal.frame;
        let mut bundle = Self {
            chains: Vec::new(),
            last_step,
            reached: frame.stages.len(),
            steps: vec![Step::default(); frame.stages.len()],
            shares: frame.zero_equalities(0),
            whitened: Vec::new(),
            directions,
        };
        for (lane, &tap) in taps.iter().enumerate() {
            bundle.chains.push(NONE);
            if tap.now != NONE {
                bundle.add_chain(causal, lane, tap);
            }
        }
        bundle
    }

    fn add_chain(&mut self, causal: &Causal, lane: usize, tap: Tap) {
        let (frame, chains) = (causal.frame, &causal.chains);
        let (own_step, owner) = (frame.step_of(tap.now), frame.variables[tap.now].owner);
        let own_stage = &frame.stages[own_step];
        self.steps[own_step].felt.0[lane] = tap.gain;
        if own_stage.lines.contains(&tap.now) {
            self.chains[lane] = NONE + 1 + tap.now;
            self.steps[own_step].noise.0[lane] = chains.links[tap.now].noise;
            self.shares[own_stage.equality_of(tap.now)].0[lane] = -1.0;
            return;
        }
        self.chains[lane] = owner;
        for (t, stage) in frame
            .stages
            .iter()
            .enumerate()
            .rev()
            .filter(|(_, stage)| stage.place(owner) != NONE)
        {
            let variable = stage.place(owner);
            let link = chains.links[variable];
            self.steps[t].noise.0[lane] = link.noise;
            for row in stage.equalities.clone() {
                self.shares[row].0[lane] = stage.shares[row / LANES - stage.first_panel()]
                    [variable - stage.chains.start]
                    .0[row % LANES];
            }
            if link.before == NONE {
                continue;
            }
            self.steps[t].carry.0[lane] = link.carry;
            self.steps[t].passed_on.0[lane] =
                chains.passed_on(variable, variable >= stage.first_sum);
            if t <= own_step {
                let is_change = t == own_step && tap.before != NONE;
                self.steps[t - 1].felt.0[lane] =
                    self.steps[t].felt.0[lane] * chains.passed_on(variable, is_change);
                self.steps[t - 1].felt = self.steps[t - 1].felt.flushed();
            }
        }
    }

    fn sweep_to(&mut self, step: usize) {
        while self.reached > step {
            self.reached -= 1;
            self.add_noise(self.reached);
        }
    }

    fn add_noise(&mut self, step: usize) {
        wide! {
            let source = self.steps[step].noise * self.steps[step].felt;
            let Step {
                carry, passed_on, ..
            } = self.steps.get(step + 1).copied().unwrap_or_default();
            for (t, later) in self.steps.iter_mut().enumerate().skip(step) {
                later.answer = match t - step {
                    0 => Lanes([1.0; LANES]),
                    1 => passed_on,
                    _ => (later.answer * carry).flushed(),
                };
                later.covariance += later.answer * source;
                by_rows();
            }
        }
    }

    fn whiten(&mut self, causal: &Causal, step: usize, factor: &Factor) {
        self.whitened.resize(factor.rows(), Lanes::ZERO);
        self.whitened[causal.frame.stages[step].equalities.end..].fill(Lanes::ZERO);
        wide! {
            for (stage, at) in causal.frame.stages.iter().zip(&self.steps).skip(step) {
                for row in stage.equalities.clone() {
                    self.whitened[row] = self.shares[row] * at.covariance;
                    by_rows();
                }
            }
        }
        factor.whiten(&mut self.whitened);
    }

    /// What the equalities take of the covariance with each earlier bundle.
    fn subtract_explained(&self, bundles: &[Self], step: usize, out: &mut Panel) {
        wide! {
            for (block, other) in out.chunks_exact_mut(LANES).zip(bundles) {
                let explained = Lanes::times(&other.whitened, &self.whitened);
                let aligned = Lanes::times(&other.directions[step], &self.directions[step]);
                for column in 0..LANES {
                    block[column] -= explained[column] * aligned[column];
                    by_rows();
                }
            }
        }
    }

    /// Without the equalities, only quantities of one chain have a covariance.
    fn add_own_chains(&self, bundles: &[Self], out: &mut Panel) {
        for (block, other) in out.chunks_exact_mut(LANES).zip(bundles) {
            for (column, chain) in other
                .chains
                .iter()
                .enumerate()
                .filter(|(_, chain)| self.chains.contains(chain))
            {
                let covariances = self.covariances_with(other, column);
                for lane in (0..self.chains.len()).filter(|&lane| self.chains[lane] == *chain) {
                    block[column].0[lane] += covariances.0[lane];
                }
            }
        }
    }

    /// As if each were on the chain of the other's quantity in this lane.
    fn covariances_with(&self, other: &Self, lane: usize) -> Lanes {
        wide! {
            let (mut covariance, mut sum) = (Lanes::ZERO, Lanes::ZERO);
            for step in (0..=self.last_step).rev() {
                covariance += self.steps[step].felt
                    * (other.steps[step].noise.0[lane] * other.steps[step].felt.0[lane]);
                let mut aligned = Lanes::ZERO;
                for (&own, other) in self.directions[step].iter().zip(&other.directions[step]) {
                    aligned += own * other.0[lane];
                }
                sum += covariance * aligned;
            }
            sum
        }
    }
}
