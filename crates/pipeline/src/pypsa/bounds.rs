//! The range of a quantity at each step.

use super::components::Component;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Range {
    pub low: f64,
    pub high: f64,
}

#[derive(Debug, Clone)]
pub(super) struct Bounds(pub Vec<Range>);

impl Range {
    pub fn times(self, factor: f64) -> Self {
        let (a, b) = (part(self.low, factor), part(self.high, factor));
        Self {
            low: a.min(b),
            high: a.max(b),
        }
    }
}

/// None of an endless capacity is 0.
pub(super) fn part(share: f64, capacity: f64) -> f64 {
    if share == 0.0 || capacity == 0.0 {
        0.0
    } else {
        share * capacity
    }
}

impl Bounds {
    /// From `p_min_pu` and `p_max_pu`, or the same of `e`.
    pub fn of(component: Component, of: &str, default_low: f64, capacity: f64) -> Self {
        let lows = component.series(&format!("{of}_min_pu"), default_low);
        let highs = component.series(&format!("{of}_max_pu"), 1.0);
        let range = |(&low, &high)| Range {
            low: part(low, capacity),
            high: part(high, capacity),
        };
        let ranges: Vec<Range> = lows.iter().zip(&highs).map(range).collect();
        if ranges.iter().any(|range| {
            range.low > range.high + 1e-9
                || range.low == f64::INFINITY
                || range.high == f64::NEG_INFINITY
        }) {
            component.refuse(format!(
                "`{of}_min_pu` lies above `{of}_max_pu`, or is endless; lower it"
            ));
        }
        Self(
            ranges
                .iter()
                .map(|range| Range {
                    low: range.low.min(range.high),
                    ..*range
                })
                .collect(),
        )
    }

    /// Pins it wherever a value is given.
    pub fn fixed_at(mut self, component: Component, attribute: &str, values: &[f64]) -> Self {
        for (range, &value) in self
            .0
            .iter_mut()
            .zip(values)
            .filter(|(_, value)| !value.is_nan())
        {
            if value < range.low - 1e-6 || value > range.high + 1e-6 || value.is_infinite() {
                component.refuse(format!(
                    "`{attribute}` lies outside its range; correct or remove it"
                ));
            }
            *range = Range {
                low: value,
                high: value,
            };
        }
        self
    }

    pub fn times(&self, factor: f64) -> Self {
        Self(self.0.iter().map(|range| range.times(factor)).collect())
    }

    pub fn lows(&self) -> Vec<f64> {
        self.0.iter().map(|range| range.low).collect()
    }

    pub fn highs(&self) -> Vec<f64> {
        self.0.iter().map(|range| range.high).collect()
    }

    /// The least range that holds all of them.
    pub fn widest(&self) -> Range {
        let low = self.lows().into_iter().fold(f64::INFINITY, f64::min);
        let high = self.highs().into_iter().fold(f64::NEG_INFINITY, f64::max);
        Range { low, high }
    }
}

pub(super) fn varies(values: &[f64]) -> bool {
    values.iter().any(|value| *value != values[0])
}
