//! Parquet, through polars, a slice at a time. The columns of names are read first, and the others only if a row is
//! wanted.

use std::fs::File;
use std::panic::{AssertUnwindSafe, catch_unwind};

use polars::io::parquet::metadata::FileMetadataRef;
use polars::prelude::*;

use super::Cell;
use super::layout::Layout;
use super::rows::Rows;
use crate::collect::Collector;
use crate::error::Fault;
use crate::stamp::Stamp;
use crate::zone::Zone;

const SAMPLE: usize = 200;
const SLICE_CELLS: usize = 3_000_000;

impl From<PolarsError> for Fault {
    fn from(cause: PolarsError) -> Self {
        Self::unreadable(cause)
    }
}

pub(crate) fn read_parquet(file: &File, collector: &mut Collector) -> Result<(), Fault> {
    // polars panics on some garbled files.
    catch_unwind(AssertUnwindSafe(|| read(file, collector))).unwrap_or_else(|_| Err(Fault::unreadable("it is garbled")))
}

fn read(file: &File, collector: &mut Collector) -> Result<(), Fault> {
    let metadata = ParquetReader::new(file.try_clone().map_err(Fault::unreadable)?).get_metadata()?.clone();
    let first = slice(file, &metadata, (0, SAMPLE), None)?;
    let headers: Vec<String> = first.get_column_names().iter().map(|name| name.to_string()).collect();
    let columns = first.columns().iter().map(Typed::new).collect::<PolarsResult<Vec<_>>>()?;
    let sample: Vec<Vec<Cell>> =
        (0..first.height()).map(|i| columns.iter().map(|column| column.cell(i)).collect()).collect();
    let mut rows = Rows::new(Layout::new(headers, &sample)?, collector);
    sample.iter().zip(1..).try_for_each(|(cells, line)| rows.study(line, cells))?;

    let value_labels: Vec<String> = rows.layout.values.iter().map(|value| value.label.clone()).collect();
    let mut needed = rows.collector.query.needed_in_rows(&value_labels);
    needed.truncate(if rows.layout.labels.is_empty() { 0 } else { 8 });
    let length = (SLICE_CELLS / columns.len().max(1)).max(SAMPLE);
    for start in (0..metadata.num_rows).step_by(length) {
        let span = (start, length.min(metadata.num_rows - start));
        let (labels, others): (Vec<usize>, Vec<usize>) =
            (0..columns.len()).partition(|c| rows.layout.labels.contains(c));
        let names = if labels.is_empty() { DataFrame::empty() } else { slice(file, &metadata, span, Some(&labels))? };
        let names = names.columns().iter().map(Typed::new).collect::<PolarsResult<Vec<_>>>()?;
        let wanted = wanted_rows(&names, &needed, span.1);
        if wanted.is_empty() {
            continue;
        }
        let rest = slice(file, &metadata, span, Some(&others))?;
        if rest.height() != span.1 {
            return Err(Fault::unreadable("it has fewer rows than it says"));
        }
        let rest = rest.columns().iter().map(Typed::new).collect::<PolarsResult<Vec<_>>>()?;
        let mut all: Vec<(usize, Typed)> = labels.into_iter().zip(names).chain(others.into_iter().zip(rest)).collect();
        all.sort_by_key(|column| column.0);
        wanted.into_iter().try_for_each(|i| rows.add(start + i + 1, |c| all[c].1.cell(i)))?;
    }
    rows.finish(false)
}

fn slice(
    file: &File,
    metadata: &FileMetadataRef,
    span: (usize, usize),
    columns: Option<&[usize]>,
) -> Result<DataFrame, Fault> {
    let mut reader = ParquetReader::new(file.try_clone().map_err(Fault::unreadable)?);
    reader.set_metadata(metadata.clone());
    Ok(reader.with_slice(Some(span)).with_projection(columns.map(<[usize]>::to_vec)).finish()?)
}

/// The rows whose names hold every needed word.
fn wanted_rows(names: &[Typed], needed: &[String], count: usize) -> Vec<usize> {
    let words_in = |text: &str| {
        let text = text.to_lowercase();
        needed.iter().enumerate().fold(0u8, |found, (k, word)| found | u8::from(text.contains(word)) << k)
    };
    let mut found = vec![0u8; count];
    for column in names.iter().filter(|_| !needed.is_empty()) {
        let Typed::Text(texts) = column else {
            found.iter_mut().enumerate().for_each(|(i, found)| *found |= words_in(&column.cell(i).to_text()));
            continue;
        };
        let mut found = found.iter_mut();
        for chunk in texts.downcast_iter() {
            // Equal names from one dictionary have equal views, so each is searched once.
            let mut seen = vec![(u128::MAX, 0u8); 1 << 14];
            for (i, (view, found)) in chunk.views().iter().zip(found.by_ref()).enumerate() {
                let bits = view.as_u128();
                let hash = (bits as u64 ^ ((bits >> 64) as u64).rotate_left(29)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
                let slot = &mut seen[(hash >> 50) as usize];
                if slot.0 != bits {
                    *slot = (bits, words_in(chunk.value(i)));
                }
                *found |= slot.1;
            }
        }
    }
    (0..count).filter(|&i| found[i].count_ones() as usize == needed.len()).collect()
}

enum Typed {
    Text(StringChunked),
    Number(Float64Chunked),
    /// Ticks since 1970, and the ticks of a day.
    Time(Int64Chunked, i128, Zone),
    Other,
}

impl Typed {
    fn new(column: &Column) -> PolarsResult<Self> {
        let ticks = || Ok::<_, PolarsError>(column.to_physical_repr().cast(&DataType::Int64)?.i64()?.clone());
        Ok(match column.dtype() {
            DataType::Datetime(unit, zone) => {
                let per_second = match unit {
                    TimeUnit::Nanoseconds => 1_000_000_000,
                    TimeUnit::Microseconds => 1_000_000,
                    TimeUnit::Milliseconds => 1_000,
                };
                Self::Time(ticks()?, 86_400 * per_second, if zone.is_some() { Zone::Offset(0) } else { Zone::Unsaid })
            }
            DataType::Date => Self::Time(ticks()?, 1, Zone::Unsaid),
            kind if kind.is_primitive_numeric() => Self::Number(column.cast(&DataType::Float64)?.f64()?.clone()),
            kind if kind.is_string() || kind.is_categorical() || kind.is_enum() => {
                Self::Text(column.cast(&DataType::String)?.str()?.clone())
            }
            _ => Self::Other,
        })
    }

    fn cell(&self, row: usize) -> Cell<'_> {
        let cell = match self {
            Self::Text(texts) => Some(Cell::text(texts.get(row))),
            Self::Number(numbers) => numbers.get(row).map(Cell::Number),
            Self::Time(ticks, per_day, zone) => ticks.get(row).and_then(|ticks| {
                Stamp::from_seconds(i64::try_from(i128::from(ticks) * 86_400 / per_day).ok()?, *zone).map(Cell::Time)
            }),
            Self::Other => None,
        };
        cell.unwrap_or(Cell::Text(""))
    }
}
