//! Rival methods, to set a plan's cost against.

mod fixed_shares;
mod foresight;

pub use fixed_shares::FixedShares;
