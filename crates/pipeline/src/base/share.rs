//! One machine's share of a sweep or a backtest.

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Shard {
    /// From 1.
    pub number: usize,
    pub count: usize,
}

impl std::str::FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parts = text
            .split_once('/')
            .and_then(|(i, n)| Some((i.trim().parse().ok()?, n.trim().parse().ok()?)));
        let shard = parts.map(|(number, count)| Self { number, count });
        shard
            .filter(|shard| (1..=shard.count).contains(&shard.number))
            .ok_or("write I/N with I from 1 to N, as in 2/8")
    }
}

/// Every N-th of the places from 0, so that slow runs spread over the shards.
pub fn share(shard: Option<Shard>, total: usize) -> Vec<usize> {
    let Shard { number, count } = shard.unwrap_or(Shard {
        number: 1,
        count: 1,
    });
    (number - 1..total).step_by(count).collect()
}

/// One run of whole weeks among these days from 0. The last week may be short, and the last shards empty.
pub fn weeks(shard: Shard, days: usize) -> Vec<usize> {
    let weeks = days.div_ceil(7);
    let first_day = |number: usize| {
        (7 * (number as u128 * weeks as u128).div_ceil(shard.count as u128) as usize).min(days)
    };
    (first_day(shard.number - 1)..first_day(shard.number)).collect()
}

#[cfg(test)]
mod tests {
    use super::{Shard, weeks};

    #[test]
    fn shards_of_weeks_hold_each_day_once_and_begin_on_a_weeks_first() {
        for (days, count) in [(1, 3), (14, 2), (15, 2), (365, 8), (20, 9)] {
            let shards: Vec<_> = (1..=count)
                .map(|number| weeks(Shard { number, count }, days))
                .collect();
            assert_eq!(shards.concat(), Vec::from_iter(0..days));
            assert!(
                shards
                    .iter()
                    .filter_map(|days| days.first())
                    .all(|day| day % 7 == 0)
            );
        }
    }
}
