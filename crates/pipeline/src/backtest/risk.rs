//! The share of binding limits that broke.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

const RESAMPLES: usize = 2000;
/// Fewer give no interval.
pub(super) const LEAST_DAYS: usize = 5;
/// Weather lasts, so days are drawn in runs of up to this many.
const BLOCK_DAYS: usize = 7;

#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Count {
    pub cases: usize,
    pub hits: usize,
}

impl Count {
    pub fn add(&mut self, is_hit: bool) {
        (self.cases, self.hits) = (self.cases + 1, self.hits + usize::from(is_hit));
    }

    pub fn share(self) -> Option<f64> {
        (self.cases > 0).then(|| self.hits as f64 / self.cases as f64)
    }
}

impl std::iter::Sum for Count {
    fn sum<I: Iterator<Item = Self>>(counts: I) -> Self {
        counts.fold(Self::default(), |a, b| Self {
            cases: a.cases + b.cases,
            hits: a.hits + b.hits,
        })
    }
}

#[derive(Serialize)]
pub struct Risk {
    pub binding: usize,
    pub broken: usize,
    pub share: Option<f64>,
    /// None for fewer than five days with a binding limit.
    pub interval_95: Option<(f64, f64)>,
}

impl Risk {
    pub fn of(days: &[Count]) -> Self {
        let total: Count = days.iter().copied().sum();
        let has_enough = days.iter().filter(|day| day.cases > 0).count() >= LEAST_DAYS;
        let share = |drawn: Vec<Count>| drawn.into_iter().sum::<Count>().share();
        Self {
            binding: total.cases,
            broken: total.hits,
            share: total.share(),
            interval_95: has_enough.then(|| interval_95(days, share)),
        }
    }
}

/// Of a figure of the days, by a circular block bootstrap. A sample without the figure is drawn again.
pub(super) fn interval_95<T: Copy>(
    days: &[T],
    figure: impl Fn(Vec<T>) -> Option<f64>,
) -> (f64, f64) {
    let block = (days.len() / 10).clamp(1, BLOCK_DAYS);
    let mut random = ChaCha8Rng::seed_from_u64(0);
    let resample = || {
        let firsts = std::iter::repeat_with(|| random.random_range(0..days.len()));
        let drawn = firsts
            .flat_map(|first| first..first + block)
            .take(days.len());
        figure(drawn.map(|at| days[at % days.len()]).collect())
    };
    let mut figures: Vec<f64> = std::iter::repeat_with(resample)
        .flatten()
        .take(RESAMPLES)
        .collect();
    figures.sort_by(f64::total_cmp);
    (
        figures[RESAMPLES / 40],
        figures[RESAMPLES - 1 - RESAMPLES / 40],
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn breaks_that_come_on_one_day_widen_the_interval() {
        let width = |hits: fn(usize) -> usize| {
            let risk = Risk::of(
                &(0..200)
                    .map(|day| Count {
                        cases: 100,
                        hits: hits(day),
                    })
                    .collect::<Vec<_>>(),
            );
            assert_eq!(risk.share, Some(0.05));
            risk.interval_95.map(|(low, high)| high - low).unwrap()
        };
        assert!(
            width(|day| if day % 20 == 0 { 100 } else { 0 })
                > 10.0 * width(|day| 4 + 2 * (day % 2))
        );
    }
}
