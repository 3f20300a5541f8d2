//! log p(y) = −½·yᵀα − ½·log|K| − (n/2)·log 2π, with α = K⁻¹y, and its gradient ½·tr((ααᵀ − K⁻¹)·∂K).

use ndarray::{Array2, ArrayView1};

use crate::error::{Error, require};
use crate::linalg::{Cholesky, product};
use crate::{Kernel, toeplitz};

/// The log marginal likelihood.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Likelihood {
    /// log p(y)
    pub value: f64,
    /// In the logarithms of the kernel's [`parameters`](Kernel::parameters).
    pub gradient: Vec<f64>,
}

/// It costs O(n²) on evenly spaced times, and O(n³) on others.
pub fn log_likelihood(kernel: &Kernel, times: ArrayView1<f64>, y: ArrayView1<f64>) -> Result<Likelihood, Error> {
    check(kernel, times, y)?;
    match Grid::of(times) {
        Some(grid) if grid.places.len() == grid.length => evenly_spaced(kernel, grid.step, &y.to_vec()),
        grid => general(kernel, times, y, grid),
    }
}

pub(crate) fn check(kernel: &Kernel, times: ArrayView1<f64>, y: ArrayView1<f64>) -> Result<(), Error> {
    require(kernel.is_valid(), "a kernel's parameters must be positive and finite")?;
    require(!y.is_empty() && times.len() == y.len(), "there must be one time for each of at least one value")?;
    require(times.iter().chain(&y).all(|x| x.is_finite()), "times and values must be finite")
}

/// Rising times on even steps, perhaps with gaps. The kernel is then needed once a lag, not once a pair.
struct Grid {
    step: f64,
    places: Vec<usize>,
    length: usize,
}

impl Grid {
    fn of(times: ArrayView1<f64>) -> Option<Self> {
        let step =
            times.windows(2).into_iter().map(|pair| pair[1] - pair[0]).reduce(f64::min).filter(|&step| step > 0.0)?;
        let place = |time: &f64| {
            Some((time - times[0]) / step)
                .filter(|k| (k - k.round()).abs() < 1e-9 && *k < 1e5)
                .map(|k| k.round() as usize)
        };
        let places: Vec<usize> = times.iter().map(place).collect::<Option<_>>()?;
        Some(Self { step, length: places.last()? + 1, places })
    }
}

pub(crate) fn value(y_alpha: f64, log_determinant: f64, n: usize) -> f64 {
    -0.5 * (y_alpha + log_determinant + n as f64 * std::f64::consts::TAU.ln())
}

fn evenly_spaced(kernel: &Kernel, step: f64, y: &[f64]) -> Result<Likelihood, Error> {
    let mut column: Vec<f64> = (0..y.len()).map(|k| kernel.at(k as f64 * step)).collect();
    column[0] += kernel.noise_variance();
    let inverse = toeplitz::Inverse::new(&column).ok_or(Error::NotDefinite)?;
    let alpha = inverse.apply(y);
    let by_lag = toeplitz::correlate(&alpha, &alpha)
        .into_iter()
        .zip(inverse.diagonal_sums())
        .map(|(outer, inverse)| outer - inverse);
    let y_alpha = y.iter().zip(&alpha).map(|(y, a)| y * a).sum();
    Ok(Likelihood { value: value(y_alpha, inverse.log_determinant, y.len()), gradient: gradient(kernel, step, by_lag) })
}

/// From the sums of ααᵀ − K⁻¹ over the pairs at each lag, in one triangle.
fn gradient(kernel: &Kernel, step: f64, by_lag: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut gradient = vec![0.0; kernel.lengths().count()];
    for (k, sum) in by_lag.enumerate() {
        kernel.add_gradient(k as f64 * step, k == 0, if k == 0 { sum / 2.0 } else { sum }, &mut gradient);
    }
    gradient
}

/// K, with the noise.
pub(crate) fn covariance(kernel: &Kernel, times: ArrayView1<f64>) -> Array2<f64> {
    let shape = (times.len(), times.len());
    let mut matrix = match Grid::of(times) {
        Some(Grid { step, places, length }) => {
            let by_lag: Vec<f64> = (0..length).map(|k| kernel.at(k as f64 * step)).collect();
            Array2::from_shape_fn(shape, |(i, j)| by_lag[places[i].abs_diff(places[j])])
        }
        None => Array2::from_shape_fn(shape, |(i, j)| kernel.at(times[i] - times[j])),
    };
    matrix.diag_mut().map_inplace(|x| *x += kernel.noise_variance());
    matrix
}

fn general(
    kernel: &Kernel,
    times: ArrayView1<f64>,
    y: ArrayView1<f64>,
    grid: Option<Grid>,
) -> Result<Likelihood, Error> {
    let (n, factor) = (y.len(), Cholesky::new(covariance(kernel, times))?);
    let (alpha, whitener) = (factor.solve_vector(y), factor.whiten(Array2::eye(n)));
    let inverse = product(whitener.t(), whitener.view());
    let pairs =
        (0..n).flat_map(|i| (0..=i).map(move |j| (i, j))).map(|(i, j)| (i, j, alpha[i] * alpha[j] - inverse[[i, j]]));
    let gradient = match grid {
        Some(Grid { step, places, length }) => {
            let mut by_lag = vec![0.0; length];
            pairs.for_each(|(i, j, weight)| by_lag[places[i] - places[j]] += weight);
            gradient(kernel, step, by_lag.into_iter())
        }
        None => {
            let mut sums = vec![0.0; kernel.lengths().count()];
            pairs.for_each(|(i, j, w)| {
                kernel.add_gradient(times[i] - times[j], i == j, if i == j { w / 2.0 } else { w }, &mut sums)
            });
            sums
        }
    };
    Ok(Likelihood { value: value(y.dot(&alpha), factor.log_determinant(), n), gradient })
}
