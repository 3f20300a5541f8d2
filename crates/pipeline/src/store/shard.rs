//! shard.json: one machine's share of a sweep or a backtest.

use serde::{Deserialize, Serialize};

use super::folder::Draft;
use crate::backtest::BacktestResult;
use crate::base::error::Result;
use crate::base::files::FORMAT_VERSION;
use crate::base::share::Shard;

pub const FILE: &str = "shard.json";

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Work {
    Sweep(super::sweep::SweepResult),
    Backtest(BacktestResult),
}

#[derive(Serialize, Deserialize)]
pub struct ShardFile {
    pub format_version: u64,
    pub shard: Shard,
    /// The same for all shards of one job.
    pub job: String,
    pub work: Work,
}

pub fn write(draft: &mut Draft, shard: Shard, job: String, work: Work) -> Result<()> {
    let content = ShardFile {
        format_version: FORMAT_VERSION,
        shard,
        job,
        work,
    };
    draft.write(FILE, |file| Ok(serde_json::to_writer(file, &content)?))
}
