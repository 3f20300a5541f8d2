//! Finds the rows of a row group whose names hold the needed words, mostly in the pages' dictionaries, and decodes
//! only those.

use std::fs::File;
use std::io::{Cursor, Read, Seek, SeekFrom};
use std::sync::{Arc, Mutex};

use polars::prelude::{ArrayRef, ArrowDataType, ArrowField, Series};
use polars_arrow::array::{Array, Utf8ViewArray};
use polars_arrow::bitmap::{Bitmap, BitmapBuilder};
use polars_parquet::read::expr::{ParquetColumnExpr, SpecializedParquetColumnExpr};
use polars_parquet::read::{
    BasicDecompressor, Filter, PageReader, PredicateFilter, RowGroupMetadata, column_iter_to_arrays,
};

use super::typed::Typed;
use super::{garbled, guarded};
use crate::error::Fault;
use crate::limits;

const PIECE_CELLS: usize = 1_000_000;

pub(super) struct Sieve<'a> {
    file: Mutex<&'a File>,
    fields: Vec<ArrowField>,
    labels: Vec<ArrowField>,
    words: Vec<Arc<Holds>>,
}

/// Some wanted rows of a group: where they are in it, and their values.
pub(super) struct Piece {
    pub mask: Bitmap,
    pub columns: Vec<Typed>,
}

impl<'a> Sieve<'a> {
    pub fn new(file: &'a File, fields: &[&ArrowField], sample: &[Typed], labels: &[usize], words: Vec<String>) -> Self {
        let decoded_as = |(field, column): (&ArrowField, &Typed)| match column {
            Typed::Text(_) => ArrowField::new(field.name.clone(), ArrowDataType::Utf8View, true),
            _ => field.clone(),
        };
        let fields: Vec<_> = fields.iter().copied().zip(sample).map(decoded_as).collect();
        let can_sift = !labels.is_empty() && labels.iter().all(|&c| matches!(sample[c], Typed::Text(_)));
        Self {
            file: Mutex::new(file),
            labels: labels.iter().map(|&c| fields[c].clone()).collect(),
            words: words.into_iter().filter(|_| can_sift).map(|word| Arc::new(Holds(word))).collect(),
            fields,
        }
    }

    pub fn pieces(&self, group: &RowGroupMetadata) -> impl Iterator<Item = Result<Piece, Fault>> {
        let (mut left, fault) =
            guarded(|| self.wanted(group)).map_or_else(|fault| (Bitmap::new(), Some(fault)), |all| (all, None));
        let (length, mut start) = (PIECE_CELLS.div_ceil(self.fields.len()), 0);
        let pieces = std::iter::from_fn(move || {
            let count = left.true_idx_iter().take(length).last()? + 1;
            let mut mask = BitmapBuilder::with_capacity(group.num_rows());
            mask.extend_constant(start, false);
            mask.extend_from_bitmap(&left.clone().sliced(0, count));
            left.slice(count, left.len() - count);
            mask.extend_constant(left.len(), false);
            start += count;
            Some(guarded(|| self.piece(group, mask.freeze())))
        });
        fault.map(Err).into_iter().chain(pieces)
    }

    fn wanted(&self, group: &RowGroupMetadata) -> Result<Bitmap, Fault> {
        if group.num_rows() > limits::GROUP_ROWS {
            let most = limits::GROUP_ROWS;
            return Err(Fault::new(format!("has a row group of more than {most} rows; save it with smaller ones")));
        }
        let mut wanted = Bitmap::new_with_value(true, group.num_rows());
        for word in &self.words {
            let mut found = Bitmap::new_with_value(false, group.num_rows());
            for label in self.labels.iter().filter(|_| wanted.set_bits() > 0) {
                let filter = Filter::Predicate(PredicateFilter { predicate: word.clone(), include_values: false });
                let holding = Some(self.decode(group, label, filter)?.1).filter(|rows| rows.len() == found.len());
                found = &found | &holding.ok_or_else(garbled)?;
            }
            wanted = &wanted & &found;
        }
        Ok(wanted)
    }

    fn piece(&self, group: &RowGroupMetadata, mask: Bitmap) -> Result<Piece, Fault> {
        let column = |field: &ArrowField| {
            let values = Series::try_from((field, self.decode(group, field, Filter::Mask(mask.clone()))?.0))?;
            Typed::new(&values.rechunk().into())?.filter(|_| values.len() == mask.set_bits()).ok_or_else(garbled)
        };
        Ok(Piece { columns: self.fields.iter().map(column).collect::<Result<_, _>>()?, mask })
    }

    fn decode(
        &self,
        group: &RowGroupMetadata,
        field: &ArrowField,
        filter: Filter,
    ) -> Result<(Vec<ArrayRef>, Bitmap), Fault> {
        let chunk = group.columns_under_root_iter(&field.name).and_then(|mut chunks| chunks.next());
        let chunk = chunk.filter(|chunk| chunk.num_values() == group.num_rows() as i64).ok_or_else(garbled)?;
        let (range, mut bytes, mut file) = (chunk.byte_range(), Vec::new(), self.file.lock().map_err(|_| garbled())?);
        file.seek(SeekFrom::Start(range.start)).map_err(Fault::unreadable)?;
        file.take(range.end.saturating_sub(range.start)).read_to_end(&mut bytes).map_err(Fault::unreadable)?;
        drop(file);
        let pages = PageReader::new(Cursor::new(bytes.into()), chunk, Vec::new(), usize::MAX);
        let (pages, kind) = (BasicDecompressor::new(pages, Vec::new()), &chunk.descriptor().descriptor.primitive_type);
        Ok(column_iter_to_arrays(vec![pages], vec![kind], field.clone(), Some(filter))?)
    }
}

/// Whether a text holds this lower-case word, in any letter case.
struct Holds(String);

impl Holds {
    fn is_true_of(&self, text: &str) -> bool {
        let word = self.0.as_bytes();
        match text.is_ascii() {
            true => text.as_bytes().windows(word.len().max(1)).any(|part| part.eq_ignore_ascii_case(word)),
            false => text.to_lowercase().contains(&self.0),
        }
    }
}

impl ParquetColumnExpr for Holds {
    fn evaluate_mut(&self, values: &dyn Array, found: &mut BitmapBuilder) {
        let Some(texts) = values.as_any().downcast_ref::<Utf8ViewArray>() else {
            return found.extend_constant(values.len(), true);
        };
        let mut last = ("", false);
        for text in texts.values_iter() {
            if text != last.0 {
                last = (text, self.is_true_of(text));
            }
            found.push(last.1);
        }
    }

    fn evaluate_null(&self) -> bool {
        false
    }

    fn as_specialized(&self) -> Option<&SpecializedParquetColumnExpr> {
        None
    }
}
