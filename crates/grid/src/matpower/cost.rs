//! One row of `mpc.gencost`.

use std::ops::RangeInclusive;

use crate::Cost;

/// How far above its convex hull a point may lie, as a share of the highest cost: rounding in the file.
const CONVEXITY_TOLERANCE: f64 = 1e-5;

/// A term below this share of the others, at the largest output, is the noise of a fit.
const NOISE: f64 = 1e-9;

pub(super) struct Curve {
    pub cost: Cost,
    /// Whether points outside the unit's range had to go.
    pub is_trimmed: bool,
}

pub(super) fn read(row: &[f64], range_mw: RangeInclusive<f64>) -> Result<Curve, String> {
    let [model, _, _, count, numbers @ ..] = row else {
        return Err("has fewer than 4 columns".into());
    };
    if ![1.0, 2.0].contains(model) {
        return Err(format!(
            "has model {model}, which is neither 1 (piecewise linear) nor 2 (polynomial)"
        ));
    }
    let needed = if *model == 1.0 { 2.0 * count } else { *count };
    if count.fract() != 0.0 || !(0.0..=numbers.len() as f64).contains(&needed) {
        return Err(format!(
            "has NCOST = {count}, but {} numbers after it",
            numbers.len()
        ));
    }
    let numbers = &numbers[..needed as usize];
    if numbers.iter().any(|x| !x.is_finite()) {
        return Err("holds a number that is not finite".into());
    }
    let whole = |cost| Curve {
        cost,
        is_trimmed: false,
    };
    if *model == 2.0 {
        let largest_mw = range_mw.start().abs().max(range_mw.end().abs());
        return polynomial(numbers, largest_mw.clamp(1.0, 1e6)).map(whole);
    }
    let mut points: Vec<(f64, f64)> = numbers.chunks_exact(2).map(|p| (p[0], p[1])).collect();
    points.dedup();
    if let [(_, c0)] = points[..] {
        return Ok(whole(Cost::Polynomial {
            c2: 0.0,
            c1: 0.0,
            c0,
        }));
    }
    if points.is_empty() || points.windows(2).any(|p| p[1].0 <= p[0].0) {
        return Err("needs points in rising order of MW".into());
    }
    piecewise(&points).map(whole).or_else(|_| {
        let cost = piecewise(within(&points, range_mw))?;
        Ok(Curve {
            cost,
            is_trimmed: true,
        })
    })
}

fn polynomial(numbers: &[f64], largest_mw: f64) -> Result<Cost, String> {
    let mut rising = numbers.iter().rev().copied();
    let [c0, c1, c2] = [(); 3].map(|()| rising.next().unwrap_or(0.0));
    let size = (c0.abs() + (c1.abs() + c2.abs() * largest_mw) * largest_mw).max(1.0);
    let is_noise =
        |c: f64, degree: i32| c == 0.0 || c.abs() * largest_mw.powi(degree) <= NOISE * size;
    if !rising.zip(3..).all(|(c, degree)| is_noise(c, degree)) {
        return Err("is a polynomial of a degree above 2".into());
    }
    if c2 < 0.0 && !is_noise(c2, 2) {
        return Err(format!("is not convex: c2 = {c2}"));
    }
    Ok(Cost::Polynomial {
        c2: c2.max(0.0),
        c1,
        c0,
    })
}

/// The points of the segments on which the unit can run; at least two.
fn within(points: &[(f64, f64)], range_mw: RangeInclusive<f64>) -> &[(f64, f64)] {
    let first = points
        .partition_point(|p| p.0 <= *range_mw.start())
        .saturating_sub(1)
        .min(points.len() - 2);
    let last = points
        .partition_point(|p| p.0 < *range_mw.end())
        .clamp(first + 1, points.len() - 1);
    &points[first..=last]
}

fn piecewise(points: &[(f64, f64)]) -> Result<Cost, String> {
    let slope = |a: (f64, f64), b: (f64, f64)| (b.1 - a.1) / (b.0 - a.0);
    let mut hull: Vec<(f64, f64)> = Vec::new();
    for &point in points {
        while matches!(hull[..], [.., a, b] if slope(a, b) >= slope(b, point)) {
            hull.pop();
        }
        hull.push(point);
    }
    let cost = Cost::Piecewise(hull);
    let allowed = rounding(points);
    match points.iter().find(|p| p.1 - cost.at(p.0) > allowed) {
        Some((mw, _)) => Err(format!("is not convex: its slope falls at {mw} MW")),
        None => Ok(cost),
    }
}

/// How far rounding can have lifted a point: one unit of the last digit written, up to 1% of the highest cost.
fn rounding(points: &[(f64, f64)]) -> f64 {
    let highest = points.iter().map(|p| p.1.abs()).fold(0.0, f64::max);
    let divides_all = |digit: &f64| {
        points
            .iter()
            .all(|p| (p.1 / digit - (p.1 / digit).round()).abs() < 1e-6)
    };
    let digit = [1.0, 0.1, 0.01, 1e-3, 1e-4]
        .into_iter()
        .find(divides_all)
        .unwrap_or(0.0);
    (1.001 * digit)
        .min(0.01 * highest)
        .max(CONVEXITY_TOLERANCE * highest)
}
