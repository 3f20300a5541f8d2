//! The certain demand: bus × step.

use gustflow_grid::{Bus, Case};
use gustflow_series::{Regular, Rules};
use ndarray::{Array1, Array2};

use super::inputs::DayInputs;
use crate::base::clock::stamp;
use crate::base::error::{Error, Result};
use crate::ingest::Target;

impl DayInputs<'_> {
    pub(super) fn demand_mw(self, case: &Case) -> Result<Array2<f64>> {
        let keys = &self.study.demand;
        let nominal = |bus: &Bus| {
            if keys.without_buses.contains(&bus.id) {
                0.0
            } else {
                bus.demand_mw
            }
        };
        let nominal_mw: Vec<f64> = case.buses.iter().map(nominal).collect();
        let factors = self.demand_factors(nominal_mw.iter().sum())?;
        let mut demand_mw = Array2::from_shape_fn((nominal_mw.len(), factors.len()), |(bus, t)| {
            nominal_mw[bus] * factors[t]
        });
        let buses_of =
            |area: u64| (0..case.buses.len()).filter(move |&bus| case.buses[bus].area == area);
        for column in &self.measurements.profiles {
            let shares: Vec<(usize, f64)> = match column.target {
                Target::Bus(bus) => vec![(bus, 1.0)],
                Target::Area(area) => {
                    let whole_mw: f64 = buses_of(area).map(|bus| nominal_mw[bus]).sum();
                    if whole_mw <= 0.0 {
                        return Err(self.study.fault("demand.without_buses", format!("this leaves area {area} no demand to share its profile by; keep a bus")));
                    }
                    buses_of(area)
                        .map(|bus| (bus, nominal_mw[bus] / whole_mw))
                        .collect()
                }
                Target::Generator(_) | Target::Storage(_) => continue,
            };
            let profile_mw = Array1::from(column.on(self.horizon)?);
            for (bus, share) in shares {
                demand_mw.row_mut(bus).assign(&(&profile_mw * share));
            }
        }
        for bus in self
            .study
            .sites()
            .filter_map(|site| site.area)
            .flat_map(buses_of)
        {
            demand_mw.row_mut(bus).fill(0.0);
        }
        Ok(demand_mw * keys.scale)
    }

    /// On the case's loads, one a step.
    fn demand_factors(self, nominal_mw: f64) -> Result<Vec<f64>> {
        let keys = &self.study.demand;
        let Some(followed_mw) = self.followed_mw()? else {
            let factor = |&step: &usize| keys.profile.as_ref().map_or(1.0, |all| all[step]);
            return Ok(self.horizon.listed.iter().map(factor).collect());
        };
        let whole_mw = keys.nominal_mw.unwrap_or(nominal_mw);
        if whole_mw <= 0.0 {
            return Err(self.study.fault(
                "demand.file",
                "the case has no demand to share out; give `nominal_mw`",
            ));
        }
        Ok(followed_mw.iter().map(|mw| mw / whole_mw).collect())
    }

    /// The demand's series at each step.
    fn followed_mw(self) -> Result<Option<Vec<f64>>> {
        let (Some(series), Some(start), horizon) =
            (&self.measurements.demand, self.horizon.start, self.horizon)
        else {
            return Ok(None);
        };
        let mut regular = Regular::resample(
            series.points(),
            start,
            60 * horizon.step_minutes,
            horizon.steps(),
        );
        let missing = |regular: &Regular| regular.mw.iter().position(|mw| mw.is_nan());
        if missing(&regular).is_some() {
            let mut rules = Rules::default();
            rules.never_negative = false;
            rules.max_gap_hours = self.study.forecasting.max_gap_hours;
            regular.clean(&rules);
        }
        let Some(step) = missing(&regular) else {
            return Ok(Some(regular.mw));
        };
        let (place, end) = (
            self.study.document.place("demand.file"),
            series.points().last().map(|last| stamp(last.end())),
        );
        Err(Error::Data(format!(
            "{place}: the demand's series `{}` has no value for {}, and ends at {}; fetch newer data",
            series.name(),
            stamp(regular.time(step)),
            end.unwrap_or_default()
        )))
    }
}
