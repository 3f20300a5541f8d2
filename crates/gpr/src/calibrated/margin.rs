//! How much further than a Gaussian the past errors reached.

use ndarray::{Array1, Array2, ArrayView1, Axis, s};
use rayon::prelude::*;

use super::series::Past;
use crate::margin::{EPSILONS, Factors, Margin, quantile};
use crate::score::normal_quantile;

/// The share of the groups that the one-sided margin is enough for. The usual one is enough for half.
const ONE_SIDED_SHARE: f64 = 0.85;
/// The leads that are looked at, spread over the horizon.
const LEADS: usize = 8;

/// The errors are grouped by their combination, the weather and the side, and each group needs its own factor.
pub(super) fn learn(pasts: &[Past]) -> Margin {
    // The covariance holds the errors' correlation and σ, so it takes each to have a mean square of 1.
    let assumed = |past: &Past| {
        let sizes = past.errors.map_axis(Axis(0), |lead| {
            root_mean_square(lead, &past.weights).max(1e-9)
        });
        &past.errors / &sizes
    };
    let assumed: Vec<_> = pasts.iter().map(assumed).collect();
    let signs = if pasts.len() == 1 {
        &[0.0][..]
    } else {
        &[0.0, 1.0, -1.0]
    };
    let of_combination = |combination: usize| {
        let (j, sign) = (combination / signs.len(), signs[combination % signs.len()]);
        let next = (j + 1) % pasts.len();
        let real = shapes(&pasts[j].errors + &(&pasts[next].errors * sign));
        let mut groups = Vec::new();
        for (real, assumed) in real
            .iter()
            .zip(shapes(&assumed[j] + &(&assumed[next] * sign)))
        {
            groups.extend(
                by_weather(real, &assumed, &pasts[j])
                    .iter_mut()
                    .flat_map(|group| tails(group)),
            );
        }
        groups
    };
    let groups: Vec<Factors> = (0..pasts.len() * signs.len())
        .into_par_iter()
        .flat_map_iter(of_combination)
        .collect();
    let at = |share: f64| -> Factors {
        std::array::from_fn(|k| {
            quantile(&mut groups.iter().map(|g| g[k]).collect::<Vec<_>>(), share).unwrap_or(1.0)
        })
    };
    Margin {
        usual: at(0.5),
        one_sided: at(ONE_SIDED_SHARE),
    }
}

/// Levels, ramps and running sums, origin × lead.
fn shapes(errors: Array2<f64>) -> [Array2<f64>; 3] {
    let (mut ramps, mut sums) = (errors.clone(), errors.clone());
    ramps
        .slice_mut(s![.., 1..])
        .scaled_add(-1.0, &errors.slice(s![.., ..-1]));
    sums.accumulate_axis_inplace(Axis(1), |before, sum| *sum += before);
    [errors, ramps, sums]
}

/// The errors over the σ of the assumed ones, in three groups by the forecast's level.
fn by_weather(errors: &Array2<f64>, assumed: &Array2<f64>, past: &Past) -> [Vec<f64>; 3] {
    let mut groups: [Vec<f64>; 3] = Default::default();
    for lead in (0..errors.ncols()).step_by(errors.ncols().div_ceil(LEADS)) {
        let (errors, levels) = (errors.column(lead), past.levels.column(lead));
        let std = root_mean_square(assumed.column(lead), &past.weights).max(1e-9);
        let known = || (0..errors.len()).filter(|&i| past.weights[i] > 0.0);
        let mut sorted: Vec<f64> = known().map(|i| levels[i]).collect();
        let edges = [1.0 / 3.0, 2.0 / 3.0].map(|share| quantile(&mut sorted, share).unwrap_or(0.0));
        known().for_each(|i| {
            groups[edges.partition_point(|&edge| edge < levels[i])].push(errors[i] / std)
        });
    }
    groups
}

/// For each side of a group: its quantiles over the Gaussian's.
fn tails(group: &mut [f64]) -> Vec<[f64; EPSILONS.len()]> {
    let mut side = |sign: f64| {
        EPSILONS.map(|e| {
            quantile(group, 0.5 + sign * (0.5 - e)).unwrap_or(0.0) * sign / -normal_quantile(e)
        })
    };
    let sides = vec![side(-1.0), side(1.0)];
    if group.len() < 100 { Vec::new() } else { sides }
}

fn root_mean_square(values: ArrayView1<f64>, weights: &Array1<f64>) -> f64 {
    (values
        .iter()
        .zip(weights)
        .map(|(x, w)| w * x * x)
        .sum::<f64>()
        / weights.sum())
    .sqrt()
}
