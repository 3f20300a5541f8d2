//! The Gaussian: λ for a risk, and the expected value of a hinge.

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

/// φ(z).
pub(crate) fn density(z: f64) -> f64 {
    (-z * z / 2.0).exp() / std::f64::consts::TAU.sqrt()
}

/// Φ(z).
pub(crate) fn below(z: f64) -> f64 {
    if z.abs() < 38.0 {
        Normal::standard().cdf(z)
    } else {
        f64::from(z > 0.0)
    }
}

/// E x⁺ = μ·Φ(μ/σ) + σ·φ(μ/σ).
pub(crate) fn expected_hinge(mean: f64, std: f64) -> f64 {
    if std > 0.0 {
        mean * below(mean / std) + std * density(mean / std)
    } else {
        mean.max(0.0)
    }
}

/// E|x| = 2·E x⁺ − μ.
pub(crate) fn expected_size(mean: f64, std: f64) -> f64 {
    2.0 * expected_hinge(mean, std) - mean
}

/// The standard Gaussian, cut into cells that each stand at their own mean.
///
/// Σ probability·(μ + σ·mean)⁺ is then convex and at most E x⁺, and equal to it where −μ/σ is a border.
#[derive(Debug, Clone)]
pub(crate) struct Cells {
    /// Rising, from −∞ to ∞.
    borders: Vec<f64>,
    cells: Vec<Cell>,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Cell {
    pub probability: f64,
    pub mean: f64,
}

impl Cells {
    /// Borders at √2·Φ⁻¹(j/count) give each cell about the same error.
    pub fn even(count: usize) -> Self {
        let border = |j: usize| {
            std::f64::consts::SQRT_2 * Normal::standard().inverse_cdf(j as f64 / count as f64)
        };
        Self::between((0..=count).map(border).collect())
    }

    fn between(borders: Vec<f64>) -> Self {
        let cell = |ends: &[f64]| {
            let probability = below(ends[1]) - below(ends[0]);
            Cell {
                probability,
                mean: (density(ends[0]) - density(ends[1])) / probability,
            }
        };
        Self {
            cells: borders.windows(2).map(cell).collect(),
            borders,
        }
    }

    pub fn cells(&self) -> &[Cell] {
        &self.cells
    }

    pub fn hinge(&self, mean: f64, std: f64) -> f64 {
        self.cells
            .iter()
            .map(|cell| cell.probability * (mean + std * cell.mean).max(0.0))
            .sum()
    }

    /// With a border at z, and closer ones around it.
    pub fn finer_at(&self, z: f64) -> Self {
        let z = z.clamp(-4.5, 4.5);
        let next = self
            .borders
            .partition_point(|&border| border <= z)
            .clamp(1, self.borders.len() - 1);
        let width = (self.borders[next] - self.borders[next - 1]).min(1.0);
        let mut borders = self.borders.clone();
        for share in [0.0, -0.12, 0.12, -0.35, 0.35] {
            let border = z + share * width;
            if borders
                .iter()
                .all(|known| (known - border).abs() > (0.03 * width).max(1e-4))
            {
                borders.push(border);
            }
        }
        borders.sort_by(f64::total_cmp);
        Self::between(borders)
    }
}
