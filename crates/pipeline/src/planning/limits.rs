//! Each limit's λ, the caps on σ, and the [[limit]] entries.

use std::collections::HashMap;

use gustflow_dispatch::{Kind, Limit, Problem, Quantity, Side};

use super::inputs::DayInputs;
use crate::base::error::{Error, Result};
use crate::study::LimitRule;

struct Rule<'a> {
    entry: &'a LimitRule,
    /// Sorted. None is all.
    indices: Option<Vec<usize>>,
    lambda: Option<f64>,
}

impl DayInputs<'_> {
    pub(super) fn limit(self, problem: &mut Problem) -> Result<()> {
        let rules = self.rules(problem)?;
        let one_sided = self.one_sided_lambda(self.study.risk.epsilon);
        let generators = &self.study.generators;
        let wind_bounds = self.wind_bounds();
        let mut reversed = None;
        let adjust = |quantity: Quantity, limit: &mut Limit| {
            let step = self.horizon.listed[quantity.step];
            if quantity.kind.is_one_sided() {
                limit.lambda_low = one_sided;
                limit.lambda_high = one_sided;
            }
            if quantity.kind == Kind::Generation && generators.std_max_steps.contains(&step) {
                limit.std_max = generators.std_max_mw.unwrap_or(limit.std_max);
            }
            let mut moved_by = None;
            for rule in rules.iter().filter(|rule| rule.covers(quantity, step)) {
                rule.apply(limit);
                if rule.entry.min.or(rule.entry.max).is_some() {
                    moved_by = Some(&rule.entry.place);
                }
            }
            if let Some(bounds) = wind_bounds.get(quantity.step)
                && quantity.kind == Kind::Generation
            {
                bounds.narrow(limit);
            }
            if let Some(place) = moved_by
                && limit.low > limit.high
            {
                let (kind, low, high) = (quantity.kind.name(), limit.low, limit.high);
                reversed = Some(format!(
                    "{place}: this leaves a {kind} limit from {low} to {high}; set both `min` and `max`"
                ));
            }
        };
        problem
            .adjust_limits(adjust)
            .map_err(|error| self.explain(error))?;
        reversed.map_or(Ok(()), |message| Err(Error::Input(message)))
    }
}

impl<'a> DayInputs<'a> {
    fn rules(self, problem: &Problem) -> Result<Vec<Rule<'a>>> {
        let mut by_kind = HashMap::new();
        let rule = |entry: &'a LimitRule| {
            let known = by_kind
                .entry(entry.kind)
                .or_insert_with(|| indices_by_id(problem, entry.kind));
            let index = |id: &String| {
                known.get(id).copied().ok_or_else(|| {
                    Error::Input(format!(
                        "{}: there is no {} {id} in service; ids count the rows from 1",
                        entry.ids_place,
                        entry.kind.subject()
                    ))
                })
            };
            let mut indices = entry
                .ids
                .as_ref()
                .map(|ids| Error::gather(ids.iter().map(index)))
                .transpose()?;
            if let Some(indices) = &mut indices {
                indices.sort_unstable();
            }
            Ok(Rule {
                entry,
                indices,
                lambda: entry
                    .epsilon
                    .map(|epsilon| self.lambda_of(entry.kind, epsilon)),
            })
        };
        Error::gather(self.study.limits.iter().map(rule))
    }
}

/// Over every kind of the same subject, since a horizon of one step has generators but no ramps.
fn indices_by_id(problem: &Problem, kind: Kind) -> HashMap<String, usize> {
    let mut indices = HashMap::new();
    for &kind in Kind::ALL
        .iter()
        .filter(|other| other.subject() == kind.subject())
    {
        let ids =
            (0..).map_while(|index| Some((problem.label(kind, index)?.id.to_string(), index)));
        indices.extend(ids);
    }
    indices
}

impl Rule<'_> {
    fn covers(&self, quantity: Quantity, listed_step: usize) -> bool {
        let is_listed = |indices: &Vec<usize>| indices.binary_search(&quantity.index).is_ok();
        self.entry.kind == quantity.kind
            && self.entry.steps.contains(&listed_step)
            && self.indices.as_ref().is_none_or(is_listed)
    }

    fn apply(&self, limit: &mut Limit) {
        let lambda_unless = |other: Side| self.lambda.filter(|_| self.entry.side != Some(other));
        limit.lambda_low = lambda_unless(Side::High).unwrap_or(limit.lambda_low);
        limit.lambda_high = lambda_unless(Side::Low).unwrap_or(limit.lambda_high);
        limit.std_max = self.entry.std_max.unwrap_or(limit.std_max);
        limit.low = self.entry.min.unwrap_or(limit.low);
        limit.high = self.entry.max.unwrap_or(limit.high);
    }
}
