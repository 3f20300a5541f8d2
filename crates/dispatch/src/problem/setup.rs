//! What a problem is made from.

use gustflow_grid::{Case, DcLine};
use ndarray::Array2;

use crate::device::{Curtailment, Generator, Monitored, Storage};
use crate::error::{Error, require};
use crate::math::gaussian::Distribution;
use crate::terms::{Declaration, Uncertainty};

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
    /// The disturbances that may be cut; none by default.
    pub curtailments: Vec<Curtailment>,
    /// The DC lines.
    pub dc_lines: Vec<DcLine>,
    /// Whether the branches' angle limits hold; off by default.
    pub angle_limits: bool,
    /// The places of the branches whose loss, one at a time, every other flow must survive; none by default.
    pub outages: Vec<usize>,
    /// A factor on the limits of the flows after an outage; 1 by default.
    pub outage_limit_scale: f64,
}

impl Setup {
    /// The case's own generators and DC lines, and its demand at every step.
    pub fn from_case(case: &Case, steps: usize) -> Result<Self, Error> {
        let generators = case.generators.iter().map(Generator::from_case);
        Ok(Self {
            generators: generators.collect::<Result<_, _>>()?,
            ..Self::of_network(case, steps)
        })
    }

    /// The case's DC lines and its demand at every step, without any generator.
    pub fn of_network(case: &Case, steps: usize) -> Self {
        Self {
            step_hours: 1.0,
            generators: Vec::new(),
            storage: Vec::new(),
            demand_mw: Array2::from_shape_fn((case.buses.len(), steps), |(bus, _)| {
                case.buses[bus].demand_mw
            }),
            uncertainty: Uncertainty::none(steps),
            line_limit_scale: 1.0,
            lambda: Distribution::Gaussian.lambda(0.05).unwrap_or(f64::NAN),
            balancing: Balancing::Local,
            curtailments: Vec::new(),
            dc_lines: case.dc_lines.clone(),
            angle_limits: false,
            outages: Vec::new(),
            outage_limit_scale: 1.0,
        }
    }

    /// How many steps are planned.
    pub fn steps(&self) -> usize {
        self.demand_mw.ncols()
    }

    /// The order of these lines is that of the policy's rows.
    pub(crate) fn declare(&self, case: &Case) -> Result<Declaration<'_>, Error> {
        self.check(case)?;
        let mut declaration = Declaration {
            steps: self.steps(),
            step_hours: self.step_hours,
            uncertainty: &self.uncertainty,
            injectors: Vec::new(),
            limits: Vec::new(),
        };
        let monitored = |branch| Monitored {
            branch,
            rating_scale: self.line_limit_scale,
            holds_angles: self.angle_limits,
            base_mva: case.base_mva,
        };
        declaration.add(&self.generators)?;
        declaration.add(&self.storage)?;
        declaration.add(&self.curtailments)?;
        declaration.add(&self.dc_lines)?;
        declaration.add(self.uncertainty.sites())?;
        declaration.add(case.branches.iter().map(monitored))?;
        declaration.limits.sort_by_key(|limit| limit.quantity);
        Ok(declaration)
    }

    fn check(&self, case: &Case) -> Result<(), Error> {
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
            self.line_limit_scale > 0.0 && self.outage_limit_scale > 0.0,
            "the scale of the line limits must be positive",
        )?;
        require(
            self.outages
                .iter()
                .all(|&branch| branch < case.branches.len()),
            "an outage names no branch",
        )?;
        let mut cut: Vec<usize> = self
            .curtailments
            .iter()
            .map(|cut| cut.disturbance)
            .collect();
        cut.sort_unstable();
        require(
            cut.windows(2).all(|pair| pair[0] != pair[1]),
            "a disturbance is curtailed twice",
        )
    }
}
