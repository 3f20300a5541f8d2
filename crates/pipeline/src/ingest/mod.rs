//! The first stage: the study's series and profiles, as their files have them.

mod horizon;
mod profiles;
mod series;

pub use profiles::Target;
pub use series::{MeasuredSeries, Measurements, Reader};
