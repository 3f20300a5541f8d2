//! What to ask Energy-Charts for.

use crate::series::time;
use crate::service::entsoe::Product;
use crate::service::update::{DAY, Pace};

/// One series of one country.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Request {
    country: String,
    /// As the measurements' reply names it.
    label: &'static str,
    is_day_ahead: bool,
}

impl Request {
    /// The measurements. `country` has two letters, such as `de`. None if it has not, and for a single unit.
    pub fn new(country: &str, product: Product) -> Option<Self> {
        let country = country.trim().to_ascii_lowercase();
        let label = match product {
            Product::Offshore => "Wind offshore",
            Product::Onshore => "Wind onshore",
            Product::Solar => "Solar",
            Product::Load => "Load",
            Product::Unit(_) => return None,
        };
        let is_code = country.len() == 2 && country.bytes().all(|b| b.is_ascii_lowercase());
        is_code.then_some(Self {
            country,
            label,
            is_day_ahead: false,
        })
    }

    /// The day-ahead forecast of the same series.
    pub fn day_ahead(&self) -> Self {
        Self {
            is_day_ahead: true,
            ..self.clone()
        }
    }

    /// The name under which it is stored, unless another is given.
    pub fn name(&self) -> String {
        format!(
            "{} {}",
            self.country.to_ascii_uppercase(),
            self.name_in_reply()
        )
    }

    pub(super) fn name_in_reply(&self) -> String {
        match self.is_day_ahead {
            true => format!("{} day-ahead", self.label),
            false => self.label.to_owned(),
        }
    }

    /// The path and the query. All measurements of a country come in one reply.
    pub(super) fn address(&self, (from, to): (i64, i64)) -> String {
        let [start, end] = [from, to].map(|seconds| time(seconds).format("%Y-%m-%dT%H:%MZ"));
        let query = format!("country={}&start={start}&end={end}", self.country);
        let production_type = self.label.to_lowercase().replace(' ', "_");
        match self.is_day_ahead {
            true => format!(
                "/public_power_forecast?{query}&production_type={production_type}&forecast_type=day-ahead"
            ),
            false => format!("/public_power?{query}"),
        }
    }

    /// The service allows two requests a minute, so a year and its next days go in one.
    pub(super) fn pace(&self) -> Pace {
        Pace {
            chunk: 370 * DAY,
            revised: 4 * DAY,
            late: DAY,
            ahead: if self.is_day_ahead { 2 * DAY } else { 0 },
        }
    }
}
