//! Eight numbers that are worked on as one, and the two products that every dense step is made of.
//!
//! No product is fused and no sum is reordered, so every processor and every number of threads gives the same digits.

use std::ops::{Add, AddAssign, Mul, Sub, SubAssign};

pub(crate) const LANES: usize = 8;

/// Compiles its body once for each width of vectors, and runs the widest that the processor has.
macro_rules! wide {
    ($($body:tt)*) => {
        $crate::math::on_widest(
            #[inline(always)]
            || { $($body)* },
        )
    };
}
pub(crate) use wide;

/// The bound matters: a closure that could be called twice would reach its body through a shim with narrow vectors.
#[inline(always)]
pub(crate) fn on_widest<T>(body: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(body)
}

#[derive(Debug, Clone, Copy, Default)]
#[repr(align(64))]
pub(crate) struct Lanes(pub [f64; LANES]);

/// Eight rows of a matrix: an entry a column.
pub(crate) type Panel = Vec<Lanes>;

impl Lanes {
    pub const ZERO: Self = Self([0.0; LANES]);

    #[inline(always)]
    fn with(mut self, other: Self, join: impl Fn(f64, f64) -> f64) -> Self {
        for lane in 0..LANES {
            self.0[lane] = join(self.0[lane], other.0[lane]);
        }
        self
    }

    /// Products of tiny numbers would become subnormal, and arithmetic on those is slow.
    #[inline(always)]
    pub fn flushed(self) -> Self {
        self.with(self, |x, _| if x.abs() < 1e-40 { 0.0 } else { x })
    }
}

macro_rules! by_lane {
    ($($name:ident, $method:ident, $sign:tt;)*) => {$(
        impl $name for Lanes {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.with(other, |a, b| a $sign b)
            }
        }
    )*};
}
by_lane!(Add, add, +; Sub, sub, -; Mul, mul, *;);

impl Mul<f64> for Lanes {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: f64) -> Self {
        self * Self([factor; LANES])
    }
}

impl AddAssign for Lanes {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl SubAssign for Lanes {
    #[inline(always)]
    fn sub_assign(&mut self, other: Self) {
        *self = *self - other;
    }
}

/// An entry of one column, or of eight side by side.
pub(crate) trait Entry:
    Copy
    + Default
    + Send
    + Sync
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Mul<f64, Output = Self>
    + AddAssign
    + SubAssign
{
    fn lanes(&self) -> &[f64];

    fn lanes_mut(&mut self) -> &mut [f64];

    fn sum(self) -> f64;

    /// The larger of itself and the other's magnitude, ignoring NaN.
    fn grown(self, other: Self) -> Self;

    /// panel·x, over the shorter of the two.
    fn times(panel: &[Lanes], x: &[Self]) -> [Self; LANES];

    /// out −= panelᵀ·y, over the shorter of the two.
    fn subtract_transposed(panel: &[Lanes], y: [Self; LANES], out: &mut [Self]);
}

impl Entry for f64 {
    #[inline(always)]
    fn lanes(&self) -> &[f64] {
        std::slice::from_ref(self)
    }

    #[inline(always)]
    fn lanes_mut(&mut self) -> &mut [f64] {
        std::slice::from_mut(self)
    }

    #[inline(always)]
    fn sum(self) -> f64 {
        self
    }

    #[inline(always)]
    fn grown(self, other: Self) -> Self {
        if other.abs() > self {
            other.abs()
        } else {
            self
        }
    }

    #[inline(always)]
    fn times(panel: &[Lanes], x: &[f64]) -> [f64; LANES] {
        let length = panel.len().min(x.len());
        let (column_pairs, last_column) = panel[..length].as_chunks::<2>();
        let (x_pairs, last_x) = x[..length].as_chunks::<2>();
        let mut sums = [Lanes::ZERO; 2];
        for (columns, x) in column_pairs.iter().zip(x_pairs) {
            sums[0] += columns[0] * x[0];
            sums[1] += columns[1] * x[1];
        }
        for (&column, &x) in last_column.iter().zip(last_x) {
            sums[0] += column * x;
        }
        (sums[0] + sums[1]).0
    }

    #[inline(always)]
    fn subtract_transposed(panel: &[Lanes], y: [f64; LANES], out: &mut [f64]) {
        for (out, &column) in out.iter_mut().zip(panel) {
            *out -= (column * Lanes(y)).sum();
            by_rows();
        }
    }
}

impl Entry for Lanes {
    #[inline(always)]
    fn lanes(&self) -> &[f64] {
        &self.0
    }

    #[inline(always)]
    fn lanes_mut(&mut self) -> &mut [f64] {
        &mut self.0
    }

    #[inline(always)]
    fn sum(self) -> f64 {
        let x = self.0;
        ((x[0] + x[4]) + (x[2] + x[6])) + ((x[1] + x[5]) + (x[3] + x[7]))
    }

    #[inline(always)]
    fn grown(self, other: Self) -> Self {
        self.with(other, f64::grown)
    }

    /// Four rows at a time, since narrow vectors have no registers for more.
    #[inline(always)]
    fn times(panel: &[Lanes], x: &[Self]) -> [Self; LANES] {
        let [a, b, c, d] = four_rows::<0>(panel, x);
        let [e, f, g, h] = four_rows::<4>(panel, x);
        [a, b, c, d, e, f, g, h]
    }

    #[inline(always)]
    fn subtract_transposed(panel: &[Lanes], y: [Self; LANES], out: &mut [Self]) {
        for (out, Lanes(w)) in out.iter_mut().zip(panel) {
            let upper = (y[0] * w[0] + y[1] * w[1]) + (y[2] * w[2] + y[3] * w[3]);
            let lower = (y[4] * w[4] + y[5] * w[5]) + (y[6] * w[6] + y[7] * w[7]);
            *out -= upper + lower;
            by_rows();
        }
    }
}

#[inline(always)]
fn four_rows<const FIRST: usize>(panel: &[Lanes], x: &[Lanes]) -> [Lanes; 4] {
    let mut sums = [Lanes::ZERO; 4];
    for (column, &x) in panel.iter().zip(x) {
        for row in 0..4 {
            sums[row] += x * column.0[FIRST + row];
        }
    }
    sums
}

/// In a loop over lanes, this keeps the compiler from making vectors across its turns, which would need gathers.
#[inline(always)]
pub(crate) fn by_rows() {
    std::hint::black_box(());
}

/// y += a·x, over the shorter of the two.
pub(crate) fn add_multiple<T: Entry>(y: &mut [T], a: f64, x: &[T]) {
    wide! {
        for (y, &x) in y.iter_mut().zip(x) {
            *y += x * a;
            by_rows();
        }
    }
}

/// Over all columns.
pub(crate) fn inner<T: Entry>(a: &[T], b: &[T]) -> f64 {
    wide! {
        let mut sum = T::default();
        for (&a, &b) in a.iter().zip(b) {
            sum += a * b;
        }
        sum.sum()
    }
}

/// The largest magnitude, ignoring NaN.
pub(crate) fn largest<T: Entry>(entries: &[T]) -> f64 {
    wide! {
        let mut most = T::default();
        for &entry in entries {
            most = most.grown(entry);
        }
        most.lanes().iter().copied().fold(0.0, f64::max)
    }
}
