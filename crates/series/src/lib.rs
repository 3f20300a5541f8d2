//! Power time series: read from files as people have them, fetched from ENTSO-E or Energy-Charts, resampled and cleaned.
//!
//! ```
//! use gustflow_series::{ReadOptions, read_bytes};
//!
//! let file = "Zeit;Nord [kW]\n01.02.2024 00:00;1.500,5\n01.02.2024 00:15;2000\n";
//! let series = read_bytes(file.as_bytes(), None, &ReadOptions::default())?;
//! assert_eq!(series.points()[1].mw, 2.0);
//! # Ok::<(), gustflow_series::Error>(())
//! ```

mod error;
mod files;
mod format;
pub mod limits;
mod options;
mod quality;
mod regular;
mod series;
mod service;

pub use error::Error;
pub use files::expand;
pub use format::encoding::decode_text;
pub use format::read::{read, read_all, read_bytes};
pub use format::records::{Field, Record, Records, read_records};
pub use format::steps::read_steps;
pub use options::{DateOrder, DecimalMark, ReadOptions, TimeMarks};
pub use quality::{Quality, Rules};
pub use regular::Regular;
pub use series::{Point, Series};
pub use service::{energy_charts, entsoe};
