//! The files that commands write. docs/outputs.md describes them.

pub mod as_run;
pub mod folder;
pub mod policy;
pub mod schedule;
pub mod summary;
pub mod table;
pub mod words;
