//! [[disturbance]] and [uncertainty]: forecasts that are given outright.

use gustflow_dispatch::causal_factor;
use ndarray::Array2;

use super::context::Context;
use super::site::{Site, Siting};
use crate::config::{ANY, NOT_NEGATIVE, Range, Section};

const CORRELATION: Range = Range(|x| x.abs() <= 1.0, "a number from -1 to 1");

#[derive(Debug, Clone)]
pub struct GivenInjection {
    pub site: Site,
    pub mean_mw: Vec<f64>,
    /// Lower triangular; None if it is certain.
    pub factor_mw: Option<Array2<f64>>,
}

impl GivenInjection {
    pub(super) fn read(keys: &Section, siting: Siting) -> Self {
        let context = siting.context;
        keys.require(&["mean_mw"]);
        let given = ["factor_mw", "covariance_mw2", "std_mw"]
            .into_iter()
            .filter(|name| keys.has(name));
        if let [one, other, ..] = given.collect::<Vec<_>>()[..] {
            keys.fault(
                other,
                format!("{} has both `{one}` and `{other}`; keep one", keys.title()),
            );
        }
        let of_stds = autoregressive(keys, context);
        Self {
            site: Site::read(keys, siting),
            mean_mw: context.per_step(keys, "mean_mw", ANY).unwrap_or_default(),
            factor_mw: context.steps.and_then(|steps| {
                lower_triangle(keys, steps)
                    .or(factor_of(keys, "covariance_mw2", steps, "step"))
                    .or(of_stds)
            }),
        }
    }
}

/// From a σ a step, with errors k steps apart correlated by ρᵏ.
fn autoregressive(keys: &Section, context: Context) -> Option<Array2<f64>> {
    let rho = keys.number("step_correlation", CORRELATION);
    if keys.has("std_mw") || rho.is_some() {
        keys.require(&["std_mw", "step_correlation"]);
    }
    let (stds_mw, rho) = (context.per_step(keys, "std_mw", NOT_NEGATIVE)?, rho?);
    let entry = |(step, germ): (usize, usize)| {
        let fresh = if germ == 0 {
            1.0
        } else {
            (1.0 - rho * rho).sqrt()
        };
        step.checked_sub(germ)
            .map_or(0.0, |apart| stds_mw[step] * fresh * rho.powi(apart as i32))
    };
    Some(Array2::from_shape_fn((stds_mw.len(), stds_mw.len()), entry))
}

/// Whole rows, or rows that end at the diagonal.
fn square(keys: &Section, name: &'static str, size: usize, each: &str) -> Option<Vec<Vec<f64>>> {
    let rows = keys.rows(name)?;
    if rows.len() != size {
        keys.fault(
            name,
            format!(
                "`{name}` has {} rows, but needs {size}; give one a {each}",
                rows.len()
            ),
        );
        return None;
    }
    if let Some((n, row)) = (1..)
        .zip(&rows)
        .find(|(n, row)| row.len() != *n && row.len() != size)
    {
        keys.fault(
            name,
            format!(
                "row {n} of `{name}` has {} values; give {n}, or all {size}",
                row.len()
            ),
        );
        return None;
    }
    Some(rows)
}

fn lower_triangle(keys: &Section, steps: usize) -> Option<Array2<f64>> {
    let rows = square(keys, "factor_mw", steps, "step")?;
    if let Some(n) = (1..=steps).find(|&n| rows[n - 1][n..].iter().any(|&x| x != 0.0)) {
        let remedy = "give the lower triangle, or `covariance_mw2`";
        keys.fault(
            "factor_mw",
            format!("row {n} of `factor_mw` depends on later steps; {remedy}"),
        );
    }
    Some(Array2::from_shape_fn((steps, steps), |(i, j)| {
        rows[i].get(j).copied().unwrap_or(0.0)
    }))
}

fn factor_of(keys: &Section, name: &'static str, size: usize, each: &str) -> Option<Array2<f64>> {
    let rows = square(keys, name, size, each)?;
    let matrix = Array2::from_shape_fn((size, size), |(i, j)| {
        rows[i].get(j).copied().unwrap_or_else(|| rows[j][i])
    });
    let remedy = "check its entries, and give them with all their digits";
    causal_factor(matrix.view())
        .map_err(|cause| keys.fault(name, format!("`{name}`: {cause}; {remedy}")))
        .ok()
}

pub(super) fn correlation_factor(keys: &Section, count: usize) -> Array2<f64> {
    let factor = factor_of(keys, "correlation", count, "[[disturbance]]")
        .unwrap_or_else(|| Array2::eye(count));
    if factor
        .rows()
        .into_iter()
        .any(|row| (row.dot(&row) - 1.0).abs() > 1e-6)
    {
        keys.must_be("correlation", "a matrix with 1 on its diagonal");
    }
    factor
}
