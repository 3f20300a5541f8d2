//! Wind and sun cannot fall below 0 or rise above their capacity, so no generator needs room for more.

use gustflow_dispatch::Limit;
use gustflow_gpr::Forecast;
use ndarray::{Array1, ArrayView2, s};

use super::inputs::DayInputs;

const SWEEPS: usize = 200;
/// A λ must be positive.
const LEAST_STDS: f64 = 0.05;

/// How many σ any mix of the farms can be from its mean at one step.
#[derive(Debug, Clone, Copy)]
pub(super) struct WindBounds {
    shortfall_stds: f64,
    surplus_stds: f64,
}

impl WindBounds {
    /// A generator rises in a shortfall, and falls in a surplus.
    pub fn narrow(self, generation: &mut Limit) {
        generation.lambda_high = generation.lambda_high.min(self.shortfall_stds);
        generation.lambda_low = generation.lambda_low.min(self.surplus_stds);
    }
}

impl DayInputs<'_> {
    /// By step. Empty unless the study asks for them, and only wind and sun are uncertain.
    pub(super) fn wind_bounds(self) -> Vec<WindBounds> {
        let study = self.study;
        let is_bounded = study.risk.bounded_wind
            && study.given.iter().all(|entry| entry.factor_mw.is_none())
            && study.measured.iter().all(|entry| !entry.is_load());
        let Some(forecast) = self.forecast.forecast.as_ref().filter(|_| is_bounded) else {
            return Vec::new();
        };
        (0..self.horizon.steps())
            .map(|step| self.wind_bounds_at(forecast, step))
            .collect()
    }

    fn wind_bounds_at(self, forecast: &Forecast, step: usize) -> WindBounds {
        let count = forecast.mean_mw.nrows();
        let farms = step * count..(step + 1) * count;
        let covariance_mw2 = forecast.covariance_mw2.slice(s![farms.clone(), farms]);
        let mean_mw = forecast.mean_mw.column(step).to_owned();
        let capacity_mw: Option<Array1<f64>> = self
            .forecast
            .pasts
            .iter()
            .map(|past| past.history.capacity_mw)
            .collect();
        WindBounds {
            shortfall_stds: most_stds(&mean_mw, covariance_mw2),
            surplus_stds: capacity_mw.map_or(f64::INFINITY, |mw| {
                most_stds(&(mw - &mean_mw), covariance_mw2)
            }),
        }
    }
}

/// The largest a·room/√(aᵀΣa) over all a ≥ 0. It is at the least aᵀΣa/2 − a·room, found one farm at a time.
fn most_stds(room_mw: &Array1<f64>, covariance_mw2: ArrayView2<f64>) -> f64 {
    let mut mix = Array1::<f64>::zeros(room_mw.len());
    for _ in 0..SWEEPS {
        for j in (0..mix.len()).filter(|&j| covariance_mw2[[j, j]] > 0.0) {
            let slope = room_mw[j] - covariance_mw2.row(j).dot(&mix);
            mix[j] = (mix[j] + slope / covariance_mw2[[j, j]]).max(0.0);
        }
    }
    let std_mw = mix.dot(&covariance_mw2.dot(&mix)).max(1e-18).sqrt();
    (mix.dot(room_mw) / std_mw).max(LEAST_STDS)
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::most_stds;

    #[test]
    fn no_mix_of_two_farms_reaches_further() {
        let room_mw = array![120.0, 30.0];
        for correlation in [-0.5, 0.0, 0.3, 0.9] {
            let shared = correlation * 40.0 * 20.0;
            let covariance = array![[1600.0, shared], [shared, 400.0]];
            let stds = |share: f64| {
                let mix = array![share, 1.0 - share];
                mix.dot(&room_mw) / mix.dot(&covariance.dot(&mix)).sqrt()
            };
            let tried = (0..=1000)
                .map(|k| stds(f64::from(k) / 1000.0))
                .fold(0.0, f64::max);
            assert!((most_stds(&room_mw, covariance.view()) - tried).abs() < 1e-4);
        }
    }
}
