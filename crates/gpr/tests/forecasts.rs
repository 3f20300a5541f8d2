//! Both forecast models on series whose truth is known.

use gustflow_gpr::score::Baseline;
use gustflow_gpr::{
    Forecast, History, Horizon, forecast_calibrated, forecast_paper, jittered_cholesky,
};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

const HOURS: usize = 24 * 300;

fn horizon() -> Horizon {
    Horizon::new(12, 1.0, 0.0)
}

/// Two autoregressions around 100 MW with memory 0.9, whose innovations have σ = 4 and correlation 0.6.
fn pair(hours: usize) -> [Vec<f64>; 2] {
    let mut rng = ChaCha8Rng::seed_from_u64(5);
    let mut series = [vec![100.0], vec![100.0]];
    for i in 1..hours {
        let [a, b] = [(); 2].map(|()| rng.sample::<f64, _>(StandardNormal));
        for (series, germ) in series.iter_mut().zip([a, 0.6 * a + 0.8 * b]) {
            series.push(10.0 + 0.9 * series[i - 1] + 4.0 * germ);
        }
    }
    series
}

fn true_std(lead: usize) -> f64 {
    4.0 * ((1.0 - 0.81f64.powi(lead as i32 + 1)) / 0.19).sqrt()
}

fn std(forecast: &Forecast, series: usize, step: usize) -> f64 {
    let at = step * forecast.mean_mw.nrows() + series;
    forecast.covariance_mw2[[at, at]].sqrt()
}

#[test]
fn calibration_recovers_a_known_process_also_across_a_gap() {
    for gap in [0, 5] {
        let histories = pair(HOURS).map(|mw| History::new([mw, vec![f64::NAN; gap]].concat()));
        let forecast = forecast_calibrated(&histories, &horizon(), 0.0).unwrap();
        let regression = Baseline::LagRegression.forecast(&histories[0], &horizon());
        for t in 0..12 {
            let (mean, spread) = (
                100.0 + 0.9f64.powi((t + gap) as i32 + 1) * (histories[0].mw[HOURS - 1] - 100.0),
                true_std(t + gap),
            );
            assert!(
                (forecast.mean_mw[[0, t]] - mean).abs() < 0.4 * spread
                    && (regression[t].0 - mean).abs() < 0.2 * spread
            );
            assert!(
                (std(&forecast, 0, t) / spread - 1.0).abs() < 0.15
                    && (regression[t].1 / spread - 1.0).abs() < 0.06
            );
        }
        let correlation =
            forecast.covariance_mw2[[0, 1]] / (std(&forecast, 0, 0) * std(&forecast, 1, 0));
        assert!((correlation - 0.6).abs() < 0.05);
        assert!((1.0..1.08).contains(&forecast.margin.unwrap().at(0.05)));
    }
}

#[test]
fn a_day_ahead_forecast_helps_only_where_it_reaches() {
    let [truth, noise] = pair(HOURS + 12);
    let mut history = History::new(truth[..HOURS].to_vec());
    let sharp = |i: usize| {
        if i < HOURS + 4 {
            truth[i] + 0.1 * (noise[HOURS + 11 - i] - 100.0)
        } else {
            f64::NAN
        }
    };
    history.day_ahead_mw = Some((0..HOURS + 12).map(sharp).collect());
    let forecast = forecast_calibrated(&[history], &horizon(), 0.0).unwrap();
    assert!(forecast.fits[0].uses_day_ahead && std(&forecast, 0, 3) < 1.0);
    assert!((forecast.mean_mw[[0, 3]] - truth[HOURS + 3]).abs() < 2.5);
    assert!((std(&forecast, 0, 11) / true_std(7) - 1.0).abs() < 0.15);
}

#[test]
fn a_short_history_falls_back_to_the_process() {
    let forecast = forecast_calibrated(&pair(24 * 15).map(History::new), &horizon(), 0.0).unwrap();
    assert!(forecast.margin.is_none() && forecast.covariance_mw2[[0, 1]] > 0.0);
    assert!((std(&forecast, 0, 0) / 4.0 - 1.0).abs() < 0.2);
    assert!(forecast_calibrated(&[History::new(vec![1.0; 3])], &horizon(), 0.0).is_err());
}

#[test]
fn a_constant_series_gives_a_sound_forecast() {
    for (mw, hours) in [(0.0, 240), (57.0, 240), (0.0, 2400), (57.0, 2400)] {
        let histories = [History::new(vec![mw; hours])];
        for forecast in [
            forecast_paper(&histories, &horizon(), 240.0, 1e-3),
            forecast_calibrated(&histories, &horizon(), 1e-3),
        ] {
            let forecast = forecast.unwrap();
            assert!((0..12).all(
                |t| (forecast.mean_mw[[0, t]] - mw).abs() < 1e-3 && std(&forecast, 0, t) < 0.1
            ));
            assert_eq!(
                jittered_cholesky(forecast.covariance_mw2.view(), 0.0)
                    .unwrap()
                    .jitter,
                0.0
            );
        }
    }
}

#[test]
fn the_papers_model_follows_a_cycle_and_keeps_farms_independent() {
    let cycle = |hour: usize| 50.0 + 20.0 * (std::f64::consts::TAU * hour as f64 / 24.0).sin();
    let mut with_gap: Vec<f64> = (0..300).map(cycle).collect();
    with_gap[200..210].fill(f64::NAN);
    let forecast = forecast_paper(
        &[History::new(with_gap), History::new(pair(300)[0].clone())],
        &horizon(),
        240.0,
        1e-3,
    )
    .unwrap();
    assert!((0..12).all(|t| (forecast.mean_mw[[0, t]] - cycle(300 + t)).abs() < 0.1));
    assert!(
        forecast
            .covariance_mw2
            .indexed_iter()
            .all(|((i, j), &x)| i % 2 == j % 2 || x == 0.0)
    );
}
