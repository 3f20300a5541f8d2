//! Tables, wide or long, from delimited text or Parquet.

mod cell;
mod dialect;
mod header;
mod layout;
mod lines;
mod parquet;
mod preamble;
mod rows;
mod text;
mod times;
mod timing;

pub(super) use self::dialect::{DELIMITERS, split};
pub(super) use self::parquet::read_parquet;
pub(super) use self::text::{holds_table, read_text};
