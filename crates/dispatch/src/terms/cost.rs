//! The cost of an hour, and its expected value.

use gustflow_grid::Cost;

use super::quantity::Moments;
use crate::error::Error;
use crate::math::gaussian::{below, density, expected_hinge};

/// c₂·x² + c₁·x + c₀ + Σ rise·(x − at)⁺, with x in MW.
#[derive(Debug, Clone, Default)]
pub(crate) struct Curve {
    pub c2: f64,
    pub c1: f64,
    pub c0: f64,
    pub kinks: Vec<Kink>,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Kink {
    pub at_mw: f64,
    pub rise_per_mwh: f64,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Tangent {
    pub on_mean: f64,
    pub on_std: f64,
    pub constant: f64,
}

impl Curve {
    pub fn of(cost: &Cost) -> Result<Self, Error> {
        let curve = match cost {
            &Cost::Polynomial { c2, c1, c0 } => Some(Self {
                c2,
                c1,
                c0,
                kinks: Vec::new(),
            }),
            Cost::Piecewise(points) => Self::through(points),
            _ => None,
        };
        curve
            .filter(Self::is_convex)
            .ok_or_else(|| Error::Invalid("a cost must be finite and convex".into()))
    }

    fn through(points: &[(f64, f64)]) -> Option<Self> {
        if !points.windows(2).all(|p| p[0].0 < p[1].0) {
            return None;
        }
        let slopes: Vec<f64> = points
            .windows(2)
            .map(|p| (p[1].1 - p[0].1) / (p[1].0 - p[0].0))
            .collect();
        let c1 = *slopes.first()?;
        let kink = |(slopes, point): (&[f64], &(f64, f64))| Kink {
            at_mw: point.0,
            rise_per_mwh: slopes[1] - slopes[0],
        };
        let kinks = slopes.windows(2).zip(&points[1..]).map(kink).collect();
        Some(Self {
            c2: 0.0,
            c1,
            c0: points[0].1 - c1 * points[0].0,
            kinks,
        })
    }

    fn is_convex(&self) -> bool {
        let rises = |kink: &Kink| kink.rise_per_mwh >= 0.0 && kink.rise_per_mwh.is_finite();
        self.c2 >= 0.0 && (self.c2 + self.c1 + self.c0).is_finite() && self.kinks.iter().all(rises)
    }

    /// For a Gaussian x.
    pub fn expected(&self, Moments { mean, std }: Moments) -> f64 {
        let past = |kink: &Kink| kink.rise_per_mwh * expected_hinge(mean - kink.at_mw, std);
        self.c2 * (mean * mean + std * std)
            + self.c1 * mean
            + self.c0
            + self.kinks.iter().map(past).sum::<f64>()
    }

    /// The expected cost beyond c₀ + c₁·x, as the plane that touches it at these moments.
    pub fn tangent(&self, Moments { mean, std }: Moments) -> Tangent {
        let mut plane = Tangent {
            on_mean: 2.0 * self.c2 * mean,
            on_std: 2.0 * self.c2 * std,
            constant: -self.c2 * (mean * mean + std * std),
        };
        for kink in &self.kinks {
            let z = (mean - kink.at_mw) / std.max(1e-9);
            plane.on_mean += kink.rise_per_mwh * below(z);
            plane.on_std += kink.rise_per_mwh * density(z);
            plane.constant -= kink.rise_per_mwh * below(z) * kink.at_mw;
        }
        plane
    }

    pub fn bends(&self) -> bool {
        self.c2 > 0.0 || !self.kinks.is_empty()
    }

    /// The cost of one more MWh.
    pub fn slope(&self, mw: f64) -> f64 {
        let passed = self.kinks.iter().filter(|kink| kink.at_mw <= mw);
        2.0 * self.c2 * mw + self.c1 + passed.map(|kink| kink.rise_per_mwh).sum::<f64>()
    }
}
