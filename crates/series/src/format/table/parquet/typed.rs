//! A decoded column, as cells.

use polars::prelude::*;
use polars_arrow::array::Int128Array;

use crate::format::stamp::Stamp;
use crate::format::table::cell::Cell;
use crate::format::zone::Zone;

pub(super) enum Typed {
    Text(StringChunked),
    Number(Float64Chunked),
    /// Ticks since 1970, and the ticks of a day.
    Time(Int64Chunked, i128, Zone),
}

/// None for a type that no series is made of, such as a list.
pub(super) fn decoded_as(kind: &ArrowDataType) -> Option<ArrowDataType> {
    use ArrowDataType::{Date32, Date64, Dictionary, LargeUtf8, Timestamp, Utf8, Utf8View};
    match kind {
        Utf8 | LargeUtf8 | Utf8View => Some(Utf8View),
        Dictionary(_, values, _) => decoded_as(values),
        _ => (kind.is_numeric() || matches!(kind, Timestamp(..) | Date32 | Date64))
            .then(|| kind.clone()),
    }
}

impl Typed {
    pub fn new(field: &ArrowField, arrays: Vec<ArrayRef>) -> PolarsResult<Self> {
        if let ArrowDataType::Decimal(_, scale) = field.dtype {
            let digits = arrays
                .iter()
                .filter_map(|array| array.as_any().downcast_ref::<Int128Array>())
                .flatten();
            return Ok(Self::Number(
                digits
                    .map(|x| Some(*x? as f64 / 10f64.powi(scale as i32)))
                    .collect(),
            ));
        }
        let column = Series::try_from((field, arrays))?.rechunk();
        let ticks = || {
            Ok::<_, PolarsError>(
                column
                    .to_physical_repr()
                    .cast(&DataType::Int64)?
                    .i64()?
                    .clone(),
            )
        };
        Ok(match column.dtype() {
            DataType::Datetime(unit, zone) => {
                let per_second = match unit {
                    TimeUnit::Nanoseconds => 1_000_000_000,
                    TimeUnit::Microseconds => 1_000_000,
                    TimeUnit::Milliseconds => 1_000,
                };
                Self::Time(
                    ticks()?,
                    86_400 * per_second,
                    if zone.is_some() {
                        Zone::Offset(0)
                    } else {
                        Zone::Unsaid
                    },
                )
            }
            DataType::Date => Self::Time(ticks()?, 1, Zone::Unsaid),
            DataType::String => Self::Text(column.str()?.clone()),
            _ => Self::Number(column.cast(&DataType::Float64)?.f64()?.clone()),
        })
    }

    pub fn cell(&self, row: usize) -> Cell<'_> {
        let cell = match self {
            Self::Text(texts) => Some(Cell::text(texts.get(row))),
            Self::Number(numbers) => numbers.get(row).map(Cell::Number),
            Self::Time(ticks, per_day, zone) => ticks.get(row).and_then(|ticks| {
                Stamp::from_seconds(
                    i64::try_from(i128::from(ticks) * 86_400 / per_day).ok()?,
                    *zone,
                )
                .map(Cell::Time)
            }),
        };
        cell.unwrap_or(Cell::Text(""))
    }
}
