//! Stationary kernels over time, which add.

use std::f64::consts::TAU;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Shape {
    Cosine,
    Rbf,
    Matern,
    Constant,
    Noise,
}

#[derive(Debug, Clone, Copy, PartialEq)]
struct Term {
    shape: Shape,
    variance: f64,
    /// The period or the lengthscale.
    length: Option<f64>,
}

/// A sum of terms k(τ). Lengths are in the unit of the times.
#[derive(Debug, Clone, PartialEq)]
pub struct Kernel(Vec<Term>);

impl std::ops::Add for Kernel {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self([self.0, other.0].concat())
    }
}

impl Term {
    /// k(τ), and its derivative in the logarithm of the length. Noise is left out.
    fn at(&self, lag: f64) -> (f64, f64) {
        let r = lag.abs() / self.length.unwrap_or(1.0);
        // Beyond these distances the value would be subnormal, on which arithmetic is slow.
        let (k, by_length) = match self.shape {
            Shape::Cosine => ((TAU * r).cos(), TAU * r * (TAU * r).sin()),
            Shape::Rbf if r < 12.0 => ((-r * r / 2.0).exp(), r * r * (-r * r / 2.0).exp()),
            Shape::Matern if r < 72.0 => ((-r).exp(), r * (-r).exp()),
            Shape::Constant => (1.0, 0.0),
            _ => (0.0, 0.0),
        };
        (self.variance * k, self.variance * by_length)
    }

    fn names(&self) -> [&'static str; 2] {
        match self.shape {
            Shape::Cosine => ["cosine_variance", "cosine_period"],
            Shape::Rbf => ["rbf_variance", "rbf_lengthscale"],
            Shape::Matern => ["matern_variance", "matern_lengthscale"],
            Shape::Constant => ["constant", ""],
            Shape::Noise => ["noise_variance", ""],
        }
    }
}

impl Kernel {
    fn of(shape: Shape, variance: f64, length: Option<f64>) -> Self {
        Self(vec![Term {
            shape,
            variance,
            length,
        }])
    }

    /// v·cos(2πτ/period)
    pub fn cosine(variance: f64, period: f64) -> Self {
        Self::of(Shape::Cosine, variance, Some(period))
    }

    /// v·exp(−τ²/(2l²))
    pub fn rbf(variance: f64, lengthscale: f64) -> Self {
        Self::of(Shape::Rbf, variance, Some(lengthscale))
    }

    /// v·exp(−|τ|/l): Matérn with ν = ½, whose paths are rough.
    pub fn matern(variance: f64, lengthscale: f64) -> Self {
        Self::of(Shape::Matern, variance, Some(lengthscale))
    }

    /// v
    pub fn constant(variance: f64) -> Self {
        Self::of(Shape::Constant, variance, None)
    }

    /// Observation noise: v between an observation and itself.
    pub fn noise(variance: f64) -> Self {
        Self::of(Shape::Noise, variance, None)
    }

    /// The covariance of the process at a lag, without the noise.
    pub fn at(&self, lag: f64) -> f64 {
        self.0.iter().map(|term| term.at(lag).0).sum()
    }

    /// The sum of its noise terms.
    pub fn noise_variance(&self) -> f64 {
        self.0
            .iter()
            .filter(|term| term.shape == Shape::Noise)
            .map(|term| term.variance)
            .sum()
    }

    /// Each term's variance and then its length, by name.
    pub fn parameters(&self) -> Vec<(&'static str, f64)> {
        self.0
            .iter()
            .flat_map(|term| {
                term.names()
                    .into_iter()
                    .zip(std::iter::once(term.variance).chain(term.length))
            })
            .collect()
    }

    /// The same terms with other values, in the order of [`parameters`](Self::parameters).
    pub fn with_values(&self, values: impl IntoIterator<Item = f64>) -> Self {
        let mut kernel = self.clone();
        let places = kernel
            .0
            .iter_mut()
            .flat_map(|term| std::iter::once(&mut term.variance).chain(term.length.as_mut()));
        places.zip(values).for_each(|(place, value)| *place = value);
        kernel
    }

    pub(crate) fn is_valid(&self) -> bool {
        self.parameters()
            .iter()
            .all(|(_, value)| value.is_finite() && *value > 0.0)
    }

    /// Whether each parameter is a length.
    pub(crate) fn lengths(&self) -> impl Iterator<Item = bool> {
        self.0
            .iter()
            .flat_map(|term| std::iter::once(false).chain(term.length.map(|_| true)))
    }

    /// gradient += weight·∂k/∂log θ, for two observations or for one with itself.
    pub(crate) fn add_gradient(&self, lag: f64, is_same: bool, weight: f64, gradient: &mut [f64]) {
        let derivatives = self.0.iter().flat_map(|term| {
            let (k, by_length) = if term.shape == Shape::Noise && is_same {
                (term.variance, 0.0)
            } else {
                term.at(lag)
            };
            std::iter::once(k).chain(term.length.map(|_| by_length))
        });
        gradient
            .iter_mut()
            .zip(derivatives)
            .for_each(|(sum, derivative)| *sum += weight * derivative);
    }
}
