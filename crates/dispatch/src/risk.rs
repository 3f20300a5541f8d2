use statrs::distribution::{ContinuousCDF, Normal};

use crate::error::{Error, require};

/// What is assumed of the errors, beyond their mean and covariance.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Distribution {
    /// λ = Φ⁻¹(1 − ε).
    #[default]
    Gaussian,
    /// Any distribution with one peak: λ = √(4/(9ε) − 1) up to ε = 1/6, and √(3(1 − ε)/(1 + 3ε)) above.
    Unimodal,
    /// Any distribution: λ = √((1 − ε)/ε).
    Any,
}

impl Distribution {
    /// How many σ a mean must keep from a limit, so that it breaks with a probability of at most ε.
    pub fn lambda(self, epsilon: f64) -> Result<f64, Error> {
        require(
            (1e-12..0.5).contains(&epsilon),
            "epsilon must lie above 0 and below 0.5",
        )?;
        Ok(match self {
            Self::Gaussian => -Normal::standard().inverse_cdf(epsilon),
            Self::Unimodal if epsilon <= 1.0 / 6.0 => (4.0 / (9.0 * epsilon) - 1.0).sqrt(),
            Self::Unimodal => (3.0 * (1.0 - epsilon) / (1.0 + 3.0 * epsilon)).sqrt(),
            Self::Any => ((1.0 - epsilon) / epsilon).sqrt(),
        })
    }
}
