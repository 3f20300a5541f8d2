//! What to ask the API for.

use crate::format::codes::{AREAS, CONTROL_AREAS, area_name, production_type_name};
use crate::format::name::{EQUAL_LABEL, Name, Query};
use crate::series::time;
use crate::service::update::{DAY, Pace};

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

/// Where one request looks for a series.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Scope {
    area_code: String,
    /// A parameter that leaves out most other units.
    filter: Option<(&'static str, String)>,
}

fn is_code(text: &str) -> bool {
    text.len() == 16 && text.bytes().all(|b| b.is_ascii_alphanumeric() || b == b'-')
}

impl Request {
    /// The measurements. `area` is a short name such as BE, or a 16-character EIC code. None if it is neither.
    pub fn new(area: &str, product: Product) -> Option<Self> {
        let area = area.trim().to_ascii_uppercase().replace('_', "-");
        let is_code = is_code(&area);
        let known = AREAS
            .iter()
            .chain(&CONTROL_AREAS)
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
        AREAS.iter().chain(&CONTROL_AREAS).map(|area| area.0)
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

    /// What to check if the service has no value at all for it.
    pub fn advice(&self) -> &'static str {
        match (area_name(&self.area_code), &self.product) {
            ("GB", _) => {
                "Great Britain has sent no data since mid 2021, so get it from Elexon or NESO as a file"
            }
            (_, Product::Unit(_)) => {
                "give the unit's whole name as the platform writes it, or its code; an EIC code in `area` must be that of a control area"
            }
            _ => "check the area and the type",
        }
    }

    /// Where it may be found. Units are listed by control area, which may not be the bidding zone.
    pub(super) fn scopes(&self) -> Vec<Scope> {
        let country = area_name(&self.area_code)
            .get(..2)
            .filter(|_| matches!(self.product, Product::Unit(_)));
        let mut codes: Vec<&str> = CONTROL_AREAS
            .iter()
            .filter(|area| country == Some(&area.0[..2]))
            .map(|area| area.1)
            .collect();
        if codes.is_empty() {
            codes.push(&self.area_code);
        }
        codes
            .into_iter()
            .map(|code| Scope {
                area_code: code.to_owned(),
                filter: None,
            })
            .collect()
    }

    /// What to ask where an area has too many units for one reply. It is empty if nothing narrows it further.
    pub(super) fn narrower(&self, scope: &Scope) -> Vec<Scope> {
        let with = |name, value: &str| Scope {
            filter: Some((name, value.to_owned())),
            ..scope.clone()
        };
        match (&self.product, &scope.filter) {
            (Product::Unit(unit), None) => {
                let own = (is_code(unit) && unit.starts_with(|c: char| c.is_ascii_digit()))
                    .then(|| with("registeredResource", unit));
                own.into_iter()
                    .chain(["B18", "B19", "B16"].map(|kind| with("psrType", kind)))
                    .collect()
            }
            _ => Vec::new(),
        }
    }

    fn production_type(&self) -> Option<&'static str> {
        match self.product {
            Product::Offshore => Some("B18"),
            Product::Onshore => Some("B19"),
            Product::Solar => Some("B16"),
            Product::Load | Product::Unit(_) => None,
        }
    }

    pub(super) fn parameters(
        &self,
        scope: &Scope,
        (from, to): (i64, i64),
    ) -> Vec<(&'static str, String)> {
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
            (area, scope.area_code.clone()),
            ("periodStart", stamp(from)),
            ("periodEnd", stamp(to)),
        ];
        parameters.extend(
            self.production_type()
                .map(|code| ("psrType", code.to_owned())),
        );
        parameters.extend(scope.filter.clone());
        parameters
    }

    /// How close a series of a reply is to the one that was asked for.
    pub(super) fn distance(&self, name: &Name) -> Option<u8> {
        let words = match &self.product {
            Product::Unit(unit) => unit,
            _ => self.production_type().map_or("load", production_type_name),
        };
        // A unit whose name merely holds these words is another unit.
        let most = if matches!(self.product, Product::Unit(_)) {
            EQUAL_LABEL
        } else {
            u8::MAX
        };
        Query::new(Some(words))
            .distance(name)
            .filter(|&distance| distance <= most && !name.is_secondary)
    }

    /// Units are published about five days late.
    pub(super) fn pace(&self) -> Pace {
        let ahead = if self.is_day_ahead { 2 * DAY } else { 0 };
        match self.product {
            Product::Unit(_) => Pace {
                chunk: DAY,
                revised: 10 * DAY,
                late: 6 * DAY,
                ahead,
            },
            _ => Pace {
                chunk: 28 * DAY,
                revised: 4 * DAY,
                late: DAY,
                ahead,
            },
        }
    }
}
