//! The uncertain injections.

use gustflow_grid::BusId;
use ndarray::{Array2, ArrayView2, s};

use crate::error::{Error, require};

/// Uncertain injections: a mean, and one joint causal factor over independent standard normal germs.
#[derive(Debug, Clone, PartialEq)]
pub struct Uncertainty {
    buses: Vec<BusId>,
    sites: Vec<Site>,
    mean_mw: Array2<f64>,
    factor_mw: Array2<f64>,
}

/// Where a disturbance injects, and what it is called.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Site {
    pub name: String,
    /// They add up to 1.
    pub shares: Vec<(BusId, f64)>,
    pub is_spread: bool,
}

impl Uncertainty {
    /// `mean_mw` is disturbance × step. The rows and columns of the square `factor_mw` are ordered by step, then by
    /// disturbance, and no row may depend on a later step's germs.
    pub fn new(
        buses: Vec<BusId>,
        mean_mw: Array2<f64>,
        factor_mw: Array2<f64>,
    ) -> Result<Self, Error> {
        let (count, size) = (buses.len(), mean_mw.len());
        require(
            mean_mw.nrows() == count && factor_mw.dim() == (size, size),
            "the uncertainty's sizes do not agree",
        )?;
        require(
            mean_mw.iter().chain(&factor_mw).all(|x| x.is_finite()),
            "the uncertainty must be finite",
        )?;
        let causal = (0..size).all(|i| {
            factor_mw
                .slice(s![i, (i / count + 1) * count..])
                .iter()
                .all(|&x| x == 0.0)
        });
        require(causal, "the factor depends on germs of later steps")?;
        let site = |(&bus, number): (&BusId, usize)| Site {
            name: number.to_string(),
            shares: vec![(bus, 1.0)],
            is_spread: false,
        };
        Ok(Self {
            sites: buses.iter().zip(1..).map(site).collect(),
            buses,
            mean_mw,
            factor_mw,
        })
    }

    /// Names a disturbance, for labels. Without a name it has its number.
    pub fn name(&mut self, disturbance: usize, name: &str) -> Result<(), Error> {
        name.clone_into(&mut self.site(disturbance)?.name);
        Ok(())
    }

    /// Spreads a disturbance over these buses, in proportion to their weights.
    pub fn spread(&mut self, disturbance: usize, weights: &[(BusId, f64)]) -> Result<(), Error> {
        let total: f64 = weights.iter().map(|(_, weight)| weight).sum();
        require(
            total > 0.0 && total.is_finite(),
            "the shares of a disturbance must add up to more than 0",
        )?;
        let site = self.site(disturbance)?;
        site.shares.clear();
        site.is_spread = true;
        for &(bus, weight) in weights {
            match site.shares.iter_mut().find(|(known, _)| *known == bus) {
                Some((_, share)) => *share += weight / total,
                None => site.shares.push((bus, weight / total)),
            }
        }
        self.buses[disturbance] = weights[0].0;
        Ok(())
    }

    /// Puts other means in place of these: disturbance × step.
    pub fn set_mean_mw(&mut self, mean_mw: ArrayView2<f64>) -> Result<(), Error> {
        require(
            mean_mw.dim() == self.mean_mw.dim() && mean_mw.iter().all(|mw| mw.is_finite()),
            "the means need a number for each disturbance and step",
        )?;
        self.mean_mw.assign(&mean_mw);
        Ok(())
    }

    fn site(&mut self, disturbance: usize) -> Result<&mut Site, Error> {
        self.sites
            .get_mut(disturbance)
            .ok_or_else(|| Error::Invalid("there is no such disturbance".into()))
    }

    pub(crate) fn sites(&self) -> &[Site] {
        &self.sites
    }

    /// No disturbance at all.
    pub fn none(steps: usize) -> Self {
        Self {
            buses: Vec::new(),
            sites: Vec::new(),
            mean_mw: Array2::zeros((0, steps)),
            factor_mw: Array2::zeros((0, 0)),
        }
    }

    /// Where each disturbance injects; the first bus of one that is spread.
    pub fn buses(&self) -> &[BusId] {
        &self.buses
    }

    /// Disturbance × step.
    pub fn mean_mw(&self) -> ArrayView2<'_, f64> {
        self.mean_mw.view()
    }

    /// Square, ordered by step, then by disturbance.
    pub fn factor_mw(&self) -> ArrayView2<'_, f64> {
        self.factor_mw.view()
    }

    /// The coefficients of every disturbance at a step, on the germs up to that step.
    pub(crate) fn factor_at(&self, step: usize) -> ArrayView2<'_, f64> {
        let count = self.buses.len();
        self.factor_mw
            .slice(s![step * count..(step + 1) * count, ..(step + 1) * count])
    }

    pub(crate) fn is_certain(&self) -> bool {
        self.factor_mw.iter().all(|&mw| mw == 0.0)
    }

    pub(crate) fn std_mw(&self, disturbance: usize, step: usize) -> f64 {
        let row = self.factor_mw.row(step * self.buses.len() + disturbance);
        row.dot(&row).sqrt()
    }

    /// The same disturbances, known to come as this.
    pub(crate) fn certain(&self, mw: ArrayView2<f64>) -> Self {
        Self {
            buses: self.buses.clone(),
            sites: self.sites.clone(),
            mean_mw: mw.to_owned(),
            factor_mw: Array2::zeros(self.factor_mw.dim()),
        }
    }
}
