//! What every stage needs: errors, times, files, the machine and progress. Nothing here knows a study.

pub mod cache;
pub mod clock;
pub mod error;
pub mod files;
pub mod machine;
pub mod progress;
pub mod share;
