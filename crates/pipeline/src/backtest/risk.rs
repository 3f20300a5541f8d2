//! The share of binding limits that broke.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

const RESAMPLES: usize = 2000;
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
    /// The interval is a circular block bootstrap over whole days.
    pub fn of(days: &[Count]) -> Self {
        let (total, block): (Count, _) = (
            days.iter().copied().sum(),
            (days.len() / 10).clamp(1, BLOCK_DAYS),
        );
        let mut random = ChaCha8Rng::seed_from_u64(0);
        let interval_95 = (days.iter().filter(|day| day.cases > 0).count() >= 5).then(|| {
            let mut resample = || {
                let firsts = std::iter::repeat_with(|| random.random_range(0..days.len()));
                let drawn = firsts
                    .flat_map(|first| first..first + block)
                    .take(days.len());
                drawn.map(|at| days[at % days.len()]).sum::<Count>().share()
            };
            let mut shares: Vec<f64> = std::iter::repeat_with(&mut resample)
                .flatten()
                .take(RESAMPLES)
                .collect();
            shares.sort_by(f64::total_cmp);
            (
                shares[RESAMPLES / 40],
                shares[RESAMPLES - 1 - RESAMPLES / 40],
            )
        });
        Self {
            binding: total.cases,
            broken: total.hits,
            share: total.share(),
            interval_95,
        }
    }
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
