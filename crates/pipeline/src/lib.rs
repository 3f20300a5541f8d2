//! Forecasts wind, then plans generators and storage so that every grid limit holds with a chosen probability.
//!
//! This is the library behind the `gustflow` command.
//!
//! ```
//! use gustflow::{RunOptions, Study, run};
//!
//! let study = Study::load("../../configs/paper/case5-s2.toml".as_ref(), &["risk.epsilon=0.05"])?;
//! let folder = tempfile::tempdir()?;
//! let published = run(&study, &RunOptions::new(folder.path().join("out")))?;
//! assert!((published.expected_cost - 89020.88).abs() < 0.1);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod backtest;
mod base;
mod cli;
mod command;
mod config;
mod forecast;
mod ingest;
mod planning;
mod pypsa;
mod report;
mod store;
mod study;

pub use base::error::Error;
#[doc(hidden)]
pub use cli::main;
pub use command::run::{Published, RunOptions, run};
pub use gustflow_dispatch::Status;
pub use study::Study;
