//! Files and replies → series.

pub(crate) mod charts;
pub(crate) mod codes;
pub(crate) mod collect;
pub(crate) mod document;
pub(crate) mod encoding;
mod ending;
mod local;
pub(crate) mod name;
mod number;
mod period;
pub(crate) mod read;
mod reading;
pub(crate) mod records;
mod small;
pub(crate) mod stamp;
pub(crate) mod steps;
pub(crate) mod stored;
mod table;
mod unit;
mod workbook;
pub(crate) mod zone;
