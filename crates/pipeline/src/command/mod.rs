//! A file a command: load, stages, publish. Only these lock and write, and each gives the text that is printed.

pub mod apply;
pub mod backtest;
pub mod fetch;
pub mod forecast;
pub mod import;
pub mod init;
pub mod inspect;
pub mod merge;
mod out;
pub mod reading;
pub mod run;
pub mod sweep;
