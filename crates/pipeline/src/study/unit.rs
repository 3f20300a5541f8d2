//! One generator, and the keys that change it.

use gustflow_dispatch::Generator;
use gustflow_grid::Cost;

use crate::config::{ANY, Key, NOT_NEGATIVE, Range};

const RAMP: Range = Range(|x| x >= 0.0, "a number, 0 or more, or inf for no limit");
const HOURS: Range = Range(
    |x| ANY.0(x) && x != 0.0,
    "a number of hours: above 0 for on, and below 0 for off",
);
const RANGE: &str = "[low, high], in this order";
pub(super) const COST: &str = "[c2, c1, c0] with c2 at 0 or more";

#[derive(Debug, Clone)]
pub struct Unit {
    pub generator: Generator,
    /// As the case has it.
    pub listed: gustflow_grid::Generator,
    pub is_in_service: bool,
    pub has_own_cost: bool,

    /// Where its range was last changed, if the study does.
    pub range_place: Option<String>,
}

pub(super) const KEYS: &[Key<Unit>] = &[
    Key::flag("in_service", |u, yes| u.is_in_service = yes),
    Key::number("p_min_mw", ANY, |u, mw| u.generator.p_min_mw = mw),
    Key::number("p_max_mw", ANY, |u, mw| u.generator.p_max_mw = mw),
    Key::number("ramp_mw_per_hour", RAMP, |u, mw| {
        u.generator.ramp_mw_per_hour = mw
    }),
    Key::number("ramp_up_mw_per_hour", RAMP, |u, mw| {
        u.generator.ramp_up_mw_per_hour = Some(mw)
    }),
    Key::number("ramp_down_mw_per_hour", RAMP, |u, mw| {
        u.generator.ramp_down_mw_per_hour = Some(mw)
    }),
    Key::list("start_mw", RANGE, |u, mw| {
        set_range(&mut u.generator.start_mw, mw)
    }),
    Key::list("stop_mw", RANGE, |u, mw| {
        set_range(&mut u.generator.stop_mw, mw)
    }),
    Key::list("cost", COST, Unit::set_cost),
    Key::flag("responds", |u, yes| u.generator.responds = yes),
    Key::number("previous_mw", ANY, |u, mw| {
        u.generator.previous_mw = Some(mw)
    }),
    Key::flag("committable", |u, yes| u.generator.committable = yes),
    Key::number("min_up_hours", NOT_NEGATIVE, |u, hours| {
        u.generator.min_up_hours = hours
    }),
    Key::number("min_down_hours", NOT_NEGATIVE, |u, hours| {
        u.generator.min_down_hours = hours
    }),
    Key::number("start_cost", NOT_NEGATIVE, |u, cost| {
        u.generator.start_cost = cost
    }),
    Key::number("stop_cost", NOT_NEGATIVE, |u, cost| {
        u.generator.stop_cost = cost
    }),
    Key::number("previous_hours", HOURS, |u, hours| {
        u.generator.previous_hours = Some(hours)
    }),
];

fn set_range(range_mw: &mut Option<(f64, f64)>, given_mw: &[f64]) -> bool {
    let &[low, high] = given_mw else {
        return false;
    };
    *range_mw = Some((low, high));
    low <= high
}

impl Unit {
    /// A cost that cannot be used stands as 0, and is refused later unless the study replaces it.
    pub(super) fn new(listed: &gustflow_grid::Generator, is_in_service: bool) -> Option<Self> {
        let mut priced = listed.clone();
        priced.cost = priced.cost.or(Ok(Cost::Polynomial {
            c2: 0.0,
            c1: 0.0,
            c0: 0.0,
        }));
        Some(Self {
            generator: Generator::from_case(&priced).ok()?,
            listed: listed.clone(),
            is_in_service,
            has_own_cost: false,

            range_place: None,
        })
    }

    pub fn row(&self) -> usize {
        self.listed.row
    }

    /// As in `generator 3 (101_CT_1)`.
    pub fn title(&self) -> String {
        match &self.listed.name {
            Some(name) => format!("generator {} ({name})", self.row()),
            None => format!("generator {}", self.row()),
        }
    }

    pub(super) fn set_cost(&mut self, cost: &[f64]) -> bool {
        let &[c2, c1, c0] = cost else {
            return false;
        };
        self.generator.cost = Cost::Polynomial { c2, c1, c0 };
        self.has_own_cost = true;
        c2 >= 0.0
    }
}

/// The places of the units that a name or a glob picks. An equal name wins, and letter case counts only to tell names apart.
pub(super) fn named(units: &[Unit], pattern: &str) -> Vec<usize> {
    let pattern = pattern.trim();
    let find = |matches: &dyn Fn(&str) -> bool| -> Vec<usize> {
        (0..units.len())
            .filter(|&i| units[i].listed.name.as_deref().is_some_and(matches))
            .collect()
    };
    if pattern == "*" {
        return (0..units.len()).collect();
    }
    let equal = find(&|name| name == pattern);
    let Some(glob) = glob::Pattern::new(pattern)
        .ok()
        .filter(|_| equal.is_empty())
    else {
        return equal;
    };
    let exact = find(&|name| glob.matches(name));
    let any_case = glob::MatchOptions {
        case_sensitive: false,
        ..glob::MatchOptions::new()
    };
    if exact.is_empty() {
        find(&|name| glob.matches_with(name, any_case))
    } else {
        exact
    }
}

pub(super) fn no_such_name(units: &[Unit], pattern: &str) -> String {
    match crate::config::nearest(
        pattern,
        units.iter().filter_map(|unit| unit.listed.name.as_deref()),
    ) {
        "" => format!(
            "no generator is named `{pattern}`, since the case has no mpc.gen_name; use its row as an id"
        ),
        nearest => format!("no generator's name matches `{pattern}`; did you mean `{nearest}`?"),
    }
}

pub(super) fn with_id(units: &[Unit], id: usize) -> Result<usize, String> {
    units.binary_search_by_key(&id, Unit::row).map_err(|_| {
        format!(
            "there is no generator {id} at a bus in service; ids count the rows of mpc.gen from 1"
        )
    })
}
