//! gustflow beside the reserve rules and perfect foresight, over the days that all of them operated.

use serde::Serialize;

use super::day::Day;
use super::operated::Bill;
use super::result::BacktestResult;
use super::risk::{LEAST_DAYS, interval_95};

pub struct Comparison<'a> {
    pub days: Vec<&'a Day>,
    pub methods: Vec<Compared>,
    /// Each of the study's.
    pub rules: Vec<Compared>,
}

#[derive(Clone, Serialize)]
pub struct Compared {
    #[serde(skip)]
    pub name: &'static str,
    /// Among a day's operations.
    #[serde(skip)]
    pub place: usize,
    #[serde(flatten)]
    pub totals: Bill,
    /// The shares of the load and of the wind.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rule: Option<(f64, f64)>,
    /// What gustflow saves against a rule.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub saving: Option<Saving>,
}

/// As a share of the rule's cost; below 0 for a loss.
#[derive(Clone, Serialize)]
pub struct Saving {
    pub share: f64,
    pub interval_95: Option<(f64, f64)>,
}

impl Saving {
    /// Each day has gustflow's cost and the rule's.
    fn of(days: &[(f64, f64)]) -> Self {
        let share = |days: &[(f64, f64)]| {
            let (own, other) = days
                .iter()
                .fold((0.0, 0.0), |sum, day| (sum.0 + day.0, sum.1 + day.1));
            (other - own) / f64::abs(other).max(1e-9)
        };
        Self {
            share: share(days),
            interval_95: (days.len() >= LEAST_DAYS)
                .then(|| interval_95(days, |drawn| Some(share(&drawn)))),
        }
    }
}

impl BacktestResult {
    /// None without such a day.
    pub fn comparison(&self) -> Option<Comparison<'_>> {
        let foresight = self.reserve_rules.len() + 1;
        let days: Vec<&Day> = self
            .days
            .iter()
            .filter(|day| day.operated.len() == foresight + 1)
            .collect();
        let compared = |name, place: usize, rule: Option<(f64, f64)>| {
            let costs: Vec<_> = days
                .iter()
                .map(|day| (day.operated[0].bill.cost, day.operated[place].bill.cost))
                .collect();
            Compared {
                name,
                place,
                totals: days.iter().map(|day| day.operated[place].bill).sum(),
                rule,
                saving: rule.map(|_| Saving::of(&costs)),
            }
        };
        let rules: Vec<Compared> = self
            .reserve_rules
            .iter()
            .zip(1..)
            .map(|(&rule, place)| compared("reserve_rule", place, Some(rule)))
            .collect();
        let best = rules
            .iter()
            .min_by(|a, b| a.totals.cost.total_cmp(&b.totals.cost))?;
        let methods = vec![
            compared("gustflow", 0, None),
            rules.first()?.clone(),
            Compared {
                name: "best_reserve_rule",
                ..best.clone()
            },
            compared("perfect_foresight", foresight, None),
        ];
        (!days.is_empty()).then_some(Comparison {
            days,
            methods,
            rules,
        })
    }
}
