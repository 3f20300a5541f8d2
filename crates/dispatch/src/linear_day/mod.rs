//! A whole day as a linear program in the means, with one number a device and step for the room that it keeps.
//!
//! It chooses commitments, bounds their cost, and plans the rival methods. docs/method.md gives its rows.

mod cuts;
mod devices;
mod model;
mod pool;
mod reservoir;
mod search;
mod stance;
mod switching;

pub(crate) use model::DayModel;

pub use stance::{FailureCosts, ReserveRule};
pub(crate) use stance::{Margins, Stance};
