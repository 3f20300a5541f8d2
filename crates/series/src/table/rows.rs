//! A table's rows → series. What only the whole file settles (decimal mark, date order, zone) waits for its end.

use std::collections::{BTreeMap, HashMap};

use super::Cell;
use super::layout::Layout;
use super::unit::Unit;
use crate::collect::Collector;
use crate::error::{Fault, shown};
use crate::name::Name;
use crate::number::{self, Evidence, Number};
use crate::stamp::Stamp;
use crate::zone::{self, Reading, Zone};
use crate::{DateOrder, DecimalMark, Series, entsoe};

#[derive(Clone, Copy)]
struct Row {
    stamp: Stamp,
    line: usize,
    published: i64,
}

struct Value {
    row: u32,
    /// The mark that may separate thousands.
    open: Option<DecimalMark>,
    mega: f64,
}

pub(super) struct Rows<'a, 'b> {
    pub layout: Layout,
    pub collector: &'a mut Collector<'b>,
    /// By the labels of a row: each wanted value column, and its series.
    wanted: HashMap<String, Vec<(usize, usize)>>,
    key: String,
    rows: Vec<Row>,
    /// By series, with whether it is energy.
    values: BTreeMap<usize, (bool, Vec<Value>)>,
    decimals: Evidence,
    /// The first line that cannot be read day first, that cannot be read month first, and that reads both ways.
    dates: [Option<usize>; 3],
    /// A row without a time. It is a footer if no data follows.
    stray: Option<Fault>,
}

impl<'a, 'b> Rows<'a, 'b> {
    pub fn new(layout: Layout, collector: &'a mut Collector<'b>) -> Self {
        let (wanted, key, rows, values, decimals) = Default::default();
        Self {
            layout,
            collector,
            wanted,
            key,
            rows,
            values,
            decimals,
            dates: [None; 3],
            stray: None,
        }
    }

    /// Learns the file's conventions and names from a row, whichever series it belongs to.
    pub fn study(&mut self, line: usize, cells: &[Cell]) -> Result<(), Fault> {
        let cell = |c: usize| cells.get(c).copied().unwrap_or(Cell::Text(""));
        if let Some(stamp) = cell(self.layout.time).stamp(true) {
            self.note_date(stamp, line);
            self.find_wanted(&cell)?;
            for value in &self.layout.values {
                if let Cell::Text(text) = cell(value.column) {
                    self.decimals.add(
                        number::parse(text)
                            .filter(|n| matches!(n, Number::Certain(_, Some(_))))
                            .unwrap_or(Number::Missing),
                        line,
                    );
                }
            }
        }
        Ok(())
    }

    /// Leaves the row's key in `self.key`.
    fn find_wanted<'c>(&mut self, cell: &impl Fn(usize) -> Cell<'c>) -> Result<(), Fault> {
        self.key.clear();
        self.layout
            .labels
            .iter()
            .for_each(|&c| self.key.extend([&cell(c).to_text(), "\0"]));
        if !self.wanted.contains_key(&self.key) {
            let mut wanted = Vec::new();
            for (v, value) in self.layout.values.iter().enumerate() {
                let name =
                    Name::new(std::iter::once(value.label.as_str()).chain(self.key.split('\0')));
                wanted.extend(self.collector.register(name)?.map(|place| (v, place)));
            }
            self.wanted.insert(self.key.clone(), wanted);
        }
        Ok(())
    }

    fn note_date(&mut self, stamp: Stamp, line: usize) {
        let first =
            match [DateOrder::DayFirst, DateOrder::MonthFirst].map(|order| stamp.wall(order)) {
                [None, _] => &mut self.dates[0],
                [_, None] => &mut self.dates[1],
                [a, b] if a != b && !stamp.is_dotted => &mut self.dates[2],
                _ => return,
            };
        first.get_or_insert(line);
    }

    pub fn add<'c>(&mut self, line: usize, cell: impl Fn(usize) -> Cell<'c>) -> Result<(), Fault> {
        let layout = &self.layout;
        let stamp = match layout.clock {
            Some(clock) => Stamp::parse(&format!(
                "{} {}",
                cell(layout.time).to_text(),
                cell(clock).to_text()
            )),
            None => cell(layout.time).stamp(true),
        };
        let Some(mut stamp) = stamp else {
            return self.without_time(line, &cell);
        };
        if let Some(fault) = self.stray.take() {
            return Err(fault);
        }
        stamp.zone = if stamp.zone == Zone::Unsaid {
            layout.zone
        } else {
            stamp.zone
        };
        stamp.seconds = layout
            .resolution
            .and_then(|c| entsoe::resolution_seconds(&cell(c).to_text()))
            .unwrap_or(stamp.seconds);
        self.note_date(stamp, line);
        self.find_wanted(&cell)?;
        let (layout, wanted) = (&self.layout, &self.wanted[&self.key]);
        if wanted.is_empty() {
            return Ok(());
        }
        self.collector
            .reserve(wanted.len())
            .map_err(|fault| Fault {
                line: Some(line),
                ..fault
            })?;
        let own_unit = layout
            .unit
            .map(|c| cell(c).to_text())
            .filter(|text| !text.is_empty())
            .map(|text| {
                Unit::parse(&text).ok_or_else(|| {
                    Fault::at(
                        line,
                        format!(
                            "`{}` is not a unit of power; use kW, MW or GW",
                            shown(&text, 40)
                        ),
                    )
                })
            });
        let own_unit = own_unit.transpose()?;
        for &(v, place) in wanted {
            let column = &layout.values[v];
            let number = read_number(cell(column.column), &layout.headers[column.column], line)?;
            let (value, open) = match number {
                Number::Missing => (f64::NAN, None),
                Number::Certain(value, _) => (value, None),
                Number::Either(value, mark) => (value, Some(mark)),
            };
            let unit = own_unit.or(column.unit).unwrap_or(Unit::MW);
            self.decimals.add(number, line);
            let values = &mut self
                .values
                .entry(place)
                .or_insert((unit.is_energy, Vec::new()))
                .1;
            values.push(Value {
                row: self.rows.len() as u32,
                open,
                mega: unit.to_mega(value),
            });
        }
        let published = layout
            .published
            .and_then(|c| cell(c).stamp(true)?.wall(DateOrder::DayFirst))
            .unwrap_or(0);
        self.rows.push(Row {
            stamp,
            line,
            published,
        });
        Ok(())
    }

    fn without_time<'c>(
        &mut self,
        line: usize,
        cell: &impl Fn(usize) -> Cell<'c>,
    ) -> Result<(), Fault> {
        let (layout, text) = (&self.layout, cell(self.layout.time).to_text());
        let is_header = layout
            .values
            .iter()
            .all(|value| cell(value.column).to_text() == layout.headers[value.column]);
        if is_header
            || (text.is_empty()
                && layout
                    .values
                    .iter()
                    .all(|value| cell(value.column).is_empty()))
        {
            return Ok(());
        }
        let fault = Fault::at(
            line,
            format!(
                "`{}` is not a time; write it like 2024-01-31T13:00:00Z, or remove the row",
                shown(&text, 60)
            ),
        );
        if text.starts_with(|c: char| c.is_ascii_digit()) && text.contains([':', '-', '/', '.']) {
            return Err(fault);
        }
        self.stray.get_or_insert(fault);
        Ok(())
    }

    fn date_order(&self) -> Result<DateOrder, Fault> {
        match (self.collector.options.date_order, self.dates) {
            (_, [Some(a), Some(b), _]) => Err(Fault::at(
                a.max(b),
                format!(
                    "line {a} has the month first and line {b} the day; write all dates one way"
                ),
            )),
            (Some(DateOrder::DayFirst), [Some(line), ..])
            | (Some(DateOrder::MonthFirst), [_, Some(line), _]) => Err(Fault::at(
                line,
                "this date is not in the order that `date_order` names; correct that key",
            )),
            (Some(order), _) => Ok(order),
            (_, [Some(_), ..]) => Ok(DateOrder::MonthFirst),
            (_, [_, None, Some(line)]) if !self.layout.is_entsoe => Err(Fault::at(
                line,
                "this date may have the day or the month first; set `date_order` to \"day-first\" or \"month-first\"",
            )),
            _ => Ok(DateOrder::DayFirst),
        }
    }

    pub fn finish(self, has_semicolons: bool) -> Result<(), Fault> {
        let options = self.collector.options;
        let (order, decimal) = (
            self.date_order()?,
            self.decimals.decide(options.decimal, has_semicolons)?,
        );
        for (place, (is_energy, values)) in self.values {
            let reading = |value: &Value| {
                let Row {
                    stamp,
                    line,
                    published,
                } = self.rows[value.row as usize];
                let mw = if value.open.is_some_and(|mark| mark != decimal) {
                    (value.mega * 1e12).round() / 1e9
                } else {
                    value.mega
                };
                Some(Reading {
                    time: stamp.wall(order)?,
                    zone: stamp.zone,
                    seconds: stamp.seconds,
                    mw,
                    line,
                    updated: published,
                })
            };
            let mut readings: Vec<Reading> = values.iter().filter_map(reading).collect();
            let mut notes = zone::to_utc(&mut readings, options.timezone)?;
            notes.extend(self.stray.iter().filter_map(|stray| {
                Some(format!(
                    "line {} and those after it have no time, and are skipped",
                    stray.line?
                ))
            }));
            let published = readings.iter().map(|r| r.updated).max().unwrap_or(0);
            self.collector.add(
                place,
                published,
                Series {
                    notes,
                    ..Series::from_readings(readings, is_energy)?
                },
            );
        }
        Ok(())
    }
}

fn read_number(cell: Cell, header: &str, line: usize) -> Result<Number, Fault> {
    let number = match cell {
        Cell::Number(x) if x.is_nan() => Some(Number::Missing),
        Cell::Number(x) => Some(Number::Certain(x, None)),
        Cell::Text(text) => number::parse(text),
        Cell::Time(_) => None,
    };
    let is_sound = |number: &Number| !matches!(number, Number::Certain(x, _) if x.abs() > 1e15);
    number.filter(is_sound).ok_or_else(|| {
        let (text, header) = (shown(&cell.to_text(), 40), shown(header, 80));
        Fault::at(
            line,
            format!(
                "`{text}` in column `{header}` is not a number; correct it, or leave the cell empty"
            ),
        )
    })
}
