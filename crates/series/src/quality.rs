//! Finds what a meter gets wrong, handles it, and counts it.

use crate::Regular;

/// A value up to this many times the capacity is cut to it. A larger one is an error of the meter.
const BELIEVABLE: f64 = 1.25;
/// A value that stays the same for this long is a stuck meter, unless it is near 0 or near the peak.
const STUCK_HOURS: f64 = 12.0;
/// Zeros between values above this share of the peak are a gap written as 0.
const ABRUPT: f64 = 0.3;

/// How a series is cleaned.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Rules {
    /// None by default.
    pub capacity_mw: Option<f64>,
    /// Whether negative values become 0, as for a wind farm; on by default.
    pub never_negative: bool,
    /// The longest gap that is bridged by a straight line; 3 by default.
    pub max_gap_hours: f64,
}

impl Default for Rules {
    fn default() -> Self {
        Self {
            capacity_mw: None,
            never_negative: true,
            max_gap_hours: 3.0,
        }
    }
}

/// Steps, counted from the first value to the last.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub struct Quality {
    /// Set to 0.
    pub negative: usize,
    /// Cut to the capacity, or made a gap if far above it.
    pub above_capacity: usize,
    /// Made a gap.
    pub stuck: usize,
    /// Made a gap.
    pub false_zeros: usize,
    /// Gaps that were filled.
    pub bridged: usize,
    /// Gaps that remain.
    pub missing: usize,
}

impl Regular {
    /// Applies the rules in the order of [`Quality`]'s fields.
    pub fn clean(&mut self, rules: &Rules) -> Quality {
        let mut quality = Quality::default();
        let capacity = rules.capacity_mw.unwrap_or(f64::INFINITY);
        for mw in &mut self.mw {
            if rules.never_negative && *mw < 0.0 {
                (*mw, quality.negative) = (0.0, quality.negative + 1);
            } else if *mw > capacity {
                *mw = if *mw > BELIEVABLE * capacity {
                    f64::NAN
                } else {
                    capacity
                };
                quality.above_capacity += 1;
            }
        }
        let (peak, long, short) = (
            self.peak_mw(),
            self.steps_in(STUCK_HOURS).max(3),
            self.steps_in(rules.max_gap_hours),
        );
        for run in self.runs(|a, b| a == b) {
            let value = self.mw[run.start];
            let is_high = |at: Option<usize>| {
                at.and_then(|i| self.mw.get(i))
                    .is_some_and(|&mw| mw > ABRUPT * peak)
            };
            if run.len() >= long && value > 0.02 * peak && value < 0.9 * peak {
                quality.stuck += run.len() - 1;
                self.mw[run.start + 1..run.end].fill(f64::NAN);
            } else if value == 0.0
                && run.len() <= long
                && is_high(run.start.checked_sub(1))
                && is_high(Some(run.end))
            {
                quality.false_zeros += run.len();
                self.mw[run].fill(f64::NAN);
            }
        }
        for run in self.runs(|a, b| a.is_nan() && b.is_nan()) {
            if !self.mw[run.start].is_nan() || run.start == 0 || run.end == self.mw.len() {
                continue;
            }
            if run.len() > short {
                quality.missing += run.len();
                continue;
            }
            let (left, right, parts) = (
                self.mw[run.start - 1],
                self.mw[run.end],
                (run.len() + 1) as f64,
            );
            quality.bridged += run.len();
            self.mw[run]
                .iter_mut()
                .zip(1..)
                .for_each(|(mw, k)| *mw = left + (right - left) * f64::from(k) / parts);
        }
        quality
    }

    fn runs(&self, together: impl Fn(f64, f64) -> bool) -> Vec<std::ops::Range<usize>> {
        let lengths = self.mw.chunk_by(|&a, &b| together(a, b)).map(<[f64]>::len);
        lengths
            .scan(0, |end, length| {
                Some(std::mem::replace(end, *end + length)..*end)
            })
            .collect()
    }
}
