//! A series on even steps.

use chrono::{DateTime, Utc};

use crate::Point;
use crate::series::time;

/// One value a step, NaN for a gap.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Regular {
    /// When the first step begins.
    pub start: DateTime<Utc>,
    /// How long a step lasts.
    pub step_seconds: u32,
    /// The mean power of each step.
    pub mw: Vec<f64>,
}

impl Regular {
    /// Averages power over each step. A step of which the points cover less than half is a gap.
    pub fn resample(
        points: &[Point],
        start: DateTime<Utc>,
        step_seconds: u32,
        steps: usize,
    ) -> Self {
        let (origin, step) = (start.timestamp(), i64::from(step_seconds.max(1)));
        let mut sums = vec![(0.0, 0); steps];
        for point in &points[points.partition_point(|point| point.span().1 <= origin)..] {
            let (from, to) = ((point.span().0 - origin).max(0), point.span().1 - origin);
            let first = (from / step) as usize;
            if first >= steps {
                break;
            }
            for (k, sum) in (first as i64..)
                .zip(&mut sums[first..])
                .take_while(|(k, _)| k * step < to)
            {
                let seconds = to.min((k + 1) * step) - from.max(k * step);
                *sum = (
                    sum.0 + point.mw * (seconds as f64 / step as f64),
                    sum.1 + seconds,
                );
            }
        }
        let mean = |&(sum, seconds): &(f64, i64)| {
            if 2 * seconds >= step {
                sum * (step as f64 / seconds as f64)
            } else {
                f64::NAN
            }
        };
        Self {
            start,
            step_seconds: step as u32,
            mw: sums.iter().map(mean).collect(),
        }
    }

    /// When a step begins.
    pub fn time(&self, step: usize) -> DateTime<Utc> {
        time(self.start.timestamp() + step as i64 * i64::from(self.step_seconds))
    }

    /// How many steps these hours are, to the nearest.
    pub fn steps_in(&self, hours: f64) -> usize {
        (hours * 3600.0 / f64::from(self.step_seconds)).round() as usize
    }

    /// The largest value, or 0.
    pub fn peak_mw(&self) -> f64 {
        self.mw.iter().copied().fold(0.0, f64::max)
    }

    /// The mean of each step and those before it, over these hours. It never looks ahead, and gaps stay gaps.
    pub fn smoothed(mut self, hours: f64) -> Self {
        let window = self.steps_in(hours).max(1);
        for i in (0..self.mw.len()).rev() {
            if !self.mw[i].is_nan() {
                let known = self.mw[(i + 1).saturating_sub(window)..=i]
                    .iter()
                    .filter(|x| !x.is_nan());
                let (sum, count) = known.fold((0.0, 0.0), |(sum, count), x| (sum + x, count + 1.0));
                self.mw[i] = sum / count;
            }
        }
        self
    }

    /// Every value times a factor.
    pub fn scaled(mut self, factor: f64) -> Self {
        self.mw.iter_mut().for_each(|mw| *mw *= factor);
        self
    }
}
