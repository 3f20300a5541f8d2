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
