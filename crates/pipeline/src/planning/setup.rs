//! Study + profiles + where the devices stand → a problem.

use gustflow_dispatch::{Curtailment, Generator, Problem, Setup, Storage};

use super::initial::Initial;
use super::inputs::DayInputs;
use super::uncertainty::joint;
use crate::base::error::Result;
use crate::ingest::Target;
use crate::study::Sets;

impl DayInputs<'_> {
    /// With the study's limits. An island that cannot balance makes it infeasible.
    pub fn problem(self, initial: &Initial) -> Result<Problem> {
        let stated = Problem::new(&self.study.grid()?.case, self.setup(initial)?);
        let mut problem = stated.map_err(|error| self.explain(error))?;
        self.limit(&mut problem)?;
        Ok(problem)
    }

    fn setup(self, initial: &Initial) -> Result<Setup> {
        let (study, horizon) = (self.study, self.horizon);
        let case = &study.grid()?.case;
        let mut setup = Setup::of_network(case, horizon.steps());
        setup.generators = self.generators(initial)?;
        setup.storage = self.storage(initial)?;
        setup.dc_lines = study.dc_lines.clone();
        setup.curtailments = self.curtailments();
        setup.demand_mw = self.demand_mw(case)?;
        setup.uncertainty = joint(study, horizon, self.forecast.forecast.as_ref())
            .map_err(|error| self.explain(error))?;
        setup.step_hours = horizon.step_hours();
        setup.line_limit_scale = study.line_limit_scale;
        setup.angle_limits = study.angle_limits;
        setup.outages = study.security.outages.clone();
        setup.outage_limit_scale = study.security.rating_scale;
        setup.lambda = self.lambda(study.risk.epsilon);
        setup.balancing = study.balancing;
        Ok(setup)
    }

    fn generators(self, initial: &Initial) -> Result<Vec<Generator>> {
        let units = &self.study.generators.units;
        let mut generators: Vec<Generator> =
            units.iter().map(|unit| unit.generator.clone()).collect();
        for (generator, running) in generators.iter_mut().zip(&initial.generators) {
            generator.previous_mw = running.mw;
            generator.previous_hours = running.hours;
        }
        for column in &self.measurements.profiles {
            let Target::Generator(i) = column.target else {
                continue;
            };
            let values = column.on(self.horizon)?;
            if matches!(column.sets, Sets::PMin | Sets::Output) {
                generators[i].p_min_profile_mw = Some(values.clone());
            }
            if matches!(column.sets, Sets::PMax | Sets::Output) {
                generators[i].p_max_profile_mw = Some(values.clone());
            }
            if column.sets == Sets::Cost {
                generators[i].c1_profile = Some(values.clone());
            }
            if column.sets == Sets::On {
                generators[i].on = Some(values.iter().map(|&on| on > 0.5).collect());
            }
        }
        Ok(generators)
    }

    fn storage(self, initial: &Initial) -> Result<Vec<Storage>> {
        let last_up_to = |listed: usize| {
            self.horizon
                .listed
                .iter()
                .rposition(|&step| step <= listed)
                .unwrap_or(0)
        };
        let mut units: Vec<Storage> = self
            .study
            .storage
            .iter()
            .map(|entry| {
                let mut unit = entry.unit.clone();
                unit.inflow_mw = entry.inflow_mw.map(|mw| vec![mw; self.horizon.steps()]);
                unit
            })
            .collect();
        for (unit, level) in units.iter_mut().zip(&initial.levels_mwh) {
            unit.initial_mwh = level.mean;
            unit.initial_std_mwh = level.std;
            unit.terminal_step = unit.terminal_step.map(last_up_to);
        }
        for column in &self.measurements.profiles {
            if let Target::Storage(i) = column.target {
                units[i].inflow_mw = Some(column.on(self.horizon)?);
            }
        }
        Ok(units)
    }

    fn curtailments(self) -> Vec<Curtailment> {
        let mut curtailments = Vec::new();
        for (j, site) in self.study.sites().enumerate() {
            let Some(cost_per_mwh) = site.curtail_cost else {
                continue;
            };
            curtailments.push_mut(Curtailment::new(j)).cost_per_mwh = cost_per_mwh;
        }
        curtailments
    }
}
