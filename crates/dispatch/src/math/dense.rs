//! Products and norms of plain slices and matrices.

use ndarray::{Array2, ArrayView2};

/// Over the shorter of the two. Eight sums, so that it compiles to SIMD.
#[inline]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let length = a.len().min(b.len());
    let ((a, a_tail), (b, b_tail)) = (a[..length].as_chunks::<8>(), b[..length].as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        (0..8).for_each(|i| sums[i] += a[i] * b[i]);
    }
    let tail: f64 = a_tail.iter().zip(b_tail).map(|(a, b)| a * b).sum();
    ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7])) + tail
}

#[inline]
pub(crate) fn norm(a: &[f64]) -> f64 {
    dot(a, a).sqrt()
}

/// y += a·x, over the shorter of the two.
#[inline]
pub(crate) fn add_scaled(y: &mut [f64], a: f64, x: &[f64]) {
    y.iter_mut().zip(x).for_each(|(y, x)| *y += a * x);
}

/// a·b on faer's kernels.
pub(crate) fn product(a: ArrayView2<f64>, b: ArrayView2<f64>) -> Array2<f64> {
    let mut out = Array2::zeros((a.nrows(), b.ncols()));
    let (a, b) = (a.as_standard_layout(), b.as_standard_layout());
    if let (Some(left), Some(right), Some(data)) = (a.as_slice(), b.as_slice(), out.as_slice_mut())
    {
        faer::linalg::matmul::matmul(
            faer::MatMut::from_row_major_slice_mut(data, a.nrows(), b.ncols()),
            faer::Accum::Replace,
            faer::MatRef::from_row_major_slice(left, a.nrows(), a.ncols()),
            faer::MatRef::from_row_major_slice(right, b.nrows(), b.ncols()),
            1.0,
            faer::Par::Seq,
        );
    }
    out
}
