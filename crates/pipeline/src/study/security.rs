//! [security].

use toml::Value;

use super::context::Context;
use crate::config::{POSITIVE, Section, whole};

#[derive(Debug, Clone)]
pub struct Security {
    /// The places of the branches whose loss a plan must survive.
    pub outages: Vec<usize>,
    pub rating_scale: f64,
}

impl Security {
    pub(super) fn read(keys: &Section, context: Context) -> Self {
        if keys.has("rating_scale") {
            keys.require(&["outages"]);
        }
        let branches = context.grid.map_or(&[][..], |grid| &grid.case.branches);
        let listed = |value: &Value| match value {
            Value::String(text) if text.trim().eq_ignore_ascii_case("all") => {
                Some(branches.iter().map(|branch| branch.row).collect())
            }
            _ => value
                .as_array()?
                .iter()
                .map(whole)
                .collect::<Option<Vec<usize>>>(),
        };
        let rows = keys.read(
            "outages",
            "\"all\", or a list of rows of mpc.branch, like [3, 7]",
            listed,
        );
        let mut outages = Vec::new();
        for row in rows
            .into_iter()
            .flatten()
            .filter(|_| context.grid.is_some())
        {
            match branches.binary_search_by_key(&row, |branch| branch.row) {
Ok(place) => outages.push(place),
Err(_) => keys.fault("outages", format!("there is no branch {row} in service; ids count the rows of mpc.branch from 1")),
}
        }
        outages.sort_unstable();
        outages.dedup();
        Self {
            outages,
            rating_scale: keys.number("rating_scale", POSITIVE).unwrap_or(1.0),
        }
    }
}
