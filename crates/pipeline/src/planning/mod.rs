//! The third stage: from a forecast to a plan. No file is touched here.

mod courses;
mod demand;
mod initial;
mod inputs;
mod limit_report;
mod limits;
mod memory;
mod plan;
mod setup;
mod unapplied;
mod uncertainty;
mod whole_day;
mod wind_bounds;

pub use courses::Course;
pub use initial::{Initial, Running, hours_after};
pub use inputs::DayInputs;
pub use limit_report::{LimitReport, limit_lines};
pub use memory::{check_memory, needed_bytes};
pub use plan::{Planned, plan, settings, status_name};
