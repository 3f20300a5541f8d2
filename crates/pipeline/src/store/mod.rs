//! A file a stored format, with its writer and its reader. docs/outputs.md describes them.

pub mod as_run;
mod backtest;
mod commitment;
pub mod csv;
pub mod folder;
pub mod forecast;
pub mod journal;
mod manifest;
pub mod measurements;
pub mod operation;
mod parquet;
pub mod plan;
mod policy;
mod previous;
mod prices;
pub mod schedule;
pub mod shard;
pub mod state;
pub mod summary;
pub mod sweep;
mod system;
