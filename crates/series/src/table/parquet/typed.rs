//! A decoded column, as cells.

use polars::prelude::*;

use crate::stamp::Stamp;
use crate::table::Cell;
use crate::zone::Zone;

pub(super) enum Typed {
    Text(StringChunked),
    Number(Float64Chunked),
    /// Ticks since 1970, and the ticks of a day.
    Time(Int64Chunked, i128, Zone),
}

impl Typed {
    /// None for a type that no series is made of, such as a list.
    pub fn new(column: &Column) -> PolarsResult<Option<Self>> {
        let ticks = || Ok::<_, PolarsError>(column.to_physical_repr().cast(&DataType::Int64)?.i64()?.clone());
        Ok(Some(match column.dtype() {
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
            _ => return Ok(None),
        }))
    }

    pub fn cell(&self, row: usize) -> Cell<'_> {
        let cell = match self {
            Self::Text(texts) => Some(Cell::text(texts.get(row))),
            Self::Number(numbers) => numbers.get(row).map(Cell::Number),
            Self::Time(ticks, per_day, zone) => ticks.get(row).and_then(|ticks| {
                Stamp::from_seconds(i64::try_from(i128::from(ticks) * 86_400 / per_day).ok()?, *zone).map(Cell::Time)
            }),
        };
        cell.unwrap_or(Cell::Text(""))
    }
}
