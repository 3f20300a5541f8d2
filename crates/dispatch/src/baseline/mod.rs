//! Rival methods, to set a plan's cost against.

mod fixed_shares;
mod foresight;
mod reserve_rule;

pub use fixed_shares::FixedShares;
pub use reserve_rule::Schedule;
