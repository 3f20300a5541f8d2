//! What to ask the API for.

use super::codes::{AREAS, area_name, production_type_name};
use crate::name::{Name, Query};
use crate::series::time;

pub(super) const DAY: i64 = 86_400;

/// A kind of series.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Product {
    /// All offshore wind of the area.
    Offshore,
    /// All onshore wind.
    Onshore,
    /// All solar power.
    Solar,
    /// The total load.
    Load,
    /// One generation unit, by its name or its code.
    Unit(String),
}

/// One series of one area.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Request {
    area_code: String,
    product: Product,
    is_day_ahead: bool,
}

impl Request {
    /// The measurements. `area` is a short name such as BE, or a 16-character EIC code. None if it is neither.
    pub fn new(area: &str, product: Product) -> Option<Self> {
        let area = area.trim().to_ascii_uppercase().replace('_', "-");
        let is_code =
            area.len() == 16 && area.bytes().all(|b| b.is_ascii_alphanumeric() || b == b'-');
        let known = AREAS
            .iter()
            .find(|known| known.0 == area)
            .map(|known| known.1.to_owned());
        Some(Self {
            area_code: known.or(is_code.then_some(area))?,
            product,
            is_day_ahead: false,
        })
    }

    /// The short names that [`Request::new`] knows.
    pub fn areas() -> impl Iterator<Item = &'static str> {
        AREAS.iter().map(|area| area.0)
    }

    /// The day-ahead forecast of the same series. A unit has none.
    pub fn day_ahead(&self) -> Option<Self> {
        (!matches!(self.product, Product::Unit(_))).then(|| Self {
            is_day_ahead: true,
            ..self.clone()
        })
    }

    /// The name under which it is stored, unless another is given.
    pub fn name(&self) -> String {
        let what = match &self.product {
            Product::Unit(unit) => unit,
            _ => self.production_type().map_or("load", production_type_name),
        };
        format!(
            "{} {what}{}",
            area_name(&self.area_code),
            if self.is_day_ahead { " day-ahead" } else { "" }
        )
    }

    fn production_type(&self) -> Option<&'static str> {
        match self.product {
            Product::Offshore => Some("B18"),
            Product::Onshore => Some("B19"),
            Product::Solar => Some("B16"),
            Product::Load | Product::Unit(_) => None,
        }
    }

    pub(super) fn parameters(&self, (from, to): (i64, i64)) -> Vec<(&'static str, String)> {
        let (document, area) = match self.product {
            Product::Load => ("A65", "outBiddingZone_Domain"),
            Product::Unit(_) => ("A73", "in_Domain"),
            _ => (if self.is_day_ahead { "A69" } else { "A75" }, "in_Domain"),
        };
        let stamp = |seconds| time(seconds).format("%Y%m%d%H%M").to_string();
        let mut parameters = vec![
            ("documentType", document.to_owned()),
            (
                "processType",
                if self.is_day_ahead { "A01" } else { "A16" }.to_owned(),
            ),
            (area, self.area_code.clone()),
            ("periodStart", stamp(from)),
            ("periodEnd", stamp(to)),
        ];
        parameters.extend(
            self.production_type()
                .map(|code| ("psrType", code.to_owned())),
        );
        parameters
    }

    /// How close a series of a reply is to the one that was asked for.
    pub(super) fn distance(&self, name: &Name) -> Option<u8> {
        let words = match &self.product {
            Product::Unit(unit) => unit,
            _ => self.production_type().map_or("load", production_type_name),
        };
        Query::new(Some(words))
            .distance(name)
            .filter(|_| !name.is_secondary)
    }

    /// The longest span of one request.
    pub(super) fn chunk_seconds(&self) -> i64 {
        if matches!(self.product, Product::Unit(_)) {
            DAY
        } else {
            28 * DAY
        }
    }

    /// How long a value may still appear or change. Units are published about five days late.
    pub(super) fn revised_seconds(&self) -> i64 {
        if matches!(self.product, Product::Unit(_)) {
            10 * DAY
        } else {
            4 * DAY
        }
    }

    /// How far past the clock there may be values.
    pub(super) fn ahead_seconds(&self) -> i64 {
        if self.is_day_ahead { 2 * DAY } else { 0 }
    }
}
