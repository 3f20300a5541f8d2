//! The steps at which a solar series gives nothing. They are read off its own past, so no place is needed.

use crate::{Forecast, History, Horizon};

/// Output below this share of the peak is no sunlight.
const DARK_SHARE: f64 = 2e-4;
const DAYS: usize = 14;
/// A time with light on this many of those days is daylight, even after one black day.
const LIT_DAYS: usize = 4;

pub(crate) struct Night<'a> {
    history: &'a History,
    day: usize,
    dark_mw: f64,
}

impl<'a> Night<'a> {
    pub fn new(history: &'a History, horizon: &Horizon) -> Self {
        let peak_mw = history.mw.iter().copied().fold(0.0, f64::max);
        Self {
            history,
            day: horizon.steps_in(24.0),
            dark_mw: DARK_SHARE * peak_mw,
        }
    }

    /// Whether the place `target` is at night, by what was measured up to the place `last`.
    pub fn covers(&self, target: usize, last: usize) -> bool {
        let day_ahead = self
            .history
            .day_ahead_mw
            .as_ref()
            .and_then(|mw| mw.get(target));
        if day_ahead.is_some_and(|&mw| mw > self.dark_mw) {
            return false;
        }
        let days_back = target.saturating_sub(last).div_ceil(self.day);
        let same_times =
            (days_back..days_back + DAYS).filter_map(|days| target.checked_sub(days * self.day));
        let mut known = same_times
            .filter_map(|place| self.history.mw.get(place))
            .filter(|mw| !mw.is_nan());
        known.next().is_some_and(|&latest| latest <= self.dark_mw)
            && known.filter(|&&mw| mw > self.dark_mw).count() < LIT_DAYS
    }
}

/// Makes each solar series 0 at night, with no variance.
pub(crate) fn darken(forecast: &mut Forecast, histories: &[History], horizon: &Horizon) {
    for (j, history) in histories
        .iter()
        .enumerate()
        .filter(|(_, history)| history.is_solar)
    {
        let night = Night::new(history, horizon);
        let last = history.mw.iter().rposition(|mw| !mw.is_nan()).unwrap_or(0);
        forecast.mean_mw.row_mut(j).mapv_inplace(|mw| mw.max(0.0));
        for t in (0..horizon.steps).filter(|t| night.covers(history.mw.len() + t, last)) {
            let germ = t * histories.len() + j;
            forecast.mean_mw[[j, t]] = 0.0;
            forecast.covariance_mw2.row_mut(germ).fill(0.0);
            forecast.covariance_mw2.column_mut(germ).fill(0.0);
        }
    }
}
