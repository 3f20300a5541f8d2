//! A factor on the Gaussian λ, by ε.

/// The tail probabilities at which the margin is measured.
pub(crate) const EPSILONS: [f64; 8] = [0.002, 0.005, 0.01, 0.025, 0.05, 0.1, 0.2, 0.3];

/// A factor on the Gaussian λ, learnt from past errors.
#[derive(Debug, Clone, PartialEq)]
pub struct Margin {
    pub(crate) usual: Factors,
    pub(crate) one_sided: Factors,
}

pub(crate) type Factors = [f64; EPSILONS.len()];

impl Margin {
    /// At least 1. Below ε = 0.2% a history has too few cases, and the factor of 0.2% stands.
    pub fn at(&self, epsilon: f64) -> f64 {
        interpolated(&self.usual, epsilon)
    }

    /// The same for a limit that binds on one side and in one kind of weather, as those of lines and ramps do. Wind's
    /// skew does not even out there, so it is never less.
    pub fn one_sided(&self, epsilon: f64) -> f64 {
        interpolated(&self.one_sided, epsilon)
    }

    /// Enough for the errors of both.
    pub(crate) fn max(self, other: Self) -> Self {
        let larger = |a: Factors, b: Factors| std::array::from_fn(|k| a[k].max(b[k]));
        Self {
            usual: larger(self.usual, other.usual),
            one_sided: larger(self.one_sided, other.one_sided),
        }
    }
}

/// Linear in log ε.
fn interpolated(factors: &Factors, epsilon: f64) -> f64 {
    let upper = EPSILONS
        .partition_point(|&known| known < epsilon)
        .clamp(1, EPSILONS.len() - 1);
    let share = ((epsilon / EPSILONS[upper - 1]).ln()
        / (EPSILONS[upper] / EPSILONS[upper - 1]).ln())
    .clamp(0.0, 1.0);
    (factors[upper - 1] + share * (factors[upper] - factors[upper - 1])).max(1.0)
}

/// It reorders the values.
pub(crate) fn quantile(values: &mut [f64], share: f64) -> Option<f64> {
    let place = (share * values.len().checked_sub(1)? as f64).round() as usize;
    Some(*values.select_nth_unstable_by(place, f64::total_cmp).1)
}
