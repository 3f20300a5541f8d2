//! [risk] and [[limit]].

use std::ops::RangeInclusive;

use gustflow_dispatch::{Distribution, Kind, Side};

use super::context::Context;
use crate::config::{ANY, NOT_NEGATIVE, Range, Section, whole};

#[derive(Debug, Clone)]
pub struct Risk {
    pub epsilon: f64,
    pub distribution: Distribution,
    pub relax: bool,
    /// The chance that any limit breaks in the day, which then decides ε.
    pub whole_day: Option<f64>,
    /// Whether generators keep no room for wind below 0 or above its capacity.
    pub bounded_wind: bool,
}

impl Risk {
    pub(super) fn read(keys: &Section) -> Self {
        let distributions = [
            ("gaussian", Distribution::Gaussian),
            ("unimodal", Distribution::Unimodal),
            ("any", Distribution::Any),
        ];
        let distribution = keys
            .choice("distribution", &distributions)
            .unwrap_or(Distribution::Gaussian);
        let relax = keys
            .choice("on_infeasible", &[("fail", false), ("relax", true)])
            .unwrap_or(false);
        Self {
            epsilon: epsilon(keys, distribution).unwrap_or(0.05),
            whole_day: keys.number(
                "whole_day",
                Range(
                    |x| (0.02..=0.95).contains(&x),
                    "a probability from 0.02 to 0.95; write 20% as 0.2",
                ),
            ),
            distribution,
            relax,
            bounded_wind: keys.flag("bounded_wind").unwrap_or(false),
        }
    }
}

fn epsilon(keys: &Section, distribution: Distribution) -> Option<f64> {
    let range = Range(
        |x| (1e-12..0.5).contains(&x),
        "a probability above 0 and below 0.5; write 5% as 0.05",
    );
    let epsilon = keys.number("epsilon", range)?;
    distribution
        .lambda(epsilon)
        .map(|_| epsilon)
        .map_err(|cause| keys.fault("epsilon", cause))
        .ok()
}

/// Overrides for some quantities.
#[derive(Debug, Clone)]
pub struct LimitRule {
    pub place: String,
    pub kind: Kind,
    /// As in the outputs. None is all.
    pub ids: Option<Vec<String>>,
    pub ids_place: String,
    pub steps: RangeInclusive<usize>,
    pub side: Option<Side>,
    pub epsilon: Option<f64>,
    pub std_max: Option<f64>,
    pub min: Option<f64>,
    pub max: Option<f64>,
}

impl LimitRule {
    pub(super) fn read(keys: &Section, context: Context, risk: &Risk) -> Option<Self> {
        keys.require(&["kind"]);
        let kind = keys.choice(
            "kind",
            &Kind::ALL
                .iter()
                .filter(|&&kind| kind != Kind::OutageFlow)
                .map(|&kind| (kind.name(), kind))
                .collect::<Vec<_>>(),
        );
        let id = |value: &toml::Value| {
            whole(value)
                .map(|number| number.to_string())
                .or(value.as_str().map(str::to_owned))
        };
        let ids = keys.read(
            "ids",
            "a list of ids, like [3, 7] or [\"offshore\"]",
            |value| value.as_array()?.iter().map(id).collect(),
        );
        let steps = keys.steps("steps", context.steps);
        let side = keys.choice("side", &[("low", Side::Low), ("high", Side::High)]);
        let (epsilon, std_max) = (
            epsilon(keys, risk.distribution),
            keys.number("std_max", NOT_NEGATIVE),
        );
        let min = keys.number(
            "min",
            Range(
                |x| ANY.0(x) || x == f64::NEG_INFINITY,
                "a number, or -inf for no limit",
            ),
        );
        let max = keys.number(
            "max",
            Range(
                |x| ANY.0(x) || x == f64::INFINITY,
                "a number, or inf for no limit",
            ),
        );
        if min.zip(max).is_some_and(|(min, max)| min > max) {
            keys.must_be("min", "at most `max`");
        }
        if !["epsilon", "std_max", "min", "max"]
            .iter()
            .any(|name| keys.has(name))
        {
            keys.fault(
                "",
                format!(
                    "{} changes nothing; add `epsilon`, `std_max`, `min` or `max`",
                    keys.title()
                ),
            );
        }
        Some(Self {
            place: keys.place(""),
            kind: kind?,
            ids,
            ids_place: keys.place("ids"),
            steps,
            side,
            epsilon,
            std_max,
            min,
            max,
        })
    }
}
