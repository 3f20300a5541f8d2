//! The API's XML documents.

use std::collections::BTreeMap;
use std::io::{self, BufRead, Read};

use quick_xml::events::Event;

use crate::error::{Fault, shown};
use crate::format::codes::{area_name, production_type_name};
use crate::format::collect::Collector;
use crate::format::encoding;
use crate::format::name::Name;
use crate::format::reading::{Reading, into_series};
use crate::format::stamp::{Stamp, resolution_seconds};
use crate::format::zone::{Pass, Zone};
use crate::{DateOrder, limits};

/// Counts lines, and refuses one piece of XML that never ends.
struct Watched<R> {
    inner: R,
    line: usize,
    piece_bytes: usize,
}

impl<R: BufRead> Read for Watched<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.inner.read(out)
    }
}

impl<R: BufRead> BufRead for Watched<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.piece_bytes > limits::LINE_BYTES {
            return Err(io::Error::other(format!(
                "one tag or text is longer than {} MB",
                limits::LINE_BYTES >> 20
            )));
        }
        self.inner.fill_buf()
    }

    fn consume(&mut self, count: usize) {
        if count > 0 {
            self.line += self.inner.fill_buf().map_or(0, |bytes| {
                bytes.iter().take(count).filter(|&&b| b == b'\n').count()
            });
        }
        self.piece_bytes += count;
        self.inner.consume(count);
    }
}

pub(crate) fn read_document(source: impl BufRead, collector: &mut Collector) -> Result<(), Fault> {
    let mut reader = quick_xml::Reader::from_reader(Watched {
        inner: source,
        line: 1,
        piece_bytes: 0,
    });
    reader.config_mut().expand_empty_elements = true;
    let (mut buffer, mut path, mut text) = (Vec::new(), Vec::<String>::new(), String::new());
    let mut document = Document::default();
    loop {
        buffer.clear();
        reader.get_mut().piece_bytes = text.len();
        let event = reader.read_event_into(&mut buffer);
        let line = reader.get_ref().line;
        match event.map_err(|cause| Fault {
            line: Some(line),
            ..Fault::unreadable(cause)
        })? {
            Event::Start(tag) => {
                path.push(encoding::narrow(tag.local_name().as_ref()).into_owned());
                check_place(&path).map_err(|message| Fault::at(line, message))?;
                text.clear();
            }
            Event::Text(part) => text += &encoding::narrow(&part),
            Event::CData(part) => text += &encoding::narrow(&part),
            Event::GeneralRef(name) => {
                let escaped = format!("&{};", encoding::narrow(&name));
                let unknown = |_| {
                    Fault::at(
                        line,
                        format!(
                            "the entity `{}` is not expanded; write its text",
                            shown(&escaped, 40)
                        ),
                    )
                };
                text += &quick_xml::escape::unescape(&escaped).map_err(unknown)?;
            }
            Event::End(_) => {
                let name = path.pop().unwrap_or_default();
                let parent = path.last().map_or("", String::as_str);
                document
                    .close((parent, &name), text.trim(), line, collector)
                    .map_err(|fault| Fault {
                        line: Some(line),
                        ..fault
                    })?;
                text.clear();
            }
            Event::DocType(_) => {
                return Err(Fault::at(
                    line,
                    "has a DOCTYPE, which ENTSO-E's documents do not; it may be an error page, so get it again",
                ));
            }
            Event::Eof if path.is_empty() && document.is_whole => {
                return document.finish(collector);
            }
            Event::Eof => return Err(Fault::at(line, "the document is cut short; get it again")),
            _ => {}
        }
    }
}

fn check_place(path: &[String]) -> Result<(), String> {
    match path {
        _ if path.len() > limits::XML_DEPTH => Err(format!(
            "elements are nested more than {} deep; give a reply of the API",
            limits::XML_DEPTH
        )),
        [root]
            if !["GL_MarketDocument", "Acknowledgement_MarketDocument"]
                .contains(&root.as_str()) =>
        {
            Err(format!(
                "`{}` is not a document of generation or load; give a GL_MarketDocument",
                shown(root, 60)
            ))
        }
        _ => Ok(()),
    }
}

#[derive(Default)]
struct Document {
    is_whole: bool,
    kind: String,
    process: String,
    created: i64,
    reason: (String, String),
    series: TimeSeries,
    period: Period,
    point: (Option<usize>, Option<f64>),
    readings: BTreeMap<usize, Vec<Reading>>,
}

#[derive(Default)]
struct TimeSeries {
    area: String,
    is_outgoing: bool,
    production_type: String,
    unit: [String; 2],
    /// Curve type A03 leaves out a point that repeats the last.
    repeats: bool,
    periods: Vec<Period>,
}

#[derive(Default)]
struct Period {
    start: Option<i64>,
    end: Option<i64>,
    seconds: Option<u32>,
    /// Position, MW and line.
    points: Vec<(usize, f64, usize)>,
}

fn utc(text: &str) -> Option<i64> {
    let stamp = Stamp::parse(text)?;
    Some(
        stamp.wall(DateOrder::DayFirst)?
            - if let Zone::Offset(east) = stamp.zone {
                i64::from(east)
            } else {
                0
            },
    )
}

impl Document {
    fn close(
        &mut self,
        place: (&str, &str),
        text: &str,
        line: usize,
        collector: &mut Collector,
    ) -> Result<(), Fault> {
        let bad = || {
            Fault::new(format!(
                "`{}` is not a valid {}; get the document again",
                shown(text, 40),
                place.1
            ))
        };
        match place {
            ("", _) => self.is_whole = true,
            ("GL_MarketDocument", "type") => self.kind = text.to_owned(),
            (_, "process.processType") => self.process = text.to_owned(),
            (_, "createdDateTime") => self.created = utc(text).unwrap_or(0),
            ("Reason", "code") => self.reason.0 = text.to_owned(),
            ("Reason", "text") => self.reason.1 = text.to_owned(),
            (_, "inBiddingZone_Domain.mRID") => {
                (self.series.area, self.series.is_outgoing) = (text.to_owned(), false)
            }
            (_, "outBiddingZone_Domain.mRID") if self.series.area.is_empty() => {
                (self.series.area, self.series.is_outgoing) = (text.to_owned(), true)
            }
            (_, "psrType") => self.series.production_type = text.to_owned(),
            ("PowerSystemResources", "name") => self.series.unit[0] = text.to_owned(),
            ("PowerSystemResources", "mRID") => self.series.unit[1] = text.to_owned(),
            (_, "quantity_Measure_Unit.name") if text != "MAW" => {
                return Err(Fault::new(format!(
                    "has the unit `{}`; give a document in MAW",
                    shown(text, 20)
                )));
            }
            (_, "curveType") => self.series.repeats = text == "A03",
            ("timeInterval", "start") => self.period.start = Some(utc(text).ok_or_else(bad)?),
            ("timeInterval", "end") => self.period.end = Some(utc(text).ok_or_else(bad)?),
            ("Period", "resolution") => {
                self.period.seconds = Some(resolution_seconds(text).ok_or_else(bad)?)
            }
            ("Point", "position") => self.point.0 = Some(text.parse().map_err(|_| bad())?),
            ("Point", "quantity") => {
                self.point.1 = Some(
                    text.parse()
                        .ok()
                        .filter(|x: &f64| x.abs() < 1e15)
                        .ok_or_else(bad)?,
                )
            }
            (_, "Point") => match std::mem::take(&mut self.point) {
                (Some(position), Some(mw)) => self.period.points.push((position, mw, line)),
                _ => {
                    return Err(Fault::new(
                        "a Point lacks its position or quantity; get the document again",
                    ));
                }
            },
            (_, "Period") => self.series.periods.push(std::mem::take(&mut self.period)),
            (_, "TimeSeries") => self.close_series(collector)?,
            _ => {}
        }
        Ok(())
    }

    fn close_series(&mut self, collector: &mut Collector) -> Result<(), Fault> {
        let series = std::mem::take(&mut self.series);
        let when = match self.process.as_str() {
            "A16" => "actual",
            "A01" => "day-ahead forecast",
            "A40" => "intraday forecast",
            "A18" => "current forecast",
            other => other,
        };
        let what = if self.kind == "A65" {
            "load"
        } else if series.is_outgoing {
            "consumption"
        } else {
            "generation"
        };
        let [unit, code] = series.unit.each_ref().map(String::as_str);
        let labels = [
            area_name(&series.area),
            production_type_name(&series.production_type),
            unit,
            code,
            &format!("{when} {what}"),
        ];
        let Some(place) = collector.register(Name::new(labels))? else {
            return Ok(());
        };
        for mut period in series.periods {
            let (Some(start), Some(end), Some(seconds)) =
                (period.start, period.end, period.seconds)
            else {
                return Err(Fault::new(
                    "a Period lacks its interval or resolution; get the document again",
                ));
            };
            let count =
                usize::try_from((end - start + i64::from(seconds) - 1) / i64::from(seconds))
                    .unwrap_or(0);
            period.points.sort_by_key(|point| point.0);
            for (i, &(position, mw, line)) in period.points.iter().enumerate() {
                let next = period.points.get(i + 1).map_or(count + 1, |next| next.0);
                if position == 0 || position.max(next - 1) > count {
                    return Err(Fault::new(format!(
                        "the Point at line {line} or the next lies outside its Period; get the document again"
                    )));
                }
                let positions = position - 1..if series.repeats { next - 1 } else { position };
                collector.reserve(positions.len())?;
                let reading = |k: usize| Reading {
                    time: start + k as i64 * i64::from(seconds),
                    zone: Zone::Offset(0),
                    pass: Pass::Unsaid,
                    seconds,
                    mw,
                    line,
                    updated: 0,
                };
                self.readings
                    .entry(place)
                    .or_default()
                    .extend(positions.map(reading));
            }
        }
        Ok(())
    }

    fn finish(self, collector: &mut Collector) -> Result<(), Fault> {
        if !self.reason.0.is_empty() && self.kind.is_empty() {
            collector.excuse = Some(format!(
                "ENTSO-E sent no data: {}",
                shown(&self.reason.1, 300)
            ));
        }
        for (place, mut readings) in self.readings {
            // Within a document, a later TimeSeries revises an earlier one.
            readings
                .iter_mut()
                .zip(0..)
                .for_each(|(reading, order)| reading.updated = order);
            collector.add(place, self.created, into_series(readings, false)?);
        }
        Ok(())
    }
}
