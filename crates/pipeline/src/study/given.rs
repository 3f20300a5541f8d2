//! [[disturbance]] and [uncertainty]: forecasts that are given outright.

use gustflow_dispatch::causal_factor;
use ndarray::Array2;

use super::site::{Site, Siting};
use crate::config::{ANY, Section};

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
        if ["factor_mw", "covariance_mw2"].map(|name| keys.has(name)) == [true, true] {
            keys.fault(
                "covariance_mw2",
                format!(
                    "{} has both `factor_mw` and `covariance_mw2`; keep one",
                    keys.title()
                ),
            );
        }
        Self {
            site: Site::read(keys, siting),
            mean_mw: context.per_step(keys, "mean_mw", ANY).unwrap_or_default(),
            factor_mw: context.steps.and_then(|steps| {
                lower_triangle(keys, steps).or(factor_of(keys, "covariance_mw2", steps, "step"))
            }),
        }
    }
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
