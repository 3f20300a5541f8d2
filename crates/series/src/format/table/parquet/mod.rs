//! Parquet, through polars. Threads sift the row groups, and the wanted rows are taken in the file's order.

mod columns;
mod sieve;
mod typed;

use std::fs::File;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::sync_channel;

use polars::prelude::{ParquetReader, PolarsError, SerReader};
use polars_parquet::read::RowGroupMetadata;

use self::columns::Columns;
use self::sieve::Sieve;
use super::cell::{Cell, Sample};
use super::layout::Layout;
use super::preamble::Preamble;
use super::rows::Rows;
use crate::error::Fault;
use crate::format::collect::Collector;
use crate::limits;

const SAMPLE: usize = 200;
/// More would only wait for the one that takes the rows.
const MAX_THREADS: usize = 8;

impl From<PolarsError> for Fault {
    fn from(cause: PolarsError) -> Self {
        Self::unreadable(cause)
    }
}

fn garbled() -> Fault {
    Fault::unreadable("it is garbled")
}

/// polars panics on some garbled files.
fn guarded<T>(work: impl FnOnce() -> Result<T, Fault>) -> Result<T, Fault> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| Err(garbled()))
}

pub(crate) fn read_parquet(file: &File, collector: &mut Collector) -> Result<(), Fault> {
    guarded(|| read(file, collector))
}

fn read(file: &File, collector: &mut Collector) -> Result<(), Fault> {
    let mut reader = ParquetReader::new(file.try_clone().map_err(Fault::unreadable)?);
    let (metadata, schema) = (reader.get_metadata()?.clone(), reader.schema()?);
    if metadata
        .row_groups
        .iter()
        .any(|group| group.num_rows() > limits::GROUP_ROWS)
    {
        let most = limits::GROUP_ROWS;
        return Err(Fault::new(format!(
            "has a row group of more than {most} rows; save it with smaller ones"
        )));
    }
    let columns = Columns::new(file, &schema);
    let head = columns.head(&metadata.row_groups, SAMPLE)?;
    if head.is_empty() {
        return Err(Fault::new("has no rows; check the file, or get it again"));
    }
    let headers: Vec<String> = columns
        .fields
        .iter()
        .map(|field| field.name.to_string())
        .collect();
    let sample: Vec<Vec<Cell>> = head
        .iter()
        .flat_map(|piece| {
            (0..piece.mask.set_bits()).map(|i| piece.columns.iter().map(|c| c.cell(i)).collect())
        })
        .collect();
    let mut rows = Rows::new(
        Layout::new(headers, Sample(&sample), &Preamble::default())?,
        collector,
    );
    sample
        .iter()
        .zip(1..)
        .try_for_each(|(cells, line)| rows.study(line, cells))?;

    let needed = rows.needed_words();
    let sieve = Sieve::new(columns, rows.layout.labels.clone(), needed);
    add_groups(&sieve, &metadata.row_groups, &mut rows)?;
    rows.finish(false)
}

fn add_groups(sieve: &Sieve, groups: &[RowGroupMetadata], rows: &mut Rows) -> Result<(), Fault> {
    let threads = std::thread::available_parallelism()
        .map_or(1, usize::from)
        .min(MAX_THREADS);
    std::thread::scope(|scope| {
        let spawn = |first: usize| {
            let (sender, receiver) = sync_channel(1);
            let mut own = groups.iter().skip(first).step_by(threads);
            // None ends a group. A send fails once the rows' taker has met a fault.
            scope.spawn(move || {
                own.try_for_each(|group| {
                    sieve
                        .pieces(group)
                        .map(Some)
                        .chain([None])
                        .try_for_each(|p| sender.send(p))
                })
            });
            receiver
        };
        let (receivers, mut first_line): (Vec<_>, _) = ((0..threads).map(spawn).collect(), 1);
        for (group, receiver) in groups.iter().zip(receivers.iter().cycle()) {
            while let Some(piece) = receiver.recv().map_err(|_| garbled())?.transpose()? {
                let mut wanted = piece.mask.true_idx_iter().enumerate();
                wanted.try_for_each(|(i, row)| {
                    rows.add(first_line + row, |c| piece.columns[c].cell(i))
                })?;
            }
            first_line += group.num_rows();
        }
        Ok(())
    })
}
