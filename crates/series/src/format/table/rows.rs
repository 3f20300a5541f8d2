//! A table's rows → series. What only the whole file settles (decimal mark, date order, zone) waits for its end.

use std::collections::{BTreeMap, HashMap};

use super::cell::Cell;
use super::layout::Layout;
use super::times::TimeEvidence;
use super::timing::When;
use crate::error::{Fault, shown};
use crate::format::collect::Collector;
use crate::format::name::Name;
use crate::format::number::{self, Evidence, Number};
use crate::format::reading::into_series;
use crate::format::unit::Unit;
use crate::{DateOrder, DecimalMark, Series};

#[derive(Clone, Copy)]
struct Row {
    when: When,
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
    times: TimeEvidence,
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
            times: TimeEvidence::default(),
            stray: None,
        }
    }

    /// Learns the file's conventions and names from a row, whichever series it belongs to.
    pub fn study(&mut self, line: usize, cells: &[Cell]) -> Result<(), Fault> {
        let cell = |c: usize| cells.get(c).copied().unwrap_or(Cell::Text(""));
        let Some(when) = self.layout.timing.when(&cell) else {
            return Ok(());
        };
        self.times.add(&when, line);
        self.find_wanted(&cell)?;
        for (v, value) in self.layout.values.iter().enumerate() {
            let Cell::Text(text) = cell(value.column) else {
                continue;
            };
            let number = number::parse(text).unwrap_or(Number::Missing);
            if self.layout.labels.is_empty() {
                self.decimals.follow(v, number, line);
            }
            if matches!(number, Number::Certain(_, Some(_))) {
                self.decimals.add(number, line);
            }
        }
        Ok(())
    }

    /// The words of the query that a wanted row must hold.
    pub fn needed_words(&self) -> Vec<String> {
        let labels = self.layout.values.iter().map(|value| value.label.clone());
        self.collector.query.needed_in_rows(
            &labels
                .chain(self.collector.sheet.clone())
                .collect::<Vec<_>>(),
        )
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
                let labels = std::iter::once(value.label.as_str()).chain(self.key.split('\0'));
                let name = Name::new(labels.chain(self.collector.sheet.as_deref()));
                wanted.extend(self.collector.register(name)?.map(|place| (v, place)));
            }
            self.wanted.insert(self.key.clone(), wanted);
        }
        Ok(())
    }

    pub fn add<'c>(&mut self, line: usize, cell: impl Fn(usize) -> Cell<'c>) -> Result<(), Fault> {
        let Some(when) = self.layout.timing.when(&cell) else {
            return self.without_time(line, &cell);
        };
        if let Some(fault) = self.stray.take() {
            return Err(fault);
        }
        self.times.add(&when, line);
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
            self.decimals
                .follow(layout.values.len() + place, number, line);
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
            .timing
            .published
            .and_then(|c| cell(c).stamp(true)?.wall(DateOrder::DayFirst))
            .unwrap_or(0);
        self.rows.push(Row {
            when,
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
        let (layout, text) = (&self.layout, self.layout.timing.text(cell));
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
        if text.starts_with(|c: char| c.is_ascii_digit())
            && (text.contains([':', '-', '/', '.'])
                || text.bytes().all(|b| b.is_ascii_digit() || b == b' ') && text.len() > 7)
        {
            return Err(fault);
        }
        self.stray.get_or_insert(fault);
        Ok(())
    }

    pub fn finish(self, has_semicolons: bool) -> Result<(), Fault> {
        let options = self.collector.options;
        let times = self
            .times
            .decide(&self.layout.timing, self.layout.is_library, options)?;
        let decimal = self.decimals.decide(options.decimal, has_semicolons)?;
        for (place, (is_energy, values)) in self.values {
            let reading = |value: &Value| {
                let row = &self.rows[value.row as usize];
                let is_thousands = value.open.is_some_and(|mark| mark != decimal);
                let mw = if is_thousands {
                    (value.mega * 1e12).round() / 1e9
                } else {
                    value.mega
                };
                times.reading(&row.when, row.line, mw, row.published)
            };
            let (mut readings, offsets): (Vec<_>, Vec<_>) =
                values.iter().filter_map(reading).unzip();
            let mut notes = times.settle(&mut readings, &offsets)?;
            let stray_line = self.stray.as_ref().and_then(|stray| stray.line);
            notes.extend(stray_line.map(|line| {
                format!("line {line} and those after it have no time, and are skipped")
            }));
            let published = readings.iter().map(|r| r.updated).max().unwrap_or(0);
            self.collector.add(
                place,
                published,
                Series {
                    notes,
                    ..into_series(readings, is_energy)?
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
