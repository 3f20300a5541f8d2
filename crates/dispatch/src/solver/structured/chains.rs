//! The inverse of diag(cost) + Aᵀ·diag(weight)·A without the equalities, which many columns share.
//!
//! A chain's block is tridiagonal. Eliminated from the last step, its inverse is the covariance of the chain
//! x(t) = carry(t)·x(t−1) + noise(t), and a column that starts at step k takes the noise from k on. So one
//! factorisation serves every k.

use super::frame::{Frame, NONE, Tap};
use super::hessian::PRIMAL_REGULARISATION;
use super::space::Tile;
use crate::math::{Entry, wide};

/// One variable of a chain.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Link {
    pub before: usize,
    pub carry: f64,
    /// The variance of its noise.
    pub noise: f64,
}

#[derive(Default)]
pub(super) struct Chains {
    /// By variable, as are the others.
    pub links: Vec<Link>,
    /// retention − carry, without cancellation.
    pub decays: Vec<f64>,
    /// With noise from the first step on.
    pub variances: Vec<f64>,
}

impl Chains {
    /// `weights` has an entry a tap.
    pub fn factor(&mut self, frame: &Frame, weights: &[f64]) {
        let mut on_level = Vec::from_iter(
            frame
                .variables
                .iter()
                .map(|variable| PRIMAL_REGULARISATION + variable.quadratic),
        );
        let mut on_change = vec![0.0; on_level.len()];
        for (tap, weight) in frame
            .taps
            .iter()
            .zip(weights)
            .filter(|(tap, _)| tap.now != NONE)
        {
            let sums = if tap.before == NONE {
                &mut on_level
            } else {
                &mut on_change
            };
            sums[tap.now] += tap.gain * tap.gain * weight;
        }
        self.links.resize(on_level.len(), Link::default());
        self.decays.resize(on_level.len(), 0.0);
        for (at, variable) in frame.variables.iter().enumerate().rev() {
            let noise = 1.0 / (on_level[at] + on_change[at]);
            self.links[at] = Link {
                before: variable.before,
                carry: variable.retention * on_change[at] * noise,
                noise,
            };
            self.decays[at] = variable.retention * on_level[at] * noise;
            if let Some(earlier) = on_level.get_mut(variable.before) {
                *earlier += variable.retention * on_change[at] * self.decays[at];
            }
        }
        self.variances.clear();
        for link in &self.links {
            self.variances.push(
                link.noise
                    + link.carry * link.carry * self.variances.get(link.before).unwrap_or(&0.0),
            );
        }
    }

    /// Of the variable before this one.
    pub fn earlier_variance(&self, variable: usize) -> f64 {
        self.variances
            .get(self.links[variable].before)
            .copied()
            .unwrap_or(0.0)
    }

    /// How a variable, or its change, answers the variable before it.
    pub fn passed_on(&self, variable: usize, is_change: bool) -> f64 {
        if is_change {
            -self.decays[variable]
        } else {
            self.links[variable].carry
        }
    }

    /// Of a variable, or its change.
    pub fn variance(&self, variable: usize, is_change: bool) -> f64 {
        self.links[variable].noise
            + self.passed_on(variable, is_change).powi(2) * self.earlier_variance(variable)
    }

    /// A quantity's diagonal entry of the inverse.
    pub fn own_variance(&self, tap: Tap) -> f64 {
        match tap.now {
            NONE => 0.0,
            now => tap.gain * tap.gain * self.variance(now, tap.before != NONE),
        }
    }

    /// x = H⁻¹·b.
    pub fn solve<T: Entry>(&self, frame: &Frame, tile: &Tile, b: &[T], x: &mut [T]) {
        let first = frame.first_variable(tile.step);
        let links = &self.links[first..][..x.len()];
        x.copy_from_slice(b);
        wide! {
            for (at, link) in links.iter().enumerate().rev() {
                let later = x[at];
                if let Some(before) = x.get_mut(link.before.wrapping_sub(first)) {
                    *before += later * link.carry;
                }
            }
            tile.clear_early(frame, x);
            for (at, link) in links.iter().enumerate() {
                let mut value = x[at] * link.noise;
                if let Some(&before) = x.get(link.before.wrapping_sub(first)) {
                    value += before * link.carry;
                }
                x[at] = value;
            }
        }
    }
}
