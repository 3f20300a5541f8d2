//! Results for people: the closing lines, and report.html.

mod page;
mod text;
mod view;

pub use page::{FILE, Page, write};
pub use text::{backtest_text, counted, progress_text, run_text};
pub use view::run_view;
