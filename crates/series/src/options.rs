use chrono_tz::Tz;

/// How to read 01/02/2024.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DateOrder {
    /// The first of February.
    DayFirst,
    /// The second of January.
    MonthFirst,
}

/// How to read 1,234 and 1.234.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DecimalMark {
    /// Commas separate thousands.
    Point,
    /// Points separate thousands.
    Comma,
}

/// Which end of its interval a time gives.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum TimeMarks {
    /// 01:00 is the hour from 01:00.
    Start,
    /// 01:00 is the hour until 01:00.
    End,
}

/// Settles what a file leaves open.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct ReadOptions {
    /// For times without a zone; UTC by default.
    pub timezone: Option<Tz>,
    /// By default it is worked out from the file.
    pub date_order: Option<DateOrder>,
    /// By default it is worked out from the file.
    pub decimal: Option<DecimalMark>,
    /// By default it is the start, unless the file shows that it is the end.
    pub time_marks: Option<TimeMarks>,
}
