//! Each day is forecast from its past alone, planned, and played against what was measured.

mod day;
mod dispatch;
mod replay;
mod result;
mod risk;
mod skill;

pub use day::{Day, SHAPES};
pub use dispatch::DayResult;
pub use replay::replay;
pub use result::{BacktestResult, COSTS, Costs, Totals};
pub use risk::Count;
