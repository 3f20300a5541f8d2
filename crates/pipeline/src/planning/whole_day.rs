//! The ε of each limit that gives a wanted chance for the whole day.

const MOST_PLANS: usize = 14;
/// A chance is near enough from this share of the wanted one on, and the search aims at the second.
const NEAR: f64 = 0.88;
const AIM: f64 = 0.96;

#[derive(Clone, Copy)]
struct Trial {
    epsilon: f64,
    /// None without a plan.
    chance: Option<f64>,
}

pub(super) struct EpsilonSearch {
    wanted: f64,
    /// Up to it there is no plan, or one with too small a chance. From `high` on, the chance is too large.
    low: Trial,
    high: Trial,
    next: Option<f64>,
    plans: usize,
}

/// Where limits break independently, this is in proportion to ε.
fn hazard(chance: f64) -> f64 {
    -(1.0 - chance.clamp(1e-3, 0.999)).ln()
}

impl EpsilonSearch {
    pub fn new(wanted: f64) -> Self {
        let untried = |epsilon| Trial {
            epsilon,
            chance: None,
        };
        Self {
            wanted,
            low: untried(1e-7),
            high: untried(0.45),
            next: Some(hazard(wanted) / 30.0),
            plans: 0,
        }
    }

    pub fn next_epsilon(&mut self) -> Option<f64> {
        self.next
            .take()
            .filter(|_| self.plans < MOST_PLANS && self.high.epsilon > 1.02 * self.low.epsilon)
    }

    /// `chance` is None without a plan. Gives whether this plan keeps to the wanted chance.
    pub fn note(&mut self, epsilon: f64, chance: Option<f64>) -> bool {
        self.plans += 1;
        let keeps = chance.is_some_and(|chance| chance <= self.wanted);
        if keeps || chance.is_none() {
            self.low = Trial { epsilon, chance };
        } else {
            self.high = Trial { epsilon, chance };
        }
        if !keeps || chance < Some(NEAR * self.wanted) {
            self.next = Some(self.between());
        }
        keeps
    }

    /// Along the straight line between the two trials' logarithms, or in proportion to the one that has a chance.
    fn between(&self) -> f64 {
        let (low, high) = (self.low.epsilon, self.high.epsilon);
        let short = |chance: f64| hazard(AIM * self.wanted) / hazard(chance);
        let next = match (self.low.chance, self.high.chance) {
            (Some(below), Some(above)) => {
                let share = short(below).ln() / (hazard(above) / hazard(below)).ln();
                low * (high / low).powf(share.clamp(0.1, 0.9))
            }
            (Some(below), None) => low * short(below),
            (None, Some(above)) => high * short(above),
            (None, None) => low,
        };
        if low < next && next < high {
            next
        } else {
            (low * high).sqrt()
        }
    }
}

#[cfg(test)]
mod tests {
    use super::EpsilonSearch;

    #[test]
    fn a_chance_that_is_flat_or_steep_in_epsilon_is_met() {
        for power in [0.5, 1.0, 2.0, 4.0] {
            for scale in [0.002, 0.05, 0.3] {
                let mut search = EpsilonSearch::new(0.2);
                let mut kept = 0.0;
                while let Some(epsilon) = search.next_epsilon() {
                    let chance = 1.0 - (-f64::powf(epsilon / scale, power)).exp();
                    if search.note(epsilon, Some(chance)) {
                        kept = chance;
                    }
                }
                assert!((0.17..=0.2).contains(&kept), "{power}, {scale}: {kept}");
            }
        }
    }
}
