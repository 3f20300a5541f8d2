//! A stand-in for the ENTSO-E API on loopback. It checks each request, and answers from the shipped wind.

use std::collections::{HashMap, VecDeque};
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::Command;
use std::sync::{Arc, LazyLock, Mutex, MutexGuard};

use chrono::{DateTime, NaiveDateTime};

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
    let right = answer(first, &mut state).filter(|_| has_token);
    state.faults.extend(right.is_none().then(|| first.clone()));
    let (right, reply) = (right.unwrap_or_default(), state.script.pop_front());
    drop(state);
    let (status, body, sent) = match &reply {
        None => (200, &right, right.len()),
        Some(Reply::Status(status, body)) => (*status, body, body.len()),
        Some(Reply::Cut) => (200, &right, right.len() / 2),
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
