//! The cone problem of given devices: limits enter in rounds, and what is not conic is refined in passes.

mod approximation;
mod basis;
mod build;
mod candidate;
mod last_resort;
mod losses;
mod members;
mod memory;
mod pass;
mod refine;
mod relax;
mod rounds;
mod scaled;
mod sketch;
mod units;

pub use memory::Size;
pub(crate) use relax::solve_by;
