//! The study file, checked. docs/study.md describes every key.

mod devices;
mod document;
mod given;
mod measured;
mod placement;
mod risk;
mod section;
mod settings;

use std::path::{Path, PathBuf};

use gustflow_dispatch::{Balancing, Settings, Storage};
use gustflow_grid::BusId;
use ndarray::Array2;

pub(crate) use self::devices::{Demand, Generators};
pub(crate) use self::document::{Document, Override};
pub(crate) use self::given::Given;
pub(crate) use self::measured::{Measured, Source};
use self::placement::Placement;
pub(crate) use self::risk::{LimitRule, Risk};
use self::section::{Faults, POSITIVE, Section};
pub(crate) use self::settings::{Fetching, Forecasting, Model, Start, Timing};
use crate::error::{Error, Result};
use crate::files::{CaseFile, file_name};

/// The most farms, loads, disturbances or storage units.
const MAX_ENTRIES: usize = 1000;

/// The tables and lists of entries that a study may have.
pub(crate) const TABLES: [&str; 17] = [
    "horizon",
    "grid",
    "generators",
    "demand",
    "risk",
    "limit",
    "policy",
    "storage",
    "wind",
    "load",
    "forecast",
    "disturbance",
    "uncertainty",
    "solver",
    "placement",
    "state",
    "fetch",
];

/// What a study is read for. Each command checks only the files that it opens.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    Dispatch,
    Forecast,
    Fetch,
}

/// A study file with its overrides, checked against its grid.
#[derive(Debug, Clone)]
pub struct Study {
    pub(crate) document: Document,
    pub(crate) timing: Timing,
    pub(crate) grid: Option<CaseFile>,
    pub(crate) line_limit_scale: f64,
    pub(crate) generators: Generators,
    pub(crate) demand: Demand,
    pub(crate) risk: Risk,
    pub(crate) limits: Vec<LimitRule>,
    pub(crate) balancing: Balancing,
    pub(crate) storage: Vec<Storage>,
    /// One a storage unit.
    pub(crate) measured_mwh: Vec<Option<f64>>,
    pub(crate) given: Vec<Given>,
    /// The factor of the correlation between the given disturbances.
    pub(crate) correlation_factor: Array2<f64>,
    /// The wind farms, then the loads.
    pub(crate) measured: Vec<Measured>,
    pub(crate) forecasting: Forecasting,
    pub(crate) solver: Settings,
    pub(crate) fetching: Fetching,
    pub(crate) state_file: Option<PathBuf>,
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
        faults.into_result().map(|()| study)
    }

    fn read(document: &Document, faults: &Faults, purpose: Purpose) -> Self {
        let root = Section::root(document, faults);
        root.read(
            "version",
            "1; a higher one needs a newer gustflow",
            |value| section::whole(value).filter(|&v| v == 1),
        );
        // These two are read before the study is.
        let _ = (root.has("include"), root.has("sweep"));
        let (timing, steps) = Timing::read(&root.section("horizon"));
        let (grid_keys, placement_keys) = (root.section("grid"), root.section("placement"));
        let grid = read_grid(&grid_keys, purpose);
        // Farms that are sized by the grid's load need it for their forecast too.
        let is_sized = purpose == Purpose::Forecast && placement_keys.has("farm_share");
        let for_sizes = is_sized
            .then(|| read_grid(&grid_keys, Purpose::Dispatch))
            .flatten();
        let placement = Placement::read(&placement_keys, grid.as_ref().or(for_sizes.as_ref()));
        let context = Context {
            grid: grid.as_ref(),
            steps,
            purpose,
        };

        let generators = Generators::read(&root.section("generators"), context);
        let demand = Demand::read(&root.section("demand"), context);
        let (storage, measured_mwh): (Vec<_>, _) =
            placement.storage(&root, context).into_iter().unzip();
        let (given, measured) = placement.disturbances(&root, context);
        let risk = Risk::read(&root.section("risk"));
        let rule = |keys| LimitRule::read(keys, context, storage.len(), &risk);
        let limits = root
            .entries("limit", 100_000)
            .iter()
            .filter_map(rule)
            .collect();
        let (state, balancings) = (
            root.section("state"),
            [("local", Balancing::Local), ("global", Balancing::Global)],
        );
        Self {
            document: document.clone(),
            line_limit_scale: grid_keys
                .number("line_limit_scale", POSITIVE)
                .unwrap_or(1.0),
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
            state_file: state
                .text("file")
                .map(|name| path_in(&state.folder("file"), &name)),
            timing,
            grid,
            generators,
            demand,
            risk,
            limits,
            storage,
            measured_mwh,
            given,
            measured,
        }
    }

    pub(crate) fn grid(&self) -> Result<&CaseFile> {
        self.grid
            .as_ref()
            .ok_or_else(|| self.fault("grid", "there is no grid; add [grid] with a `case`"))
    }

    /// Of every disturbance, in the order of the germs.
    pub(crate) fn names(&self) -> Vec<&str> {
        self.given
            .iter()
            .map(|given| &*given.name)
            .chain(self.measured.iter().map(|series| &*series.name))
            .collect()
    }

    pub(crate) fn fault(&self, key: &str, message: impl std::fmt::Display) -> Error {
        Error::Input(format!("{}: {message}", self.document.place(key)))
    }
}

/// What an entry is checked against.
#[derive(Clone, Copy)]
struct Context<'a> {
    /// None where it is not needed, or could not be read.
    grid: Option<&'a CaseFile>,
    /// None if they are mistaken, so that no list is blamed for it.
    steps: Option<usize>,
    purpose: Purpose,
}

impl Context<'_> {
    /// An entry's bus, unless the placement gives it one.
    fn bus(self, entry: &Section, is_placed: bool) -> BusId {
        if self.purpose == Purpose::Dispatch && !is_placed {
            entry.require(&["bus"]);
        }
        let Some(number) = entry.whole("bus", 0..=usize::MAX).filter(|_| !is_placed) else {
            return BusId(0);
        };
        check_bus(
            self.grid,
            entry,
            "bus",
            number,
            &format!("{} is at", entry.title()),
        )
    }

    /// A list with one number a step.
    fn per_step(
        self,
        keys: &Section,
        name: &'static str,
        range: section::Range,
    ) -> Option<Vec<f64>> {
        let (values, steps) = (keys.numbers(name, range)?, self.steps?);
        if values.len() != steps {
            let count = values.len();
            keys.fault(
                name,
                format!("`{name}` has {count} values, but the horizon has {steps} steps; give one a step"),
            );
            return None;
        }
        Some(values)
    }
}

fn check_bus(
    grid: Option<&CaseFile>,
    keys: &Section,
    name: &str,
    number: usize,
    subject: &str,
) -> BusId {
    let id = BusId(number as u64);
    if let Some(grid) = grid.filter(|grid| !grid.case.buses.iter().any(|bus| bus.id == id)) {
        let file = file_name(&grid.path);
        keys.fault(
            name,
            format!(
                "{subject} bus {id}, but {file} has no such bus in service; pick one that it has"
            ),
        );
    }
    id
}

fn read_grid(keys: &Section, purpose: Purpose) -> Option<CaseFile> {
    let (has_case, name) = (keys.has("case"), keys.text("case"));
    if purpose == Purpose::Dispatch && !has_case {
        keys.fault(
            "case",
            "there is no grid; add [grid] with case = \"a MATPOWER file\"",
        );
    }
    let path = path_in(
        &keys.folder("case"),
        &name.filter(|_| purpose == Purpose::Dispatch)?,
    );
    if !path.exists() {
        keys.fault(
            "case",
            format!(
                "`grid.case`: there is no file {}; correct the path",
                path.display()
            ),
        );
        return None;
    }
    CaseFile::read(&path)
        .map_err(|error| keys.faults.add(error.to_string()))
        .ok()
}

/// A path that was written on Windows works elsewhere too.
pub(crate) fn portable(folder: &Path, name: &str) -> String {
    if cfg!(windows) || folder.join(name).exists() {
        name.to_owned()
    } else {
        name.replace('\\', "/")
    }
}

fn path_in(folder: &Path, name: &str) -> PathBuf {
    folder.join(portable(folder, name))
}
