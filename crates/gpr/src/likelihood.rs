//! log p(y) = −½·yᵀα − ½·log|K| − (n/2)·log 2π, with α = K⁻¹y, and its gradient ½·tr((ααᵀ − K⁻¹)·∂K).

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, s};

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

/// It costs O(n²) on evenly spaced times, O(m·n²) with m gaps, and O(n³) on others.
pub fn log_likelihood(
    kernel: &Kernel,
    times: ArrayView1<f64>,
    y: ArrayView1<f64>,
) -> Result<Likelihood, Error> {
    check(kernel, times, y)?;
    match Grid::of(times) {
        Some(grid) if 3 * grid.places.len() >= 2 * grid.length => evenly_spaced(kernel, &grid, y),
        grid => general(kernel, times, y, grid),
    }
}

pub(crate) fn check(
    kernel: &Kernel,
    times: ArrayView1<f64>,
    y: ArrayView1<f64>,
) -> Result<(), Error> {
    require(
        kernel.is_valid(),
        "a kernel's parameters must be positive and finite",
    )?;
    require(
        !y.is_empty() && times.len() == y.len(),
        "there must be one time for each of at least one value",
    )?;
    require(
        times.iter().chain(&y).all(|x| x.is_finite()),
        "times and values must be finite",
    )
}

/// Rising times on even steps, perhaps with gaps. The kernel is then needed once a lag, not once a pair.
struct Grid {
    step: f64,
    places: Vec<usize>,
    length: usize,
}

impl Grid {
    fn of(times: ArrayView1<f64>) -> Option<Self> {
        let step = times
            .windows(2)
            .into_iter()
            .map(|pair| pair[1] - pair[0])
            .reduce(f64::min)
            .filter(|&step| step > 0.0)?;
        let place = |time: &f64| {
            Some((time - times[0]) / step)
                .filter(|k| (k - k.round()).abs() < 1e-9 && *k < 1e5)
                .map(|k| k.round() as usize)
        };
        let places: Vec<usize> = times.iter().map(place).collect::<Option<_>>()?;
        Some(Self {
            step,
            length: places.last()? + 1,
            places,
        })
    }
}

pub(crate) fn value(y_alpha: f64, log_determinant: f64, n: usize) -> f64 {
    -0.5 * (y_alpha + log_determinant + n as f64 * std::f64::consts::TAU.ln())
}

/// With P the inverse over the whole grid and m its gaps, the values that are there have K⁻¹ = P − WᵀW, where
/// W = L⁻¹·P[m, :] and L·Lᵀ = P[m, m]. Their log|K| is that of the whole grid plus log|P[m, m]|.
fn evenly_spaced(
    kernel: &Kernel,
    grid: &Grid,
    values: ArrayView1<f64>,
) -> Result<Likelihood, Error> {
    let mut column: Vec<f64> = (0..grid.length)
        .map(|k| kernel.at(k as f64 * grid.step))
        .collect();
    column[0] += kernel.noise_variance();
    let inverse = toeplitz::Inverse::new(&column).ok_or(Error::NotDefinite)?;
    let gaps: Vec<usize> = grid
        .places
        .windows(2)
        .flat_map(|pair| pair[0] + 1..pair[1])
        .collect();
    let rows = inverse.rows(&gaps);
    let factor = Cholesky::new(rows.select(Axis(1), &gaps))?;
    let w = factor.whiten(rows);
    let mut y = vec![0.0; grid.length];
    grid.places
        .iter()
        .zip(values)
        .for_each(|(&place, &value)| y[place] = value);
    let alpha =
        (Array1::from(inverse.apply(&y)) - w.t().dot(&w.dot(&ArrayView1::from(&y)))).to_vec();
    let mut by_lag =
        Array1::from(toeplitz::correlate(&alpha, &alpha)) - Array1::from(inverse.diagonal_sums());
    add_diagonal_sums(w.view(), &mut by_lag);
    let y_alpha = y.iter().zip(&alpha).map(|(y, a)| y * a).sum();
    Ok(Likelihood {
        value: value(
            y_alpha,
            inverse.log_determinant + factor.log_determinant(),
            values.len(),
        ),
        gradient: gradient(kernel, grid.step, by_lag.into_iter()),
    })
}

/// Of WᵀW, a band of its rows at a time.
fn add_diagonal_sums(w: ArrayView2<f64>, sums: &mut Array1<f64>) {
    const BAND: usize = 32;
    let columns = w.t().as_standard_layout().into_owned();
    for first in (0..w.ncols()).step_by(BAND).filter(|_| !w.is_empty()) {
        let end = w.ncols().min(first + BAND);
        let band = product(
            columns.slice(s![first..end, ..]),
            columns.slice(s![first.., ..]).t(),
        );
        for (i, row) in band.rows().into_iter().enumerate() {
            sums.slice_mut(s![..row.len() - i])
                .scaled_add(1.0, &row.slice(s![i..]));
        }
    }
}

/// From the sums of ααᵀ − K⁻¹ over the pairs at each lag, in one triangle.
fn gradient(kernel: &Kernel, step: f64, by_lag: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut gradient = vec![0.0; kernel.lengths().count()];
    for (k, sum) in by_lag.enumerate() {
        kernel.add_gradient(
            k as f64 * step,
            k == 0,
            if k == 0 { sum / 2.0 } else { sum },
            &mut gradient,
        );
    }
    gradient
}

/// K, with the noise.
pub(crate) fn covariance(kernel: &Kernel, times: ArrayView1<f64>) -> Array2<f64> {
    let shape = (times.len(), times.len());
    let mut matrix = match Grid::of(times) {
        Some(Grid {
            step,
            places,
            length,
        }) => {
            let by_lag: Vec<f64> = (0..length).map(|k| kernel.at(k as f64 * step)).collect();
            Array2::from_shape_fn(shape, |(i, j)| by_lag[places[i].abs_diff(places[j])])
        }
        None => Array2::from_shape_fn(shape, |(i, j)| kernel.at(times[i] - times[j])),
    };
    matrix
        .diag_mut()
        .map_inplace(|x| *x += kernel.noise_variance());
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
    let pairs = (0..n)
        .flat_map(|i| (0..=i).map(move |j| (i, j)))
        .map(|(i, j)| (i, j, alpha[i] * alpha[j] - inverse[[i, j]]));
    let gradient = match grid {
        Some(Grid {
            step,
            places,
            length,
        }) => {
            let mut by_lag = vec![0.0; length];
            pairs.for_each(|(i, j, weight)| by_lag[places[i] - places[j]] += weight);
            gradient(kernel, step, by_lag.into_iter())
        }
        None => {
            let mut sums = vec![0.0; kernel.lengths().count()];
            pairs.for_each(|(i, j, w)| {
                kernel.add_gradient(
                    times[i] - times[j],
                    i == j,
                    if i == j { w / 2.0 } else { w },
                    &mut sums,
                )
            });
            sums
        }
    };
    Ok(Likelihood {
        value: value(y.dot(&alpha), factor.log_determinant(), n),
        gradient,
    })
}
