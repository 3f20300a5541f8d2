//! The ε of each limit that gives a wanted chance for the whole day.

const MOST_PLANS: usize = 14;
/// A chance is near enough from this share of the wanted one on, and the search aims at the second.
const NEAR: f64 = 0.88;
const AIM: f64 = 0.96;

pub(super) struct EpsilonSearch {
    wanted: f64,
    /// Below it there is no plan, or one with too small a chance. Above `high`, the chance is too large.
    low: f64,
    high: f64,
    next: Option<f64>,
    plans: usize,
}

/// Where limits break independently, this is in proportion to ε.
fn hazard(chance: f64) -> f64 {
    -(1.0 - chance.clamp(1e-3, 0.999)).ln()
}

impl EpsilonSearch {
    pub fn new(wanted: f64) -> Self {
        Self {
            wanted,
            low: 1e-7,
            high: 0.45,
            next: Some(hazard(wanted) / 30.0),
            plans: 0,
        }
    }

    pub fn next_epsilon(&mut self) -> Option<f64> {
        self.next
            .take()
            .filter(|_| self.plans < MOST_PLANS && self.high > 1.02 * self.low)
    }

    /// `chance` is None without a plan. Gives whether this plan keeps to the wanted chance.
    pub fn note(&mut self, epsilon: f64, chance: Option<f64>) -> bool {
        self.plans += 1;
        let keeps = chance.is_some_and(|chance| chance <= self.wanted);
        if keeps || chance.is_none() {
            self.low = epsilon;
        } else {
            self.high = epsilon;
        }
        if !keeps || chance < Some(NEAR * self.wanted) {
            let scaled = chance.map(|chance| epsilon * hazard(AIM * self.wanted) / hazard(chance));
            let within = scaled.filter(|next| (self.low..self.high).contains(next));
            self.next = Some(within.unwrap_or((self.low * self.high).sqrt()));
        }
        keeps
    }
}
