//! Carrying out a plan as the measurements come in.

mod response;
mod sharing;

pub use response::Response;
pub(crate) use sharing::shares;
