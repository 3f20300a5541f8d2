//! Decodes chosen rows of a file's columns.

use std::fs::File;
use std::io::{Cursor, Read, Seek, SeekFrom};
use std::sync::Mutex;

use polars::prelude::{ArrayRef, ArrowField, ArrowSchema};
use polars_arrow::bitmap::Bitmap;
use polars_parquet::read::{
    BasicDecompressor, Filter, PageReader, RowGroupMetadata, column_iter_to_arrays,
};

use super::garbled;
use super::typed::{Typed, decoded_as};
use crate::error::Fault;

pub(super) struct Columns<'a> {
    file: Mutex<&'a File>,
    pub fields: Vec<ArrowField>,
}

/// Some rows of a group: where they are in it, and their values.
pub(super) struct Piece {
    pub mask: Bitmap,
    pub columns: Vec<Typed>,
}

impl<'a> Columns<'a> {
    pub fn new(file: &'a File, schema: &ArrowSchema) -> Self {
        let usable = |field: &ArrowField| {
            Some(ArrowField::new(
                field.name.clone(),
                decoded_as(&field.dtype)?,
                true,
            ))
        };
        Self {
            file: Mutex::new(file),
            fields: schema.iter_values().filter_map(usable).collect(),
        }
    }

    /// The file's first rows.
    pub fn head(&self, groups: &[RowGroupMetadata], mut rows: usize) -> Result<Vec<Piece>, Fault> {
        let mut pieces = Vec::new();
        for group in groups {
            let count = rows.min(group.num_rows());
            if count > 0 {
                let mut mask = Bitmap::new_zeroed(group.num_rows()).make_mut();
                (0..count).for_each(|row| mask.set(row, true));
                pieces.push(self.piece(group, mask.freeze())?);
            }
            rows -= count;
        }
        Ok(pieces)
    }

    pub fn piece(&self, group: &RowGroupMetadata, mask: Bitmap) -> Result<Piece, Fault> {
        let column = |(c, field)| {
            let arrays = self.decode(group, c, Filter::Mask(mask.clone()))?.0;
            let is_whole = arrays.iter().map(|array| array.len()).sum::<usize>() == mask.set_bits();
            if is_whole {
                Ok(Typed::new(field, arrays)?)
            } else {
                Err(garbled())
            }
        };
        Ok(Piece {
            columns: self
                .fields
                .iter()
                .enumerate()
                .map(column)
                .collect::<Result<_, _>>()?,
            mask,
        })
    }

    /// The values, and the rows for which a predicate holds.
    pub fn decode(
        &self,
        group: &RowGroupMetadata,
        column: usize,
        filter: Filter,
    ) -> Result<(Vec<ArrayRef>, Bitmap), Fault> {
        let field = &self.fields[column];
        let chunk = group
            .columns_under_root_iter(&field.name)
            .and_then(|mut chunks| chunks.next());
        let chunk = chunk
            .filter(|chunk| chunk.num_values() == group.num_rows() as i64)
            .ok_or_else(garbled)?;
        let (range, mut bytes, mut file) = (
            chunk.byte_range(),
            Vec::new(),
            self.file.lock().map_err(|_| garbled())?,
        );
        file.seek(SeekFrom::Start(range.start))
            .map_err(Fault::unreadable)?;
        file.take(range.end.saturating_sub(range.start))
            .read_to_end(&mut bytes)
            .map_err(Fault::unreadable)?;
        drop(file);
        let pages = PageReader::new(Cursor::new(bytes.into()), chunk, Vec::new(), usize::MAX);
        let (pages, kind) = (
            BasicDecompressor::new(pages, Vec::new()),
            &chunk.descriptor().descriptor.primitive_type,
        );
        Ok(column_iter_to_arrays(
            vec![pages],
            vec![kind],
            field.clone(),
            Some(filter),
        )?)
    }
}
