//! Parquet with the format's version, written a batch at a time.

use std::io::{self, Write};

use polars::prelude::*;

use crate::base::files::FORMAT_VERSION;

/// The first batch gives the columns.
pub fn write(
    out: impl Write,
    mut batches: impl Iterator<Item = PolarsResult<DataFrame>>,
) -> io::Result<()> {
    let version =
        KeyValueMetadata::from_static(vec![("format_version".into(), FORMAT_VERSION.to_string())]);
    let writer = ParquetWriter::new(out)
        .with_compression(ParquetCompression::Snappy)
        .set_parallel(false)
        .with_statistics(StatisticsOptions::empty())
        .with_key_value_metadata(Some(version));
    let write = || -> PolarsResult<()> {
        let first = batches.next().unwrap_or_else(|| Ok(DataFrame::empty()))?;
        let mut writer = writer.batched(first.schema())?;
        writer.write_batch(&first)?;
        for batch in batches {
            writer.write_batch(&batch?)?;
        }
        writer.finish().map(drop)
    };
    write().map_err(io::Error::other)
}
