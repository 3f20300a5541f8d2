//! The candidates that a solution brings near their limits.

use ndarray::{Array2, Axis};
use rayon::prelude::*;

use super::candidate::{Candidate, Source};
use super::scaled::ScaledGroup;
use crate::math::{
    CausalMatrix, GERMS, MEAN, UNANSWERED, add_scaled, in_tasks, norm, product_norms,
};
use crate::terms::Moments;

/// A limit is near within this share of its range.
pub(super) const NEAR: f64 = 0.1;

#[derive(Debug, Clone, Copy)]
pub(super) struct Near {
    pub candidate: usize,
    /// Negative where the limit holds.
    pub excess: f64,
    /// The same as a share of the limit's range.
    pub closeness: f64,
}

impl ScaledGroup {
    /// Among the lines, and the other candidates that are not `active`.
    pub fn near(&self, x: &CausalMatrix, active: &[bool]) -> Vec<Near> {
        let injections: Vec<Array2<f64>> = in_tasks(0..self.widths.len())
            .map(|t| self.injections(x, t))
            .collect();
        let by_step = |of: fn(ndarray::ArrayView1<f64>) -> f64| {
            Array2::from_shape_fn((injections[0].nrows(), injections.len()), |(i, t)| {
                of(injections[t].row(i))
            })
        };
        let (means, widest) = rayon::join(
            || self.ptdf.times(by_step(|row| row[MEAN]).view()),
            // The σ of a sum is at most the sum of the σs.
            || {
                self.ptdf.sizes_times(
                    by_step(|row| norm(&row.as_slice().unwrap_or(&[0.0; GERMS])[GERMS..])).view(),
                )
            },
        );
        let at_step = |t: usize| {
            let first_of = |t| {
                self.candidates
                    .partition_point(|candidate| candidate.step < t)
            };
            let (mut found, mut suspects) = (Vec::new(), Vec::new());
            for at in (first_of(t)..first_of(t + 1))
                .filter(|&at| !active[at] || self.candidates[at].is_line())
            {
                let candidate = &self.candidates[at];
                match candidate.source {
                    Source::Line(line) => suspects.extend(
                        self.judge(at, flow(candidate, means[[line, t]], widest[[line, t]]))
                            .map(|_| (at, line)),
                    ),
                    _ => found.extend(self.judge(at, self.device_moments(candidate, x))),
                }
            }
            let shares = |k: usize, i| self.ptdf.at(suspects[k].1, i);
            let stds = product_norms(
                suspects.len(),
                shares,
                injections[t].slice_axis(Axis(1), (GERMS..).into()),
            );
            let exact = |(&(at, line), std): (&(usize, usize), f64)| {
                self.judge(at, flow(&self.candidates[at], means[[line, t]], std))
            };
            found.extend(suspects.iter().zip(stds).filter_map(exact));
            found
        };
        in_tasks(0..self.widths.len())
            .map(at_step)
            .collect::<Vec<_>>()
            .concat()
    }

    /// Of a candidate that is no line.
    pub fn device_moments(&self, candidate: &Candidate, x: &CausalMatrix) -> Moments {
        let (item, mut row) = (self.item(candidate), vec![0.0; self.widths[candidate.step]]);
        item.gather(x, &mut row);
        add_scaled(&mut row, 1.0, &item.offset);
        Moments {
            mean: row[MEAN],
            std: norm(&row[UNANSWERED..]),
        }
    }

    fn judge(&self, candidate: usize, moments: Moments) -> Option<Near> {
        let limit = &self.candidates[candidate].limit;
        let range = Some(limit.high - limit.low)
            .filter(|range| range.is_finite())
            .unwrap_or(1.0);
        let excess = limit.worst_excess(moments);
        Some(Near {
            candidate,
            excess,
            closeness: excess / range.max(1e-6),
        })
        .filter(|near| near.closeness > -NEAR)
    }
}

fn flow(line: &Candidate, mean: f64, std: f64) -> Moments {
    Moments {
        mean: line.fixed.mean + mean,
        std: (line.fixed.std.powi(2) + std * std).sqrt(),
    }
}
