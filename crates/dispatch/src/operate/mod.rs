//! Carrying out a plan as the measurements come in.

mod operator;
mod reach;
mod response;
mod sharing;
mod step;

pub use operator::{Aim, Operation};
pub use response::Response;
pub(crate) use sharing::shares;
