//! The cone problem of given devices: limits enter in rounds, and what is not conic is refined in passes.

mod approximation;
mod basis;
mod build;
mod candidate;
mod idleness;
mod last_resort;
mod losses;
mod members;
mod memory;
mod method;
mod pass;
mod refine;
mod relax;
mod rounds;
mod scaled;
mod screen;
mod security;
mod sketch;
mod standard;
mod units;

pub use memory::Size;
pub(crate) use security::solve;
