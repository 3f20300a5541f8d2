//! The given disturbances and the forecast ones, as injections with one causal factor.

use gustflow_dispatch::{Error, Uncertainty, causal_factor};
use gustflow_gpr::Forecast;
use ndarray::{Array2, Axis, s};

use crate::base::clock::Horizon;
use crate::study::{Site, Study};

pub fn joint(
    study: &Study,
    horizon: &Horizon,
    forecast: Option<&Forecast>,
) -> Result<Uncertainty, Error> {
    let given = study.given.len();
    let count = given + study.measured.len();
    let steps = horizon.steps();
    let mut mean = Array2::zeros((count, steps));
    let mut factor = Array2::zeros((count * steps, count * steps));
    for (j, entry) in study.given.iter().enumerate() {
        mean.row_mut(j)
            .iter_mut()
            .zip(&horizon.listed)
            .for_each(|(mw, &step)| *mw = entry.mean_mw[step]);
        let Some(own) = &entry.factor_mw else {
            continue;
        };
        let own = if own.nrows() == steps {
            own.clone()
        } else {
            let rows = own.select(Axis(0), &horizon.listed);
            causal_factor(rows.dot(&rows.t()).view())?
        };
        for (m, &weight) in study
            .correlation_factor
            .row(j)
            .iter()
            .enumerate()
            .filter(|(_, weight)| **weight != 0.0)
        {
            factor
                .slice_mut(s![j..;count, m..;count])
                .scaled_add(weight, &own);
        }
    }
    if let Some(forecast) = forecast {
        let (lower, series) = (
            causal_factor(forecast.covariance_mw2.view())?,
            study.measured.len(),
        );
        for (j, entry) in study.measured.iter().enumerate() {
            mean.row_mut(given + j)
                .scaled_add(entry.sign(), &forecast.mean_mw.row(j));
            for m in 0..series {
                let block = lower.slice(s![j..;series, m..;series]);
                factor
                    .slice_mut(s![given + j..;count, given + m..;count])
                    .scaled_add(entry.sign(), &block);
            }
        }
    }
    let mut uncertainty = Uncertainty::new(study.sites().map(Site::bus).collect(), mean, factor)?;
    for (j, site) in study.sites().enumerate() {
        uncertainty.name(j, &site.name)?;
        if site.is_spread {
            uncertainty.spread(j, &site.weights)?;
        }
    }
    Ok(uncertainty)
}
