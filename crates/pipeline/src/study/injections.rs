//! [[disturbance]], [[wind]], [[load]] and [[solar]]: the uncertain injections, in the order of their germs.

use std::collections::HashSet;

use super::context::{Context, MAX_ENTRIES};
use super::generators::Generators;
use super::given::GivenInjection;
use super::service::Request;
use super::site::{Site, Siting};
use super::source::Source;
use crate::config::{POSITIVE, Section};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Resource {
    Wind,
    Load,
    Solar,
}

impl Resource {
    /// That of its entries.
    pub fn name(self) -> &'static str {
        match self {
            Resource::Wind => "wind",
            Resource::Load => "load",
            Resource::Solar => "solar",
        }
    }
}

/// An injection that is forecast from its measurements.
#[derive(Debug, Clone)]
pub struct ForecastInjection {
    pub site: Site,
    pub resource: Resource,
    /// ENTSO-E publishes single units days late.
    pub is_unit: bool,
    pub source: Source,
    pub day_ahead: Option<Source>,
    pub capacity_mw: Option<f64>,
    pub scale_to_mw: Option<f64>,
}

pub(super) struct Injections {
    pub given: Vec<GivenInjection>,
    pub measured: Vec<ForecastInjection>,
}

impl Injections {
    /// The farms that [placement] places are the [[wind]] entries or, without any, the [[disturbance]] entries.
    pub fn read(
        root: &Section,
        context: Context,
        generators: &Generators,
        places_farms: bool,
    ) -> Self {
        let given = root.entries("disturbance", MAX_ENTRIES);
        let measured = [Resource::Wind, Resource::Load, Resource::Solar]
            .map(|resource| (resource, root.entries(resource.name(), MAX_ENTRIES)));
        check_names(
            given
                .iter()
                .chain(measured.iter().flat_map(|(_, entries)| entries)),
        );
        let siting = |is_farm: bool| Siting {
            context,
            generators,
            is_placed: places_farms && is_farm,
        };
        let has_wind = !measured[0].1.is_empty();
        let mut injections = Self {
            given: given
                .iter()
                .map(|keys| GivenInjection::read(keys, siting(!has_wind)))
                .collect(),
            measured: Vec::new(),
        };
        for (resource, entries) in &measured {
            let read = |keys| {
                ForecastInjection::read(keys, *resource, siting(*resource == Resource::Wind))
            };
            injections.measured.extend(entries.iter().map(read));
        }
        injections
    }
}

fn check_names<'a, 'b: 'a>(entries: impl Iterator<Item = &'a Section<'b>>) {
    let mut seen = HashSet::new();
    for keys in entries {
        if let Some(name) = keys.text("name")
            && !seen.insert(name.trim().to_lowercase())
        {
            keys.fault(
                "name",
                format!(
                    "{} has the name `{name}` of an earlier entry; give it its own",
                    keys.title()
                ),
            );
        }
    }
}

impl ForecastInjection {
    fn read(keys: &Section, resource: Resource, siting: Siting) -> Self {
        keys.require(&["file"]);
        let purpose = siting.context.purpose;
        let site = Site::read(keys, siting);
        if resource == Resource::Load && site.curtail_cost.is_some() {
            keys.fault(
                "curtail",
                "a load cannot be curtailed; to shed it, add a generator at the price of lost load",
            );
        }
        if resource != Resource::Load && site.area.is_some() {
            keys.fault("area", "`area` takes the place of an area's demand, so it is for a [[load]]; use `buses` or `generators`");
        }
        let request = Request::read(keys, resource == Resource::Load);
        let is_unit = request
            .as_ref()
            .is_some_and(|request| request.day_ahead().is_none());
        let ahead = keys.section("day_ahead");
        let is_fetched = ahead.flag("fetch").unwrap_or(true);
        let ahead_request = request
            .as_ref()
            .and_then(Request::day_ahead)
            .filter(|_| is_fetched);
        Self {
            site,
            resource,
            is_unit,
            source: Source::read(keys, None, request, purpose),
            day_ahead: ahead
                .exists()
                .then(|| Source::read(&ahead, Some(keys), ahead_request, purpose)),
            capacity_mw: keys.number("capacity_mw", POSITIVE),
            scale_to_mw: keys.number("scale_to_mw", POSITIVE),
        }
    }

    pub fn name(&self) -> &str {
        &self.site.name
    }

    pub fn is_load(&self) -> bool {
        self.resource == Resource::Load
    }

    /// The same for entries that give the same forecast, wherever they are in a grid.
    pub fn identity(&self) -> String {
        let sources = (
            self.source.identity(),
            self.day_ahead.as_ref().map(Source::identity),
        );
        format!(
            "{:?}",
            (
                self.name(),
                sources,
                self.resource,
                self.capacity_mw,
                self.scale_to_mw
            )
        )
    }

    /// From its own MW to an injection.
    pub fn sign(&self) -> f64 {
        if self.is_load() { -1.0 } else { 1.0 }
    }
}
