//! `entsoe` and `energy_charts`: what `fetch` asks for, and whom.

use gustflow_series::entsoe::Product;
use gustflow_series::{energy_charts, entsoe};

use crate::config::Section;

const TYPES: [(&str, Product); 4] = [
    ("offshore", Product::Offshore),
    ("onshore", Product::Onshore),
    ("solar", Product::Solar),
    ("load", Product::Load),
];

#[derive(Debug, Clone, PartialEq)]
pub enum Request {
    Entsoe(entsoe::Request),
    EnergyCharts(energy_charts::Request),
}

impl Request {
    /// Of an entry that names a service.
    pub(super) fn read(entry: &Section, is_load: bool) -> Option<Self> {
        let of_entsoe = of_entsoe(&entry.section("entsoe"), is_load);
        let of_charts = of_charts(&entry.section("energy_charts"), is_load);
        if entry.has("entsoe") && entry.has("energy_charts") {
            entry.fault(
                "energy_charts",
                format!(
                    "{} has both `entsoe` and `energy_charts`; keep one",
                    entry.title()
                ),
            );
        }
        of_entsoe
            .map(Self::Entsoe)
            .or(of_charts.map(Self::EnergyCharts))
    }

    /// The name under which it is stored, unless another is given.
    pub fn name(&self) -> String {
        match self {
            Self::Entsoe(request) => request.name(),
            Self::EnergyCharts(request) => request.name(),
        }
    }

    /// A single unit has none.
    pub(super) fn day_ahead(&self) -> Option<Self> {
        match self {
            Self::Entsoe(request) => request.day_ahead().map(Self::Entsoe),
            Self::EnergyCharts(request) => Some(Self::EnergyCharts(request.day_ahead())),
        }
    }
}

fn of_entsoe(keys: &Section, is_load: bool) -> Option<entsoe::Request> {
    let kind = keys.choice("type", &TYPES);
    let unit = keys.text("unit").map(Product::Unit);
    if keys.exists() {
        keys.require(&["area"]);
        if keys.has("type") == keys.has("unit") && (keys.has("type") || !is_load) {
            keys.fault("", "`entsoe` needs either a `type` or a `unit`; give one");
        }
    }
    let product = unit.or(kind).unwrap_or(Product::Load);
    keys.parsed("area", |area| {
        let known = || entsoe::Request::areas().collect::<Vec<_>>().join(", ");
        entsoe::Request::new(area, product.clone())
            .ok_or_else(|| format!("`{area}` is unknown; give an EIC code or {}", known()))
    })
}

fn of_charts(keys: &Section, is_load: bool) -> Option<energy_charts::Request> {
    let product = keys.choice("type", &TYPES).unwrap_or(Product::Load);
    if keys.exists() {
        keys.require(if is_load {
            &["country"]
        } else {
            &["country", "type"]
        });
    }
    keys.parsed("country", |country| {
        energy_charts::Request::new(country, product.clone()).ok_or_else(|| {
            format!("`{country}` is no country; give its two letters, as in de, be or uk")
        })
    })
}
