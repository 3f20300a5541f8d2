//! [risk] and [[limit]].

use std::ops::RangeInclusive;

use gustflow_dispatch::{Distribution, Kind, Side};

use super::Context;
use super::section::{ANY, NOT_NEGATIVE, Range, Section};

#[derive(Debug, Clone)]
pub struct Risk {
    pub epsilon: f64,
    pub distribution: Distribution,
    pub relax: bool,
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
            distribution,
            relax,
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
    /// Places in the lists of the problem, sorted. None is all.
    pub indices: Option<Vec<usize>>,
    pub steps: RangeInclusive<usize>,
    pub side: Option<Side>,
    pub epsilon: Option<f64>,
    pub std_max: Option<f64>,
    pub min: Option<f64>,
    pub max: Option<f64>,
}

impl LimitRule {
    pub(super) fn read(
        keys: &Section,
        context: Context,
        storage_units: usize,
        risk: &Risk,
    ) -> Option<Self> {
        keys.require(&["kind"]);
        let kind = keys.choice(
            "kind",
            &Kind::ALL
                .iter()
                .map(|&kind| (kind.name(), kind))
                .collect::<Vec<_>>(),
        );
        let (ids, steps) = (keys.wholes("ids"), keys.steps("steps", context.steps));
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
        let (kind, case) = (kind?, &context.grid?.case);
        let (rows, what): (Vec<usize>, _) = match kind {
            Kind::Generation | Kind::Ramp => {
                (case.generators.iter().map(|g| g.row).collect(), "generator")
            }
            Kind::Line => (
                case.branches.iter().map(|branch| branch.row).collect(),
                "branch",
            ),
            _ => ((1..=storage_units).collect(), "storage unit"),
        };
        let index = |id: usize| {
            let missing = |_| {
                keys.fault(
                    "ids",
                    format!("there is no {what} {id} in service; ids count the rows from 1"),
                )
            };
            rows.binary_search(&id).map_err(missing).ok()
        };
        let mut indices: Option<Vec<usize>> =
            ids.map(|ids| ids.into_iter().filter_map(index).collect());
        indices
            .iter_mut()
            .for_each(|indices| indices.sort_unstable());
        Some(Self {
            place: keys.place(""),
            kind,
            indices,
            steps,
            side,
            epsilon,
            std_max,
            min,
            max,
        })
    }
}
