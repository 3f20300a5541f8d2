//! A series that can be read at any past origin as it can be read now.

/// Places may lie outside it, where it is NaN.
pub(super) struct Track {
    values: Vec<f64>,
    /// Before each place: the sum and the number of the values that are not NaN.
    sums: Vec<(f64, f64)>,
}

impl Track {
    pub fn new(values: Vec<f64>) -> Self {
        let mut sums = vec![(0.0, 0.0)];
        for (i, x) in values.iter().enumerate() {
            sums.push(if x.is_nan() {
                sums[i]
            } else {
                (sums[i].0 + x, sums[i].1 + 1.0)
            });
        }
        Self { values, sums }
    }

    pub fn values(&self) -> &[f64] {
        &self.values
    }

    #[inline]
    pub fn at(&self, place: isize) -> f64 {
        self.values.get(place as usize).copied().unwrap_or(f64::NAN)
    }

    /// The value, or for a gap this one.
    #[inline]
    pub fn or(&self, place: isize, otherwise: f64) -> f64 {
        let value = self.at(place);
        if value.is_nan() { otherwise } else { value }
    }

    /// The mean of what is known of the `steps` up to and including a place, or else `otherwise`.
    #[inline]
    pub fn mean(&self, place: isize, steps: isize, otherwise: f64) -> f64 {
        let before = |place: isize| self.sums[place.clamp(0, self.values.len() as isize) as usize];
        let (end, start) = (before(place + 1), before(place + 1 - steps));
        if end.1 > start.1 {
            (end.0 - start.0) / (end.1 - start.1)
        } else {
            otherwise
        }
    }

    /// The place of the last value that is known, or −1.
    pub fn last(&self) -> isize {
        self.values
            .iter()
            .rposition(|x| !x.is_nan())
            .map_or(-1, |last| last as isize)
    }

    /// At each place, the mean over the same time of this many days before it.
    pub fn daily_profile(&self, day: usize, days: usize) -> Self {
        let mut sums = vec![(0.0, 0.0); self.values.len()];
        for (i, &x) in self.values.iter().enumerate() {
            let earlier = i.checked_sub(day).map_or((0.0, 0.0), |i| sums[i]);
            sums[i] = if x.is_nan() {
                earlier
            } else {
                (earlier.0 + x, earlier.1 + 1.0)
            };
        }
        let mean = |i: usize| {
            let earlier = i.checked_sub(day * days).map_or((0.0, 0.0), |i| sums[i]);
            (sums[i].0 - earlier.0) / (sums[i].1 - earlier.1)
        };
        Self::new((0..sums.len()).map(mean).collect())
    }
}
