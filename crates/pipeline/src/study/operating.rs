//! [backtest]: how its days are operated, and against which rules.

use gustflow_dispatch::{Aim, FailureCosts, ReserveRule};
use toml::Value;

use crate::config::{POSITIVE, Section};

const MOST_RULES: usize = 100;

#[derive(Debug, Clone)]
pub struct Operating {
    pub failures: FailureCosts,
    /// Of gustflow's own days.
    pub aim: Aim,
    /// At least one.
    pub reserve_rules: Vec<ReserveRule>,
}

impl Operating {
    pub(super) fn read(keys: &Section) -> Self {
        let mut failures = FailureCosts::default();
        failures.lost_load_per_mwh = keys
            .number("lost_load_cost", POSITIVE)
            .unwrap_or(failures.lost_load_per_mwh);
        failures.overload_per_mwh = keys
            .number("overload_cost", POSITIVE)
            .unwrap_or(failures.overload_per_mwh);
        let aims = [
            ("policy", Aim::AsAsked),
            ("least_cost", Aim::LeastCost(failures)),
        ];
        let what = format!(
            "1 to {MOST_RULES} pairs [share of the load, share of the wind], each from 0 to 1, like [[0.03, 0.05]]"
        );
        Self {
            failures,
            aim: keys.choice("operate", &aims).unwrap_or(Aim::AsAsked),
            reserve_rules: keys
                .read("reserve_rules", what, rules)
                .unwrap_or(vec![ReserveRule::new(0.03, 0.05)]),
        }
    }
}

fn rules(value: &Value) -> Option<Vec<ReserveRule>> {
    let share = |value: &Value| {
        value
            .as_float()
            .or(value.as_integer().map(|n| n as f64))
            .filter(|share| (0.0..=1.0).contains(share))
    };
    let rule = |pair: &Value| match &pair.as_array()?[..] {
        [load, wind] => Some(ReserveRule::new(share(load)?, share(wind)?)),
        _ => None,
    };
    value
        .as_array()
        .filter(|all| (1..=MOST_RULES).contains(&all.len()))?
        .iter()
        .map(rule)
        .collect()
}
