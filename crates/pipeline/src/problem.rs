//! From a study and its forecast to the problem that is solved.

use gustflow_dispatch::{
    Distribution, Generator, Kind, Limit, Problem, Quantity, Setup, Side, Storage,
};
use gustflow_grid::Case;
use gustflow_series::{Regular, Rules};
use ndarray::Array2;

use crate::clock::{Horizon, stamp};
use crate::error::{Error, Result};
use crate::files::case_error;
use crate::forecast::Outlook;
use crate::ingest::Data;
use crate::study::Study;

/// Where the devices stand before the first step.
#[derive(Debug, Clone)]
pub struct Initial {
    /// The mean and σ of each storage unit's level.
    pub levels_mwh: Vec<(f64, f64)>,
    pub previous_mw: Option<Vec<f64>>,
}

impl Initial {
    pub fn of(study: &Study) -> Self {
        let level = |(unit, measured): (&Storage, &Option<f64>)| {
            measured.map_or((unit.initial_mwh, unit.initial_std_mwh), |mwh| (mwh, 0.0))
        };
        let levels_mwh = study
            .storage
            .iter()
            .zip(&study.measured_mwh)
            .map(level)
            .collect();
        Self {
            levels_mwh,
            previous_mw: study.generators.previous_mw.clone(),
        }
    }
}

/// All that a problem is stated from, but for where the devices stand.
#[derive(Clone, Copy)]
pub struct Statement<'a> {
    pub study: &'a Study,
    pub data: &'a Data,
    pub horizon: &'a Horizon,
    pub outlook: &'a Outlook,
}

fn is_one_sided(kind: Kind) -> bool {
    matches!(kind, Kind::Line | Kind::Ramp)
}

impl Statement<'_> {
    pub fn problem(self, initial: &Initial) -> Result<Problem> {
        self.limited(self.setup(initial)?)
    }

    /// The study's own λ, or the Gaussian one with the learnt margin if that is larger.
    pub fn lambda(self, epsilon: f64) -> f64 {
        self.lambda_of(Kind::Generation, epsilon)
    }

    pub fn lambda_of(self, kind: Kind, epsilon: f64) -> f64 {
        let of = |distribution: Distribution| distribution.lambda(epsilon).unwrap_or(f64::NAN);
        let margin = if is_one_sided(kind) {
            self.outlook.one_sided_margin(epsilon)
        } else {
            self.outlook.margin(epsilon)
        };
        of(self.study.risk.distribution).max(margin * of(Distribution::Gaussian))
    }

    pub fn setup(self, initial: &Initial) -> Result<Setup> {
        let (study, horizon) = (self.study, self.horizon);
        let mut case = study.grid()?.case.clone();
        if let Some(cost) = &study.generators.cost {
            case.generators
                .iter_mut()
                .for_each(|generator| generator.cost = Ok(cost.clone()));
        }
        let mut setup =
            Setup::from_case(&case, horizon.steps()).map_err(|error| self.explain(error))?;
        for (i, generator) in setup.generators.iter_mut().enumerate() {
            self.adapt(generator);
            generator.previous_mw = initial.previous_mw.as_ref().map(|outputs| outputs[i]);
        }
        setup.storage = study.storage.clone();
        for (unit, &level) in setup.storage.iter_mut().zip(&initial.levels_mwh) {
            (unit.initial_mwh, unit.initial_std_mwh) = level;
            let last_up_to = |listed: usize| {
                horizon
                    .listed
                    .iter()
                    .rposition(|&step| step <= listed)
                    .unwrap_or(0)
            };
            unit.terminal_step = unit.terminal_step.map(last_up_to);
        }
        setup.demand_mw = self.demand_mw(&case)?;
        setup.uncertainty =
            crate::uncertainty::joint(study, horizon, self.outlook.forecast.as_ref())
                .map_err(|e| self.explain(e))?;
        (setup.step_hours, setup.line_limit_scale) = (horizon.step_hours(), study.line_limit_scale);
        (setup.lambda, setup.balancing) = (self.lambda(study.risk.epsilon), study.balancing);
        Ok(setup)
    }

    fn adapt(self, generator: &mut Generator) {
        let keys = &self.study.generators;
        if let Some(share) = keys
            .ramp_share
            .filter(|_| generator.p_max_mw > 0.0 && generator.p_max_mw.is_finite())
        {
            generator.ramp_mw_per_hour = share * generator.p_max_mw;
        }
        generator.p_max_mw *= keys.p_max_scale;
        if keys.zero_p_min {
            generator.p_min_mw = generator.p_max_mw.min(0.0);
        }
    }

    fn demand_mw(self, case: &Case) -> Result<Array2<f64>> {
        let (keys, horizon) = (&self.study.demand, self.horizon);
        let nominal = |bus: &gustflow_grid::Bus| {
            if keys.without_buses.contains(&bus.id) {
                0.0
            } else {
                bus.demand_mw
            }
        };
        let nominal_mw: Vec<f64> = case.buses.iter().map(nominal).collect();
        let factors = match self.followed_mw()? {
            Some(mw) => {
                let whole_mw = keys.nominal_mw.unwrap_or_else(|| nominal_mw.iter().sum());
                if whole_mw <= 0.0 {
                    return Err(self.study.fault(
                        "demand.file",
                        "the case has no demand to share out; give `nominal_mw`",
                    ));
                }
                mw.iter().map(|mw| mw / whole_mw).collect::<Vec<_>>()
            }
            None => horizon
                .listed
                .iter()
                .map(|&step| keys.profile.as_ref().map_or(1.0, |all| all[step]))
                .collect(),
        };
        Ok(Array2::from_shape_fn(
            (nominal_mw.len(), factors.len()),
            |(bus, t)| nominal_mw[bus] * factors[t] * keys.scale,
        ))
    }

    /// The demand's series at each step.
    fn followed_mw(self) -> Result<Option<Vec<f64>>> {
        let (Some(series), Some(start), horizon) =
            (&self.data.demand, self.horizon.start, self.horizon)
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
            (rules.never_negative, rules.max_gap_hours) =
                (false, self.study.forecasting.max_gap_hours);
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

    /// With the caps on σ and the [[limit]] entries.
    pub fn limited(self, setup: Setup) -> Result<Problem> {
        let mut problem =
            Problem::new(&self.study.grid()?.case, setup).map_err(|error| self.explain(error))?;
        let (mut reversed, one_sided) = (None, self.lambda_of(Kind::Ramp, self.study.risk.epsilon));
        let adjust = |quantity: Quantity, limit: &mut Limit| {
            if is_one_sided(quantity.kind) {
                (limit.lambda_low, limit.lambda_high) = (one_sided, one_sided);
            }
            let place = self.apply_rules(quantity, limit);
            if let Some(place) = place.filter(|_| limit.low > limit.high) {
                let (kind, low, high) = (quantity.kind.name(), limit.low, limit.high);
                reversed = Some(format!(
                    "{place}: this leaves a {kind} limit from {low} to {high}; set both `min` and `max`"
                ));
            }
        };
        problem
            .adjust_limits(adjust)
            .map_err(|error| self.explain(error))?;
        reversed.map_or(Ok(problem), |message| Err(Error::Input(message)))
    }

    /// Gives the place of the last entry that moved a bound.
    fn apply_rules(&self, quantity: Quantity, limit: &mut Limit) -> Option<&str> {
        let (generators, step, mut place) = (
            &self.study.generators,
            self.horizon.listed[quantity.step],
            None,
        );
        if quantity.kind == Kind::Generation && generators.std_max_steps.contains(&step) {
            limit.std_max = generators.std_max_mw.unwrap_or(limit.std_max);
        }
        for rule in self
            .study
            .limits
            .iter()
            .filter(|rule| rule.kind == quantity.kind && rule.steps.contains(&step))
        {
            if rule
                .indices
                .as_ref()
                .is_some_and(|indices| indices.binary_search(&quantity.index).is_err())
            {
                continue;
            }
            let lambda = |other| {
                rule.epsilon
                    .filter(|_| rule.side != Some(other))
                    .map(|epsilon| self.lambda_of(rule.kind, epsilon))
            };
            limit.lambda_low = lambda(Side::High).unwrap_or(limit.lambda_low);
            limit.lambda_high = lambda(Side::Low).unwrap_or(limit.lambda_high);
            limit.std_max = rule.std_max.unwrap_or(limit.std_max);
            (limit.low, limit.high) = (
                rule.min.unwrap_or(limit.low),
                rule.max.unwrap_or(limit.high),
            );
            place = rule.min.or(rule.max).map(|_| rule.place.as_str()).or(place);
        }
        place
    }

    fn explain(self, error: gustflow_dispatch::Error) -> Error {
        use gustflow_dispatch::Error::{Cost, Network, Stranded};
        match (&error, &self.study.grid) {
            (Cost(cause), Some(grid)) => case_error(&grid.path, cause),
            (Network(_), Some(grid)) => Error::Input(format!("{}: {error}", grid.path.display())),
            (Stranded { .. }, _) => Error::Infeasible(format!(
                "infeasible: {error}; connect it, or take its load out"
            )),
            _ => self
                .study
                .fault("", format!("{error}; check the study's numbers")),
        }
    }
}
