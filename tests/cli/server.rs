//! A stand-in for ENTSO-E and Energy-Charts on loopback. It checks each request, and answers from the shipped wind.

use std::collections::{HashMap, VecDeque};
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::Command;
use std::sync::{Arc, LazyLock, Mutex, MutexGuard};

use chrono::{DateTime, NaiveDateTime};
use serde_json::json;

use crate::support::*;

pub const TOKEN: &str = "token-for-the-tests-0123";
const BELGIUM: &str = "10YBE----------2";
pub const NO_DATA: &str = "<Acknowledgement_MarketDocument><Reason><code>999</code>\
    <text>No matching data found</text></Reason></Acknowledgement_MarketDocument>";

#[derive(Clone)]
pub enum Reply {
    Status(u16, String),
    /// Half of the right reply.
    Cut,
    Hang,
    /// HTTP 429, with so many seconds to wait.
    Wait(u32),
}

#[derive(Default)]
pub struct Shared {
    /// In hours since 1970. Later measurements are not published yet.
    pub now: i64,
    /// Added to each measurement.
    pub revision_mw: f64,
    /// Sent before any right reply.
    pub script: VecDeque<Reply>,
    /// The span of each request, in hours.
    pub spans: Vec<(i64, i64)>,
    /// The one unit that it knows; Northwind by default.
    pub unit: Option<&'static str>,
    /// A reply stops after so many, without a word.
    pub most_hours: Option<i64>,
    /// The hours in which Energy-Charts measured nothing.
    pub gap: std::ops::Range<i64>,
    /// The head of each request.
    pub heads: Vec<String>,
    faults: Vec<String>,
}

pub struct Server {
    pub url: String,
    shared: Arc<Mutex<Shared>>,
}

pub fn hours(time: &str) -> i64 {
    DateTime::parse_from_rfc3339(time).unwrap().timestamp() / 3600
}

pub fn wind_mw(hour: i64) -> f64 {
    static SHARES: LazyLock<Vec<f64>> = LazyLock::new(|| {
        let text = std::fs::read_to_string(root().join("data/wind/simbench_2016.csv")).unwrap();
        text.lines()
            .skip(2)
            .map(|line| line.split(',').nth(1).unwrap().parse().unwrap())
            .collect()
    });
    (2000.0
        * SHARES[(hour - hours("2015-12-31T23:00:00Z")).rem_euclid(SHARES.len() as i64) as usize])
        .round()
}

pub fn load_mw(hour: i64) -> f64 {
    (9000.0 + 900.0 * (hour as f64 * std::f64::consts::TAU / 24.0).sin()).round()
}

impl Server {
    pub fn start(now: &str) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let shared = Arc::new(Mutex::new(Shared {
            now: hours(now),
            ..Shared::default()
        }));
        let server = Self {
            url: format!("http://{}/api", listener.local_addr().unwrap()),
            shared: shared.clone(),
        };
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let shared = shared.clone();
                std::thread::spawn(move || serve(stream, &shared));
            }
        });
        server
    }

    pub fn state(&self) -> MutexGuard<'_, Shared> {
        self.shared.lock().unwrap()
    }

    pub fn now(&self) -> String {
        DateTime::from_timestamp(3600 * self.state().now, 0)
            .unwrap()
            .to_rfc3339()
    }

    pub fn reach<'a>(&self, command: &'a mut Command) -> &'a mut Command {
        command
            .env("ENTSOE_API_URL", &self.url)
            .env("ENERGY_CHARTS_API_URL", &self.url)
            .env("ENTSOE_API_TOKEN", TOKEN)
    }

    /// With this server's clock. The token must not show.
    pub fn run(&self, desk: &Desk, line: &str) -> Ran {
        let ran = Ran::of(self.reach(&mut desk.command(&format!("{line} --now {}", self.now()))));
        assert!(!ran.out.contains(TOKEN) && !ran.err.contains(TOKEN));
        assert_eq!(self.state().faults, [""; 0]);
        ran
    }
}

fn serve(mut stream: TcpStream, shared: &Mutex<Shared>) {
    let lines = BufReader::new(&stream).lines().map_while(Result::ok);
    let head: Vec<String> = lines.take_while(|line| !line.is_empty()).collect();
    let Some(first) = head.first() else { return };
    let mut state = shared.lock().unwrap();
    state.heads.push(head.join("\n"));
    let has_token = head
        .iter()
        .any(|line| line.eq_ignore_ascii_case(&format!("security_token: {TOKEN}")));
    let right = match first.contains("/public_power") {
        true => answer_as_charts(first, &state).filter(|_| !head.concat().contains(TOKEN)),
        false => answer(first, &mut state).filter(|_| has_token),
    };
    state.faults.extend(right.is_none().then(|| first.clone()));
    let (right, reply) = (right.unwrap_or_default(), state.script.pop_front());
    drop(state);
    let (status, body, sent) = match &reply {
        None => (200, &right, right.len()),
        Some(Reply::Status(status, body)) => (*status, body, body.len()),
        Some(Reply::Cut) => (200, &right, right.len() / 2),
        Some(Reply::Wait(seconds)) => {
            return drop(write!(
                stream,
                "HTTP/1.1 429 X\r\nRetry-After: {seconds}\r\nConnection: close\r\nContent-Length: 0\r\n\r\n"
            ));
        }
        Some(Reply::Hang) => return drop(stream.read(&mut [0])),
    };
    let _ = write!(
        stream,
        "HTTP/1.1 {status} X\r\nConnection: close\r\nContent-Length: {}\r\n\r\n{}",
        body.len(),
        &body[..sent]
    );
}

/// None if the request is not one that the service takes.
fn answer(request: &str, state: &mut Shared) -> Option<String> {
    let query = request.strip_prefix("GET /api?")?.split(' ').next()?;
    let mut given: HashMap<&str, &str> = query
        .split('&')
        .filter_map(|pair| pair.split_once('='))
        .collect();
    let mut take = |name| given.remove(name);
    let mut hour = |name| {
        Some(
            NaiveDateTime::parse_from_str(take(name)?, "%Y%m%d%H%M")
                .ok()?
                .and_utc()
                .timestamp()
                / 3600,
        )
    };
    let (from, to) = (hour("periodStart")?, hour("periodEnd")?);
    let (document, process) = (take("documentType")?, take("processType")?);
    let area = take(if document == "A65" {
        "outBiddingZone_Domain"
    } else {
        "in_Domain"
    })?;
    let kind = take("psrType");
    let is_sound = matches!(
        (document, process, kind),
        ("A75", "A16", Some("B18" | "B19"))
            | ("A69", "A01", Some("B18" | "B19"))
            | ("A65", "A16" | "A01", None)
            | ("A73", "A16", None | Some("B18"))
    );
    let longest = if document == "A73" { 24 } else { 28 * 24 };
    if !is_sound
        || !given.is_empty()
        || area.len() != BELGIUM.len()
        || !(1..=longest).contains(&(to - from))
    {
        return None;
    }
    state.spans.push((from, to));
    let end = to.min(match (document, process) {
        (_, "A01") => (state.now / 24 + 2) * 24,
        ("A73", _) => state.now - 5 * 24,
        _ => state.now,
    });
    let end = state.most_hours.map_or(end, |most| end.min(from + most));
    let mw = |hour: i64| match document {
        "A65" => load_mw(hour),
        "A69" => (wind_mw(hour - 3) + wind_mw(hour + 3) + wind_mw(hour + 900)) / 4.0 + 100.0,
        "A73" => wind_mw(hour) / 10.0,
        _ => wind_mw(hour) + state.revision_mw,
    };
    let point = |hour| {
        format!(
            "<Point><position>{}</position><quantity>{}</quantity></Point>",
            hour - from + 1,
            mw(hour)
        )
    };
    let stamp = |hour: i64| {
        DateTime::from_timestamp(3600 * hour, 0)
            .unwrap()
            .format("%Y-%m-%dT%H:%MZ")
    };
    let unit = if document == "A73" {
        format!(
            "<PowerSystemResources><name>{}</name></PowerSystemResources>",
            state.unit.unwrap_or("Northwind")
        )
    } else {
        String::new()
    };
    let labels = match document {
        "A65" => format!("<outBiddingZone_Domain.mRID>{area}</outBiddingZone_Domain.mRID>"),
        _ => format!(
            "<inBiddingZone_Domain.mRID>{area}</inBiddingZone_Domain.mRID><MktPSRType><psrType>{}</psrType>{unit}</MktPSRType>",
            kind.unwrap_or("B18")
        ),
    };
    let whole = format!(
        "<GL_MarketDocument><type>{document}</type><process.processType>{process}</process.processType><TimeSeries>{labels}\
         <curveType>A01</curveType><Period><timeInterval><start>{}</start><end>{}</end></timeInterval>\
         <resolution>PT60M</resolution>{}</Period></TimeSeries></GL_MarketDocument>",
        stamp(from),
        stamp(end),
        (from..end).map(point).collect::<String>()
    );
    Some(if end > from {
        whole
    } else {
        NO_DATA.to_owned()
    })
}

/// In quarter hours, with the end included.
fn answer_as_charts(request: &str, state: &Shared) -> Option<String> {
    let (path, query) = request
        .strip_prefix("GET /api/")?
        .split(' ')
        .next()?
        .split_once('?')?;
    let given: HashMap<&str, &str> = query
        .split('&')
        .filter_map(|pair| pair.split_once('='))
        .collect();
    let seconds = |name| {
        Some(
            NaiveDateTime::parse_from_str(given.get(name)?, "%Y-%m-%dT%H:%MZ")
                .ok()?
                .and_utc()
                .timestamp(),
        )
    };
    let is_forecast =
        path == "public_power_forecast" && given.get("forecast_type") == Some(&"day-ahead");
    let last_hour = if is_forecast {
        (state.now / 24 + 2) * 24
    } else {
        state.now - 2
    };
    let times: Vec<i64> = (seconds("start")?..=seconds("end")?.min(3600 * last_hour))
        .step_by(900)
        .collect();
    let measured_mw = |kind: &str, hour: i64| match kind {
        "wind_offshore" => wind_mw(hour),
        "wind_onshore" => wind_mw(hour + 2000),
        "solar" => (load_mw(hour - 6) - 9000.0).max(0.0) * (1.0 + wind_mw(hour + 4000) / 1000.0),
        _ => load_mw(hour) + wind_mw(hour + 6000) / 10.0,
    };
    let values = |kind: &str| {
        let at = |hour: i64| match is_forecast {
            true => Some(0.9 * measured_mw(kind, hour) + 0.1 * measured_mw(kind, hour - 240)),
            false => (!state.gap.contains(&hour)).then(|| measured_mw(kind, hour)),
        };
        Vec::from_iter(times.iter().map(|time| at(time / 3600)))
    };
    let reply = if is_forecast {
        let kind = given.get("production_type")?;
        json!({ "unix_seconds": times, "forecast_values": values(kind), "production_type": kind, "forecast_type": "day-ahead", "deprecated": false })
    } else {
        let names = [
            "Wind offshore",
            "Wind onshore",
            "Solar",
            "Load",
            "Residual load",
        ];
        let types = names.map(
            |name| json!({ "name": name, "data": values(&name.to_lowercase().replace(' ', "_")) }),
        );
        json!({ "unix_seconds": times, "production_types": types, "deprecated": false })
    };
    (given.get("country") == Some(&"be") && (is_forecast || path == "public_power"))
        .then(|| reply.to_string())
}
