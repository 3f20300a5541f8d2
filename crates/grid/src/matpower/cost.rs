//! One row of `mpc.gencost`.

use crate::Cost;

/// How far above its convex hull a point may lie, as a share of the highest cost: rounding in the file.
const CONVEXITY_TOLERANCE: f64 = 1e-5;

pub(super) fn read(row: &[f64]) -> Result<Cost, String> {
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
    if *model == 1.0 {
        piecewise(numbers)
    } else {
        polynomial(numbers)
    }
}

fn polynomial(numbers: &[f64]) -> Result<Cost, String> {
    let mut rising = numbers.iter().rev().copied();
    let [c0, c1, c2] = [(); 3].map(|()| rising.next().unwrap_or(0.0));
    if rising.any(|c| c != 0.0) {
        return Err("is a polynomial of a degree above 2".into());
    }
    if c2 < 0.0 {
        return Err(format!("is not convex: c2 = {c2}"));
    }
    Ok(Cost::Polynomial { c2, c1, c0 })
}

fn piecewise(numbers: &[f64]) -> Result<Cost, String> {
    let mut points: Vec<(f64, f64)> = numbers.chunks_exact(2).map(|p| (p[0], p[1])).collect();
    points.dedup();
    if let [(_, c0)] = points[..] {
        return Ok(Cost::Polynomial {
            c2: 0.0,
            c1: 0.0,
            c0,
        });
    }
    if points.is_empty() || points.windows(2).any(|p| p[1].0 <= p[0].0) {
        return Err("needs points in rising order of MW".into());
    }
    let slope = |a: (f64, f64), b: (f64, f64)| (b.1 - a.1) / (b.0 - a.0);
    let mut hull: Vec<(f64, f64)> = Vec::new();
    for &point in &points {
        while matches!(hull[..], [.., a, b] if slope(a, b) >= slope(b, point)) {
            hull.pop();
        }
        hull.push(point);
    }
    let cost = Cost::Piecewise(hull);
    let highest = points.iter().map(|p| p.1.abs()).fold(0.0, f64::max);
    match points
        .iter()
        .find(|p| p.1 - cost.at(p.0) > CONVEXITY_TOLERANCE * highest)
    {
        Some((mw, _)) => Err(format!("is not convex: its slope falls at {mw} MW")),
        None => Ok(cost),
    }
}
