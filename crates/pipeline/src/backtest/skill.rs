//! The scores of the forecasts.

use gustflow_gpr::score::{crps, normal_quantile, pinball};
use serde::Serialize;

use super::day::{Day, FORECASTS};

#[derive(Serialize)]
pub struct Scores {
    pub cases: usize,
    pub rmse_mw: f64,
    pub crps_mw: f64,
    pub pinball_mw: f64,
    pub coverage_90: f64,
}

/// A mean, a σ and what came.
type Case = (f64, f64, f64);

impl Scores {
    fn of(cases: &[Case]) -> Self {
        let mean = |score: &dyn Fn(f64, f64, f64) -> f64| {
            cases
                .iter()
                .map(|&(mean, std, actual)| score(mean, std, actual))
                .sum::<f64>()
                / cases.len() as f64
        };
        let reach = normal_quantile(0.95);
        Self {
            cases: cases.len(),
            rmse_mw: mean(&|mean, _, actual| (actual - mean).powi(2)).sqrt(),
            crps_mw: mean(&crps),
            pinball_mw: mean(&pinball),
            coverage_90: mean(&|mean, std, actual| f64::from((actual - mean).abs() <= reach * std)),
        }
    }
}

#[derive(Serialize)]
pub struct Skill {
    pub forecast: &'static str,
    #[serde(flatten)]
    pub overall: Scores,
    /// One a step.
    pub by_lead: Vec<Scores>,
}

#[derive(Serialize)]
pub struct SeriesSkill {
    pub name: String,
    /// Of the days of the backtest.
    pub peak_mw: f64,
    /// Those that had something to go on, gustflow's first.
    pub forecasts: Vec<Skill>,
}

impl SeriesSkill {
    pub fn of(name: &str, j: usize, days: &[Day]) -> Self {
        let series = || days.iter().filter_map(|day| day.series.get(j));
        let leads = series().map(|day| day.actual_mw.len()).max().unwrap_or(0);
        let skill = |(k, forecast): (usize, &'static str)| {
            let at = |t: usize| {
                let cases = series()
                    .filter(|day| !day.night_steps.contains(&t))
                    .filter_map(|day| (*day.forecasts.get(k)?.get(t)?).zip(*day.actual_mw.get(t)?));
                cases
                    .map(|((mean, std), actual)| (mean, std, actual))
                    .collect()
            };
            let cases: Vec<Vec<Case>> = (0..leads).map(at).collect();
            Skill {
                forecast,
                overall: Scores::of(&cases.concat()),
                by_lead: cases.iter().map(|c| Scores::of(c)).collect(),
            }
        };
        Self {
            name: name.to_owned(),
            peak_mw: series()
                .flat_map(|day| day.actual_mw.iter().flatten())
                .fold(0.0, |a, &b| a.max(b)),
            forecasts: FORECASTS
                .into_iter()
                .enumerate()
                .map(skill)
                .filter(|skill| skill.overall.cases > 0)
                .collect(),
        }
    }
}
