//! Finds the rows of a row group whose names hold the needed words, mostly in the pages' dictionaries, and decodes
//! only those.

use std::sync::Arc;

use polars_arrow::array::{Array, Utf8ViewArray};
use polars_arrow::bitmap::{Bitmap, BitmapBuilder};
use polars_arrow::datatypes::ArrowDataType;
use polars_parquet::read::expr::{ParquetColumnExpr, SpecializedParquetColumnExpr};
use polars_parquet::read::{Filter, PredicateFilter, RowGroupMetadata};

use super::columns::{Columns, Piece};
use super::{garbled, guarded};
use crate::error::Fault;

const PIECE_CELLS: usize = 1_000_000;

pub(super) struct Sieve<'a> {
    columns: Columns<'a>,
    labels: Vec<usize>,
    words: Vec<Arc<Holds>>,
}

impl<'a> Sieve<'a> {
    pub fn new(columns: Columns<'a>, labels: Vec<usize>, words: Vec<String>) -> Self {
        let can_sift = !labels.is_empty()
            && labels
                .iter()
                .all(|&c| columns.fields[c].dtype == ArrowDataType::Utf8View);
        let words = words
            .into_iter()
            .filter(|_| can_sift)
            .map(|word| Arc::new(Holds(word)))
            .collect();
        Self {
            columns,
            labels,
            words,
        }
    }

    pub fn pieces(&self, group: &RowGroupMetadata) -> impl Iterator<Item = Result<Piece, Fault>> {
        let (mut left, fault) = guarded(|| self.wanted(group))
            .map_or_else(|fault| (Bitmap::new(), Some(fault)), |all| (all, None));
        let (length, mut start) = (PIECE_CELLS.div_ceil(self.columns.fields.len()), 0);
        let pieces = std::iter::from_fn(move || {
            let count = left.true_idx_iter().take(length).last()? + 1;
            let mut mask = BitmapBuilder::with_capacity(group.num_rows());
            mask.extend_constant(start, false);
            mask.extend_from_bitmap(&left.clone().sliced(0, count));
            left.slice(count, left.len() - count);
            mask.extend_constant(left.len(), false);
            start += count;
            Some(guarded(|| self.columns.piece(group, mask.freeze())))
        });
        fault.map(Err).into_iter().chain(pieces)
    }

    fn wanted(&self, group: &RowGroupMetadata) -> Result<Bitmap, Fault> {
        let mut wanted = Bitmap::new_with_value(true, group.num_rows());
        for word in &self.words {
            let mut found = Bitmap::new_with_value(false, group.num_rows());
            for &label in self.labels.iter().filter(|_| wanted.set_bits() > 0) {
                let filter = Filter::Predicate(PredicateFilter {
                    predicate: word.clone(),
                    include_values: false,
                });
                let holding = Some(self.columns.decode(group, label, filter)?.1)
                    .filter(|rows| rows.len() == found.len());
                found = &found | &holding.ok_or_else(garbled)?;
            }
            wanted = &wanted & &found;
        }
        Ok(wanted)
    }
}

/// Whether a text holds this lower-case word, in any letter case.
struct Holds(String);

impl Holds {
    fn is_true_of(&self, text: &str) -> bool {
        let word = self.0.as_bytes();
        match text.is_ascii() {
            true => text
                .as_bytes()
                .windows(word.len().max(1))
                .any(|part| part.eq_ignore_ascii_case(word)),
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
