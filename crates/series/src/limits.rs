//! What is refused as too large. Each limit lies well above real use.

/// The size of one file.
pub const FILE_BYTES: u64 = 16 << 30;
/// A packed file may unpack to this many times its size, or to [`UNPACKED_BYTES`] if that is more.
pub const UNPACKED_RATIO: u64 = 200;
/// See [`UNPACKED_RATIO`].
pub const UNPACKED_BYTES: u64 = 256 << 20;
/// The length of a line of text, or of one piece of XML.
pub const LINE_BYTES: usize = 1 << 20;
/// The columns of a table.
pub const COLUMNS: usize = 10_000;
/// The series in the files of one read.
pub const SERIES: usize = 100_000;
/// The values that one read keeps.
pub const VALUES: usize = 40_000_000;
/// The rows of one row group of a Parquet file.
pub const GROUP_ROWS: usize = 1_000_000_000;
/// How deep XML elements nest.
pub const XML_DEPTH: usize = 32;
