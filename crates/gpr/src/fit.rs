//! Maximum likelihood by L-BFGS, from several starts. A tanh keeps each log-parameter within its bounds.

use std::cell::RefCell;

use argmin::core::{CostFunction, Executor, Gradient};
use argmin::solver::linesearch::MoreThuenteLineSearch;
use argmin::solver::quasinewton::LBFGS;
use linfa::traits::Fit;
use linfa::{DatasetBase, ParamGuard};
use ndarray::{ArrayBase, ArrayView1, Data, Ix1, Ix2};

use crate::error::{Error, require};
use crate::{GaussianProcess, Kernel, likelihood, log_likelihood};

/// The settings of a fit. The default bounds suit standardised values over hours.
#[derive(Debug, Clone, PartialEq)]
pub struct Params(ValidParams);

/// Settings that have been checked.
#[derive(Debug, Clone, PartialEq)]
pub struct ValidParams {
    starts: Vec<Kernel>,
    variance_bounds: (f64, f64),
    length_bounds: (f64, f64),
    max_evaluations: usize,
}

impl GaussianProcess {
    /// The settings of a fit that starts from this kernel.
    pub fn params(start: Kernel) -> Params {
        Params::new(start)
    }
}

impl Params {
    pub(crate) fn new(start: Kernel) -> Self {
        Self(ValidParams {
            starts: vec![start],
            variance_bounds: (1e-6, 1e2),
            length_bounds: (0.1, 1e4),
            max_evaluations: 200,
        })
    }

    /// One more start. The best fit wins.
    pub fn also_from(mut self, start: Kernel) -> Self {
        self.0.starts.push(start);
        self
    }

    /// For every variance; 10⁻⁶ to 100 by default.
    pub fn variance_bounds(self, low: f64, high: f64) -> Self {
        Self(ValidParams {
            variance_bounds: (low, high),
            ..self.0
        })
    }

    /// For every period and lengthscale; 0.1 to 10,000 by default.
    pub fn length_bounds(self, low: f64, high: f64) -> Self {
        Self(ValidParams {
            length_bounds: (low, high),
            ..self.0
        })
    }

    /// Of the likelihood, for each start; 200 by default.
    pub fn max_evaluations(self, max_evaluations: usize) -> Self {
        Self(ValidParams {
            max_evaluations,
            ..self.0
        })
    }
}

impl ParamGuard for Params {
    type Checked = ValidParams;
    type Error = Error;

    fn check_ref(&self) -> Result<&ValidParams, Error> {
        let are_sound = |(low, high): (f64, f64)| 0.0 < low && low < high && high.is_finite();
        require(
            are_sound(self.0.variance_bounds) && are_sound(self.0.length_bounds),
            "bounds must be positive and rising",
        )?;
        require(
            self.0.starts.iter().all(Kernel::is_valid),
            "a kernel's parameters must be positive and finite",
        )?;
        require(
            self.0.max_evaluations > 0,
            "a fit needs at least one evaluation",
        )?;
        Ok(&self.0)
    }

    fn check(self) -> Result<ValidParams, Error> {
        self.check_ref()?;
        Ok(self.0)
    }
}

/// The records are one column of times.
impl<D: Data<Elem = f64>, E: Data<Elem = f64>> Fit<ArrayBase<D, Ix2>, ArrayBase<E, Ix1>, Error>
    for ValidParams
{
    type Object = GaussianProcess;

    fn fit(
        &self,
        data: &DatasetBase<ArrayBase<D, Ix2>, ArrayBase<E, Ix1>>,
    ) -> Result<GaussianProcess, Error> {
        require(
            data.records.ncols() == 1,
            "the records must be one column of times",
        )?;
        let (times, y) = (data.records.column(0), data.targets.view());
        likelihood::check(&self.starts[0], times, y)?;
        let searches: Vec<Progress> = self
            .starts
            .iter()
            .map(|start| Search::new(self, start, times.view(), y.view()).run())
            .collect();
        let best = searches
            .iter()
            .filter_map(|search| search.best.as_ref())
            .min_by(|a, b| a.0.total_cmp(&b.0));
        let mut process =
            GaussianProcess::new(best.ok_or(Error::NotDefinite)?.1.clone(), times, y)?;
        process.evaluations = searches.iter().map(|search| search.evaluations).sum();
        Ok(process)
    }
}

struct Search<'a> {
    start: &'a Kernel,
    times: ArrayView1<'a, f64>,
    y: ArrayView1<'a, f64>,
    /// Of each log-parameter: the middle of its bounds, and half their width.
    ranges: Vec<(f64, f64)>,
    max_evaluations: usize,
    progress: RefCell<Progress>,
}

#[derive(Default)]
struct Progress {
    evaluations: usize,
    /// argmin asks for the cost and the gradient of one point apart.
    last: Option<(Vec<f64>, f64, Vec<f64>)>,
    best: Option<(f64, Kernel, Vec<f64>)>,
}

impl<'a> Search<'a> {
    fn new(
        params: &ValidParams,
        start: &'a Kernel,
        times: ArrayView1<'a, f64>,
        y: ArrayView1<'a, f64>,
    ) -> Self {
        let bounds = start.lengths().map(|is_length| {
            if is_length {
                params.length_bounds
            } else {
                params.variance_bounds
            }
        });
        let ranges = bounds
            .map(|(low, high)| ((high * low).ln() / 2.0, (high / low).ln() / 2.0))
            .collect();
        Self {
            start,
            times,
            y,
            ranges,
            max_evaluations: params.max_evaluations,
            progress: RefCell::default(),
        }
    }

    fn run(self) -> Progress {
        let unbounded = |((_, value), (middle, half)): ((&str, f64), &(f64, f64))| {
            ((value.ln() - middle) / half).clamp(-0.99, 0.99).atanh() * half
        };
        let mut point: Vec<f64> = self
            .start
            .parameters()
            .into_iter()
            .zip(&self.ranges)
            .map(unbounded)
            .collect();
        // A failed line search ends a run early, so the search starts again from its best point while that helps.
        let mut last = f64::INFINITY;
        loop {
            let solver = LBFGS::new(MoreThuenteLineSearch::new(), 20)
                .with_tolerance_cost(1e-9)
                .and_then(|s| s.with_tolerance_grad(1e-6));
            // Whatever stops the solver, the best point so far stands.
            drop(solver.and_then(|solver| {
                Executor::new(&self, solver)
                    .configure(|state| state.param(point).max_iters(1000))
                    .run()
            }));
            match self.progress.borrow().best.clone() {
                Some((cost, _, best)) if cost < last - 1e-6 => (last, point) = (cost, best),
                _ => break,
            }
        }
        self.progress.into_inner()
    }

    /// The negative log-likelihood per observation, and its gradient.
    fn evaluate(&self, point: &[f64]) -> Result<(f64, Vec<f64>), Error> {
        let mut progress = self.progress.borrow_mut();
        if let Some((_, cost, gradient)) = progress.last.as_ref().filter(|last| last.0 == point) {
            return Ok((*cost, gradient.clone()));
        }
        require(
            progress.evaluations < self.max_evaluations,
            "the evaluations are used up",
        )?;
        progress.evaluations += 1;
        let squashed: Vec<f64> = point
            .iter()
            .zip(&self.ranges)
            .map(|(x, (_, half))| (x / half).tanh())
            .collect();
        let kernel = self.start.with_values(
            squashed
                .iter()
                .zip(&self.ranges)
                .map(|(s, (middle, half))| (middle + half * s).exp()),
        );
        let (found, n) = (
            log_likelihood(&kernel, self.times, self.y)?,
            self.y.len() as f64,
        );
        let gradient: Vec<f64> = found
            .gradient
            .iter()
            .zip(&squashed)
            .map(|(g, s)| -g * (1.0 - s * s) / n)
            .collect();
        let cost = -found.value / n;
        if progress.best.as_ref().is_none_or(|best| cost < best.0) {
            progress.best = Some((cost, kernel, point.to_vec()));
        }
        progress.last = Some((point.to_vec(), cost, gradient.clone()));
        Ok((cost, gradient))
    }
}

impl CostFunction for &Search<'_> {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, point: &Vec<f64>) -> Result<f64, argmin::core::Error> {
        Ok(self.evaluate(point)?.0)
    }
}

impl Gradient for &Search<'_> {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;

    fn gradient(&self, point: &Vec<f64>) -> Result<Vec<f64>, argmin::core::Error> {
        Ok(self.evaluate(point)?.1)
    }
}
