//! The smaller commands. Each gives the text that is printed.

pub mod apply;
pub mod fetch;
pub mod forecast;
pub mod inspect;
mod measurements;
pub mod merge;
pub mod reading;
