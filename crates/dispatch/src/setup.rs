//! What a problem is made from.

use gustflow_grid::{BusId, Case, Cost};
use ndarray::Array2;

use crate::error::{Error, require};
use crate::{Distribution, Uncertainty};

/// What a device may answer.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Balancing {
    /// Each germ.
    #[default]
    Local,
    /// Only the summed deviation of its island.
    Global,
}

/// A generator to dispatch.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Generator {
    /// Where it is.
    pub bus: BusId,
    /// Its lowest output.
    pub p_min_mw: f64,
    /// Its highest output.
    pub p_max_mw: f64,
    /// Infinite by default.
    pub ramp_mw_per_hour: f64,
    /// Its output just before the first step. If known, the ramp into that step is limited too.
    pub previous_mw: Option<f64>,
    /// A piecewise-linear cost is charged on the mean output.
    pub cost: Cost,
}

impl Generator {
    /// A generator with no ramp limit.
    pub fn new(bus: BusId, p_min_mw: f64, p_max_mw: f64, cost: Cost) -> Self {
        Self {
            bus,
            p_min_mw,
            p_max_mw,
            ramp_mw_per_hour: f64::INFINITY,
            previous_mw: None,
            cost,
        }
    }
}

/// A storage unit, without cost or losses.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Storage {
    /// Where it is.
    pub bus: BusId,
    /// Its capacity.
    pub energy_mwh: f64,
    /// The most that it charges or discharges.
    pub power_mw: f64,
    /// The mean level before the first step.
    pub initial_mwh: f64,
    /// The σ of that level, which adds to every later one; 0 by default.
    pub initial_std_mwh: f64,
    /// A band in place of the capacity limits after one step; none by default.
    pub terminal_mwh: Option<(f64, f64)>,
    /// That step, from 0; the last by default.
    pub terminal_step: Option<usize>,
}

impl Storage {
    /// A unit with a certain initial level and no terminal band.
    pub fn new(bus: BusId, energy_mwh: f64, power_mw: f64, initial_mwh: f64) -> Self {
        Self {
            bus,
            energy_mwh,
            power_mw,
            initial_mwh,
            initial_std_mwh: 0.0,
            terminal_mwh: None,
            terminal_step: None,
        }
    }
}

/// The devices, demand and uncertainty on a grid.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Setup {
    /// The length of a step; 1 by default.
    pub step_hours: f64,
    /// The generators.
    pub generators: Vec<Generator>,
    /// The storage units.
    pub storage: Vec<Storage>,
    /// Certain demand, bus × step, without the case's shunts.
    pub demand_mw: Array2<f64>,
    /// The uncertain injections.
    pub uncertainty: Uncertainty,
    /// A factor on every branch's rating; 1 by default.
    pub line_limit_scale: f64,
    /// λ of every limit; by default that of Gaussian errors at ε = 5%.
    pub lambda: f64,
    /// Local by default.
    pub balancing: Balancing,
}

impl Setup {
    /// The case's own generators, and its demand at every step.
    pub fn from_case(case: &Case, steps: usize) -> Result<Self, Error> {
        let generator = |g: &gustflow_grid::Generator| {
            Ok(Generator::new(
                g.bus,
                g.p_min_mw,
                g.p_max_mw,
                g.cost.clone()?,
            ))
        };
        Ok(Self {
            step_hours: 1.0,
            generators: case
                .generators
                .iter()
                .map(generator)
                .collect::<Result<_, Error>>()?,
            storage: Vec::new(),
            demand_mw: Array2::from_shape_fn((case.buses.len(), steps), |(bus, _)| {
                case.buses[bus].demand_mw
            }),
            uncertainty: Uncertainty::none(steps),
            line_limit_scale: 1.0,
            lambda: Distribution::Gaussian.lambda(0.05)?,
            balancing: Balancing::Local,
        })
    }

    /// How many steps are planned.
    pub fn steps(&self) -> usize {
        self.demand_mw.ncols()
    }

    pub(crate) fn check(&self, case: &Case) -> Result<(), Error> {
        let steps = self.steps();
        require(
            steps > 0 && self.demand_mw.nrows() == case.buses.len(),
            "the demand needs a row a bus and a step",
        )?;
        require(
            self.demand_mw.iter().all(|x| x.is_finite()),
            "the demand must be finite",
        )?;
        require(
            self.uncertainty.mean_mw().ncols() == steps,
            "the uncertainty and the demand differ in their steps",
        )?;
        require(
            self.step_hours > 0.0 && self.step_hours.is_finite(),
            "a step must have a positive length",
        )?;
        require(
            self.line_limit_scale > 0.0,
            "the scale of the line limits must be positive",
        )?;
        for generator in &self.generators {
            require(
                generator.previous_mw.is_none_or(f64::is_finite),
                "a previous output must be finite",
            )?;
            require(
                is_convex(&generator.cost),
                "a cost must be finite and convex",
            )?;
        }
        for unit in &self.storage {
            require(
                unit.initial_mwh.is_finite() && unit.initial_std_mwh.is_finite(),
                "an initial level must be finite",
            )?;
            require(
                unit.terminal_step.is_none_or(|step| step < steps),
                "a terminal band lies past the last step",
            )?;
        }
        Ok(())
    }
}

fn is_convex(cost: &Cost) -> bool {
    match cost {
        Cost::Polynomial { c2, c1, c0 } => *c2 >= 0.0 && (c2 + c1 + c0).is_finite(),
        Cost::Piecewise(points) => {
            let slopes: Vec<f64> = slopes(points).collect();
            let rising = points.windows(2).all(|p| p[0].0 < p[1].0)
                && slopes.windows(2).all(|s| s[0] <= s[1]);
            rising && !slopes.is_empty() && slopes.iter().all(|s| s.is_finite())
        }
        _ => false,
    }
}

pub(crate) fn slopes(points: &[(f64, f64)]) -> impl Iterator<Item = f64> {
    points
        .windows(2)
        .map(|p| (p[1].1 - p[0].1) / (p[1].0 - p[0].0))
}

/// c₂, which is also the cost of variance.
pub(crate) fn curvature(cost: &Cost) -> f64 {
    if let Cost::Polynomial { c2, .. } = cost {
        *c2
    } else {
        0.0
    }
}
