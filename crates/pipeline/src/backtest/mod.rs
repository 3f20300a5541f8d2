//! Each day is forecast from its past alone, planned, and played against what was measured.

mod came;
mod comparison;
mod day;
mod dispatch;
mod method;
mod operated;
mod replay;
mod result;
mod risk;
mod skill;

pub use comparison::Comparison;
pub use day::{Day, SHAPES};
pub use dispatch::DayResult;
pub use method::{Diary, Done};
pub use replay::replay;
pub use result::{BacktestResult, COSTS, Costs, Totals};
pub use risk::Count;
