//! [horizon], [forecast], [solver] and [fetch].

use std::time::Duration;

use chrono_tz::Tz;
use gustflow_dispatch::{Method, Settings};
use gustflow_series::entsoe::ClientSettings;

use crate::base::clock::{Time, parse_time, parse_zone};
use crate::config::{NOT_NEGATIVE, POSITIVE, Range, Section};

const MAX_STEPS: usize = 2016;
const HOURS: Range = Range(
    |x| (0.0..=300_000.0).contains(&x),
    "a number of hours from 0 to 300000",
);

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Start {
    Latest,
    Tomorrow,
    At(Time),
}

#[derive(Debug, Clone)]
pub struct Timing {
    pub steps: usize,
    pub step_minutes: u32,
    pub start: Start,
    pub timezone: Tz,
}

impl Timing {
    /// Also gives the steps, unless they are mistaken.
    pub(super) fn read(keys: &Section) -> (Self, Option<usize>) {
        let steps = if keys.has("steps") {
            keys.whole("steps", 1..=MAX_STEPS)
        } else {
            Some(24)
        };
        let timezone = keys.parsed("timezone", parse_zone).unwrap_or(Tz::UTC);
        let start = |text: &str| match text.trim().to_lowercase().as_str() {
            "latest" => Ok(Start::Latest),
            "tomorrow" => Ok(Start::Tomorrow),
            _ => parse_time(text, timezone)
                .map(Start::At)
                .map_err(|cause| cause + ", or write \"latest\" or \"tomorrow\""),
        };
        let timing = Self {
            steps: steps.unwrap_or(1),
            step_minutes: keys.whole("step_minutes", 1..=1440).unwrap_or(60) as u32,
            start: keys.parsed("start", start).unwrap_or(Start::Latest),
            timezone,
        };
        (timing, steps)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Model {
    Calibrated,
    Paper,
}

#[derive(Debug, Clone)]
pub struct Forecasting {
    pub model: Model,
    pub smoothing_hours: f64,
    pub history_hours: f64,
    pub jitter_mw2: f64,
    pub max_gap_hours: f64,
    /// None leaves it to each series.
    pub max_age_hours: Option<f64>,
}

impl Forecasting {
    pub(super) fn read(keys: &Section) -> Self {
        let models = [("calibrated", Model::Calibrated), ("paper", Model::Paper)];
        let model = keys.choice("model", &models).unwrap_or(Model::Calibrated);
        let (smoothing_hours, history_hours) = if model == Model::Paper {
            (5.0, 240.0)
        } else {
            (0.0, 730.0 * 24.0)
        };
        let history = Range(
            |x| (1.0..=300_000.0).contains(&x),
            "a number of hours from 1 to 300000",
        );
        let smoothing = Range(
            |x| (0.0..=168.0).contains(&x),
            "a number of hours from 0 to 168",
        );
        Self {
            model,
            smoothing_hours: keys
                .number("smoothing_hours", smoothing)
                .unwrap_or(smoothing_hours),
            history_hours: keys
                .number("history_hours", history)
                .unwrap_or(history_hours),
            // As in the paper, it is written in per unit of 100 MW.
            jitter_mw2: 1e4 * keys.number("jitter", NOT_NEGATIVE).unwrap_or(1e-7),
            max_gap_hours: keys.number("max_gap_hours", HOURS).unwrap_or(3.0),
            max_age_hours: keys.number("max_age_hours", HOURS),
        }
    }
}

pub(super) fn solver(keys: &Section, relax: bool) -> Settings {
    let methods =
        [Method::Auto, Method::Clarabel, Method::Structured].map(|method| (method.name(), method));
    let tolerance = Range(
        |x| (1e-12..=1e-2).contains(&x),
        "a number from 1e-12 to 0.01",
    );
    let mut settings = Settings::default();
    settings.method = keys.choice("method", &methods).unwrap_or_default();
    settings.tolerance = keys
        .number("tolerance", tolerance)
        .unwrap_or(settings.tolerance);
    settings.time_limit = keys
        .number("time_limit_s", POSITIVE)
        .map(Duration::from_secs_f64);
    // 0 leaves it to the command.
    settings.threads = keys.whole("threads", 0..=1024).unwrap_or(0);
    let gap = Range(
        |x| (0.0..=0.5).contains(&x),
        "a share from 0 to 0.5; write 1% as 0.01",
    );
    settings.commitment_gap = keys
        .number("commitment_gap", gap)
        .unwrap_or(settings.commitment_gap);
    settings.relax = relax;
    settings
}

#[derive(Debug, Clone)]
pub struct Fetching {
    pub client: ClientSettings,
    pub history_days: u32,
}

impl Fetching {
    pub(super) fn read(keys: &Section) -> Self {
        let seconds = Range(
            |x| x > 0.0 && x <= 3600.0,
            "a number of seconds above 0, at most 3600",
        );
        let duration = |name| keys.number(name, seconds).map(Duration::from_secs_f64);
        let mut client = ClientSettings::default();
        client.timeout = duration("timeout_s").unwrap_or(client.timeout);
        client.retry_wait = duration("retry_wait_s").unwrap_or(client.retry_wait);
        client.retries = keys
            .whole("retries", 0..=20)
            .map_or(client.retries, |n| n as u32);
        Self {
            client,
            history_days: keys.whole("history_days", 1..=7300).unwrap_or(365) as u32,
        }
    }
}
