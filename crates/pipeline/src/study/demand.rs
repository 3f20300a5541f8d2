//! [demand].

use gustflow_grid::BusId;

use super::context::{Context, check_bus};
use super::source::Source;
use crate::config::{NOT_NEGATIVE, POSITIVE, Section};

#[derive(Debug, Clone)]
pub struct Demand {
    pub profile: Option<Vec<f64>>,
    pub scale: f64,
    pub without_buses: Vec<BusId>,
    /// A series that the case's loads follow.
    pub source: Option<Source>,
    /// Its value at which they are as in the case.
    pub nominal_mw: Option<f64>,
}

impl Demand {
    pub(super) fn read(keys: &Section, context: Context) -> Self {
        let source = Source::of_demand(keys, context.purpose);
        if source.is_some() && keys.has("profile") {
            keys.fault(
                "profile",
                "the demand has both a `profile` and a `file`; keep one",
            );
        }
        if let Some(name) = ["series", "entsoe", "energy_charts", "nominal_mw"]
            .into_iter()
            .find(|n| keys.has(n) && !keys.has("file"))
        {
            keys.fault(
                name,
                format!("the demand has `{name}` but no `file`; add the file that it follows"),
            );
        }
        let bus = |number| {
            check_bus(
                context.grid,
                keys,
                "without_buses",
                number,
                "`without_buses` lists",
            )
        };
        Self {
            profile: context.per_step(keys, "profile", NOT_NEGATIVE),
            scale: keys.number("scale", NOT_NEGATIVE).unwrap_or(1.0),
            without_buses: keys
                .wholes("without_buses")
                .unwrap_or_default()
                .into_iter()
                .map(bus)
                .collect(),
            source,
            nominal_mw: keys.number("nominal_mw", POSITIVE),
        }
    }
}
