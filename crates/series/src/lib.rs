//! Power time series: read from files as people have them, fetched from ENTSO-E, resampled and cleaned.
//!
//! ```
//! use gustflow_series::{ReadOptions, read_bytes};
//!
//! let file = "Zeit;Nord [kW]\n01.02.2024 00:00;1.500,5\n01.02.2024 00:15;2000\n";
//! let series = read_bytes(file.as_bytes(), None, &ReadOptions::default())?;
//! assert_eq!(series.points()[1].mw, 2.0);
//! # Ok::<(), gustflow_series::Error>(())
//! ```

mod collect;
mod encoding;
pub mod entsoe;
mod error;
mod files;
pub mod limits;
mod name;
mod number;
mod options;
mod quality;
mod read;
mod regular;
mod series;
mod stamp;
mod table;
mod zone;

pub use encoding::decode_text;
pub use error::Error;
pub use files::expand;
pub use options::{DateOrder, DecimalMark, ReadOptions};
pub use quality::{Quality, Rules};
pub use read::{read, read_all, read_bytes};
pub use regular::Regular;
pub use series::{Point, Series};
pub use table::read_steps;
