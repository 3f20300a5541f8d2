//! The JSON replies of Energy-Charts.

use std::io::{BufReader, Read};

use serde::Deserialize;

use super::collect::Collector;
use super::name::Name;
use super::reading::{Reading, into_series};
use super::zone::{Pass, Zone};
use crate::Series;
use crate::error::{Fault, shown};

const MOST_BYTES: u64 = 256 << 20;
/// From 1970 to 2200.
const TIMES: std::ops::Range<i64> = 0..7_258_118_400;

#[derive(Deserialize)]
struct Json {
    unix_seconds: Vec<i64>,
    production_types: Option<Vec<Measured>>,
    forecast_values: Option<Vec<Option<f64>>>,
    production_type: Option<String>,
    forecast_type: Option<String>,
    deprecated: Option<bool>,
}

#[derive(Deserialize)]
struct Measured {
    name: String,
    data: Vec<Option<f64>>,
}

pub(crate) struct ChartsReply {
    pub series: Vec<Series>,
    pub is_deprecated: bool,
}

pub(crate) fn read_reply(source: impl Read) -> Result<ChartsReply, Fault> {
    let unknown = |cause: &dyn std::fmt::Display| {
        Fault::new(format!(
            "is JSON, but no whole reply of Energy-Charts' public_power or public_power_forecast ({}); save it again",
            shown(&cause.to_string(), 200)
        ))
    };
    let json: Json = serde_json::from_reader(BufReader::new(source.take(MOST_BYTES)))
        .map_err(|cause| unknown(&cause))?;
    let columns = match (json.production_types, json.forecast_values) {
        (Some(measured), _) => measured,
        (None, Some(data)) => {
            let subject = json.production_type.unwrap_or_default().replace('_', " ");
            let kind = json.forecast_type.unwrap_or_else(|| "forecast".into());
            vec![Measured {
                name: format!("{subject} {kind}"),
                data,
            }]
        }
        (None, None) => return Err(unknown(&"it has no values")),
    };
    if !json.unix_seconds.iter().all(|time| TIMES.contains(time)) {
        return Err(unknown(&"a time is not in seconds since 1970"));
    }
    // The shares are in percent.
    let powers = columns
        .into_iter()
        .filter(|column| !column.name.to_lowercase().contains("share"));
    Ok(ChartsReply {
        series: powers
            .map(|column| series(&json.unix_seconds, column))
            .collect::<Result<_, _>>()?,
        is_deprecated: json.deprecated == Some(true),
    })
}

pub(super) fn read_file(source: impl Read, collector: &mut Collector) -> Result<(), Fault> {
    for series in read_reply(source)?.series {
        if let Some(place) = collector.register(Name::new([&series.name]))? {
            collector.reserve(series.points.len())?;
            collector.add(place, 0, series);
        }
    }
    Ok(())
}

fn series(times: &[i64], column: Measured) -> Result<Series, Fault> {
    if column.data.len() != times.len() {
        let (name, values) = (shown(&column.name, 80), column.data.len());
        return Err(Fault::new(format!(
            "has {values} values of `{name}` for {} times; save it again",
            times.len()
        )));
    }
    let reading = |(&time, mw): (&i64, Option<f64>)| Reading {
        time,
        zone: Zone::Offset(0),
        pass: Pass::Unsaid,
        seconds: 0,
        mw: mw.unwrap_or(f64::NAN),
        line: 1,
        updated: 0,
    };
    let readings = times.iter().zip(column.data).map(reading).collect();
    Ok(Series {
        name: column.name,
        ..into_series(readings, false)?
    })
}
