//! The study file, checked: a file a table, with its keys, defaults and checks. docs/study.md describes every key.

mod context;
mod dc_lines;
mod demand;
mod generators;
mod given;
mod grid;
mod injections;
mod operating;
mod placement;
mod profiles;
mod risk;
mod security;
mod service;
mod settings;
mod site;
mod source;
mod storage;
pub(crate) mod sweep;
mod unit;
mod unit_table;

use std::path::{Path, PathBuf};

use gustflow_dispatch::{Balancing, Settings};
use gustflow_grid::DcLine;
use ndarray::Array2;

use self::context::Context;
pub(crate) use self::context::Purpose;
pub(crate) use self::demand::Demand;
pub(crate) use self::generators::Generators;
pub(crate) use self::given::GivenInjection;
use self::injections::Injections;
pub(crate) use self::injections::{ForecastInjection, Resource};
use self::operating::Operating;
use self::placement::Placement;
pub(crate) use self::profiles::{Profile, Sets};
pub(crate) use self::risk::{LimitRule, Risk};
use self::security::Security;
pub(crate) use self::service::Request;
pub(crate) use self::settings::{Fetching, Forecasting, Model, Start, Timing};
pub(crate) use self::site::Site;
pub(crate) use self::source::Source;
pub(crate) use self::storage::StorageEntry;
pub(crate) use self::unit::Unit;
use crate::base::error::{Error, Result};
use crate::base::files::CaseFile;
use crate::config::{Document, Faults, Override, POSITIVE, Section, whole};

/// A study file with its overrides, checked against its grid.
#[derive(Debug, Clone)]
pub struct Study {
    pub(crate) document: Document,
    pub(crate) timing: Timing,
    pub(crate) grid: Option<CaseFile>,
    pub(crate) line_limit_scale: f64,
    pub(crate) angle_limits: bool,
    pub(crate) security: Security,
    pub(crate) operating: Operating,
    pub(crate) generators: Generators,
    pub(crate) dc_lines: Vec<DcLine>,
    pub(crate) profiles: Vec<Profile>,
    pub(crate) demand: Demand,
    pub(crate) risk: Risk,
    pub(crate) limits: Vec<LimitRule>,
    pub(crate) balancing: Balancing,
    pub(crate) storage: Vec<StorageEntry>,
    pub(crate) given: Vec<GivenInjection>,
    /// The factor of the correlation between the given disturbances.
    pub(crate) correlation_factor: Array2<f64>,
    /// The wind farms, then the loads, then the solar farms.
    pub(crate) measured: Vec<ForecastInjection>,
    pub(crate) forecasting: Forecasting,
    pub(crate) solver: Settings,
    pub(crate) fetching: Fetching,
    pub(crate) state_file: Option<PathBuf>,
    pub(crate) warnings: Vec<String>,
}

impl Study {
    /// Reads a study that has a grid. Each override is `KEY=VALUE`, as for `--set`.
    pub fn load(path: &Path, overrides: &[&str]) -> Result<Self> {
        let overrides = Error::gather(overrides.iter().map(|text| Override::parse(text)))?;
        Self::open(path, &overrides, Purpose::Dispatch)
    }

    pub(crate) fn open(path: &Path, overrides: &[Override], purpose: Purpose) -> Result<Self> {
        Self::new(Document::read(path)?.resolved(overrides)?, purpose)
    }

    pub(crate) fn new(document: Document, purpose: Purpose) -> Result<Self> {
        let faults = Faults::default();
        let study = Self::read(&document, &faults, purpose);
        let warnings = faults.into_result()?;
        if study.state_file.is_some() {
            study.require_initial_levels("a state")?;
        }
        Ok(Self { warnings, ..study })
    }

    fn read(document: &Document, faults: &Faults, purpose: Purpose) -> Self {
        let root = Section::root(document, faults);
        root.read(
            "version",
            "1; a higher one needs a newer gustflow",
            |value| whole(value).filter(|&version| version == 1),
        );
        // These two are read before the study is.
        root.has("include");
        root.has("sweep");
        let (timing, steps) = Timing::read(&root.section("horizon"));
        let grid_keys = root.section("grid");
        let grid = grid::read_grid(&grid_keys, purpose);
        let context = Context {
            grid: grid.as_ref(),
            steps,
            purpose,
        };
        let placement = Placement::read(&root.section("placement"), &grid_keys, context);
        let mut generators = Generators::read(&root, context);
        let demand = Demand::read(&root.section("demand"), context);
        let storage = placement.storage(storage::read(&root, context, placement.places_storage()));
        let injections = Injections::read(&root, context, &generators, placement.places_farms());
        let Injections { given, measured } = placement.farms(injections, &root);
        let sites = given
            .iter()
            .map(|entry| &entry.site)
            .chain(measured.iter().map(|entry| &entry.site));
        generators.settle(
            sites
                .flat_map(|site| site.replaced_rows.iter().copied())
                .collect(),
            context,
            faults,
        );
        let risk = Risk::read(&root.section("risk"));
        let rule = |keys| LimitRule::read(keys, context, &risk);
        let balancings = [("local", Balancing::Local), ("global", Balancing::Global)];
        Self {
            document: document.clone(),
            line_limit_scale: grid_keys
                .number("line_limit_scale", POSITIVE)
                .unwrap_or(1.0),
            angle_limits: grid_keys.flag("angle_limits").unwrap_or(false),
            security: Security::read(&root.section("security"), context),
            operating: Operating::read(&root.section("backtest")),
            dc_lines: dc_lines::read(&root, context),
            profiles: profiles::read(&root, context),
            limits: root
                .entries("limit", 100_000)
                .iter()
                .filter_map(rule)
                .collect(),
            balancing: root
                .section("policy")
                .choice("balancing", &balancings)
                .unwrap_or_default(),
            correlation_factor: given::correlation_factor(
                &root.section("uncertainty"),
                given.len(),
            ),
            forecasting: Forecasting::read(&root.section("forecast")),
            solver: settings::solver(&root.section("solver"), risk.relax),
            fetching: Fetching::read(&root.section("fetch")),
            state_file: root.section("state").path("file"),
            warnings: Vec::new(),
            timing,
            grid,
            generators,
            demand,
            risk,
            storage,
            given,
            measured,
        }
    }

    pub(crate) fn grid(&self) -> Result<&CaseFile> {
        self.grid
            .as_ref()
            .ok_or_else(|| self.fault("grid", "there is no grid; add [grid] with a `case`"))
    }

    /// Where `carrier` takes the levels from day to day, the plan cannot pick them.
    pub(crate) fn require_initial_levels(&self, carrier: &str) -> Result<()> {
        match self
            .storage
            .iter()
            .position(|entry| entry.unit.picks_initial)
        {
            Some(place) if self.grid.is_some() => Err(self.fault(
                &format!("storage.{}.cyclic", place + 1),
                format!(
                    "{carrier} carries the level from day to day; give `initial_mwh` for the first"
                ),
            )),
            _ => Ok(()),
        }
    }

    /// Of every disturbance, in the order of the germs.
    pub(crate) fn sites(&self) -> impl Iterator<Item = &Site> {
        self.given
            .iter()
            .map(|entry| &entry.site)
            .chain(self.measured.iter().map(|entry| &entry.site))
    }

    pub(crate) fn fault(&self, key: &str, message: impl std::fmt::Display) -> Error {
        Error::Input(format!("{}: {message}", self.document.place(key)))
    }
}
