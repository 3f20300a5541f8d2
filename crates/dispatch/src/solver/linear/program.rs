//! A linear program, which may have whole numbers or a diagonal quadratic cost.

use std::time::Instant;

use crate::terms::Span;

/// What a term multiplies.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Value {
    Known(f64),
    Column(usize),
}

impl Value {
    pub const ZERO: Self = Self::Known(0.0);
    pub const ONE: Self = Self::Known(1.0);

    pub fn at(self, point: &[f64]) -> f64 {
        match self {
            Value::Known(value) => value,
            Value::Column(column) => point.get(column).copied().unwrap_or(0.0),
        }
    }
}

pub(crate) type Term = (f64, Value);

pub(crate) fn total(terms: &[Term], point: &[f64]) -> f64 {
    terms
        .iter()
        .map(|(weight, value)| weight * value.at(point))
        .sum()
}

pub(crate) fn scaled(terms: &[Term], factor: f64) -> impl Iterator<Item = Term> {
    terms
        .iter()
        .map(move |&(weight, value)| (factor * weight, value))
}

/// It costs cost·x + quadratic·x².
#[derive(Debug, Clone, Copy)]
pub(super) struct Column {
    pub span: Span,
    pub cost: f64,
    pub quadratic: f64,
    pub is_whole: bool,
}

#[derive(Debug, Clone)]
pub(super) struct Row {
    /// Each column once.
    pub weights: Vec<(usize, f64)>,
    pub span: Span,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Linear {
    pub(super) columns: Vec<Column>,
    pub(super) rows: Vec<Row>,
    pub(super) constant_cost: f64,
    /// Whether a row without any column is broken.
    pub(super) is_contradicted: bool,
}

/// A bound beyond this stands for none, and would spoil the scaling.
const FAR: f64 = 1e8;

fn near(span: Span) -> Span {
    Span::new(
        if span.low < -FAR {
            f64::NEG_INFINITY
        } else {
            span.low
        },
        if span.high > FAR {
            f64::INFINITY
        } else {
            span.high
        },
    )
}

impl Linear {
    /// A span of one point needs no column.
    pub fn variable(&mut self, span: Span) -> Value {
        if span.low == span.high {
            return Value::Known(span.low);
        }
        self.columns.push(Column {
            span: near(span),
            cost: 0.0,
            quadratic: 0.0,
            is_whole: false,
        });
        Value::Column(self.columns.len() - 1)
    }

    /// From 0 to `most`, at a price a unit.
    pub fn amount(&mut self, most: f64, price: f64) -> Value {
        let amount = self.variable(Span::new(0.0, most.max(0.0)));
        self.charge(amount, price);
        amount
    }

    pub fn binary(&mut self) -> Value {
        self.columns.push(Column {
            span: Span::new(0.0, 1.0),
            cost: 0.0,
            quadratic: 0.0,
            is_whole: true,
        });
        Value::Column(self.columns.len() - 1)
    }

    pub fn charge(&mut self, value: Value, price: f64) {
        match value {
            Value::Known(value) => self.constant_cost += price * value,
            Value::Column(column) => self.columns[column].cost += price,
        }
    }

    /// For Clarabel only.
    pub fn charge_square(&mut self, value: Value, price: f64) {
        match value {
            Value::Known(value) => self.constant_cost += price * value * value,
            Value::Column(column) => self.columns[column].quadratic += price,
        }
    }

    pub fn within(&mut self, terms: impl IntoIterator<Item = Term>, span: Span) {
        let mut weights = Vec::new();
        let mut known = 0.0;
        for (weight, value) in terms
            .into_iter()
            .filter(|term| term.0 != 0.0 && term.1 != Value::ZERO)
        {
            match value {
                Value::Known(value) => known += weight * value,
                Value::Column(column) => weights.push((column, weight)),
            }
        }
        weights.sort_by_key(|&(column, _)| column);
        weights.dedup_by(|later, earlier| {
            let is_same = later.0 == earlier.0;
            earlier.1 += if is_same { later.1 } else { 0.0 };
            is_same
        });
        weights.retain(|(_, weight)| weight.abs() > 1e-9);
        let span = near(Span::new(span.low - known, span.high - known));
        if weights.is_empty() {
            self.is_contradicted |= span.clamp(0.0).abs() > 1e-6;
        } else if span != Span::ANY {
            self.rows.push(Row { weights, span });
        }
    }

    pub fn at_most(&mut self, terms: impl IntoIterator<Item = Term>, most: f64) {
        self.within(terms, Span::new(f64::NEG_INFINITY, most));
    }

    pub fn at_least(&mut self, terms: impl IntoIterator<Item = Term>, least: f64) {
        self.within(terms, Span::new(least, f64::INFINITY));
    }

    pub fn equal(&mut self, terms: impl IntoIterator<Item = Term>, value: f64) {
        self.within(terms, Span::point(value));
    }

    pub fn row_count(&self) -> usize {
        self.rows.len()
    }

    pub fn whole_count(&self) -> usize {
        self.columns.iter().filter(|column| column.is_whole).count()
    }

    pub fn cost(&self, point: &[f64]) -> f64 {
        let of_columns = self
            .columns
            .iter()
            .zip(point)
            .map(|(column, x)| (column.cost + column.quadratic * x) * x);
        self.constant_cost + of_columns.sum::<f64>()
    }
}

/// What becomes of the whole columns.
#[derive(Debug, Clone, Copy)]
#[cfg_attr(not(feature = "highs"), expect(dead_code))]
pub(crate) enum Wholes<'a> {
    /// They may take any value in their span.
    Relaxed,
    /// As at this point.
    Fixed(&'a [f64]),
    /// They are searched for, until the relative gap is this small. No point that costs more than `cutoff` is wanted.
    Searched {
        gap: f64,
        cutoff: f64,
        /// Of the search tree. Unlike a time limit, it gives the same answer on every machine.
        most_nodes: i32,
        start: Option<&'a [f64]>,
    },
}

/// When a solver stops.
pub(crate) type Deadline = Option<Instant>;

#[derive(Debug, Clone)]
pub(crate) struct Answer {
    /// The best that was found.
    pub point: Option<Vec<f64>>,
    /// No point costs less. It is infinite if there is none.
    pub bound: f64,
}

impl Answer {
    pub const UNKNOWN: Self = Self {
        point: None,
        bound: f64::NEG_INFINITY,
    };
    pub const INFEASIBLE: Self = Self {
        point: None,
        bound: f64::INFINITY,
    };
}
