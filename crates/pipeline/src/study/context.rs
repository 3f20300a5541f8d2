//! What the entries of a study are checked against.

use gustflow_grid::BusId;

use crate::base::files::{CaseFile, file_name};
use crate::config::{Range, Section};

/// What a study is read for. Each command checks only the files that it opens.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Dispatch,
    Forecast,
    Fetch,
}

/// The most farms, loads, disturbances or storage units.
pub const MAX_ENTRIES: usize = 1000;

#[derive(Clone, Copy)]
pub struct Context<'a> {
    /// None where it is not needed, or could not be read.
    pub grid: Option<&'a CaseFile>,
    /// None if they are mistaken, so that no list is blamed for it.
    pub steps: Option<usize>,
    pub purpose: Purpose,
}

impl Context<'_> {
    /// An entry's bus, unless the placement gives it one.
    pub fn bus(self, entry: &Section, is_placed: bool) -> BusId {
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
    pub fn per_step(self, keys: &Section, name: &'static str, range: Range) -> Option<Vec<f64>> {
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

pub fn check_bus(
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
