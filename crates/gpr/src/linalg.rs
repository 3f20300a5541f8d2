//! Dense linear algebra. The factorisations run on faer, or with the `blas` feature on ndarray-linalg.

use faer::{Accum, MatMut, MatRef, Par};
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis};

use crate::Error;

/// a·b
pub(crate) fn product(a: ArrayView2<f64>, b: ArrayView2<f64>) -> Array2<f64> {
    let mut out = Array2::zeros((a.nrows(), b.ncols()));
    match (borrowed(a), borrowed(b), out.as_slice_mut()) {
        (Some(left), Some(right), Some(data)) => {
            let out = MatMut::from_row_major_slice_mut(data, a.nrows(), b.ncols());
            faer::linalg::matmul::matmul(out, Accum::Replace, left, right, 1.0, Par::Seq);
        }
        _ => out = a.dot(&b),
    }
    out
}

fn borrowed(a: ArrayView2<'_, f64>) -> Option<MatRef<'_, f64>> {
    let (rows, columns) = a.dim();
    let by_columns = || {
        Some(MatRef::from_column_major_slice(
            a.reversed_axes().to_slice()?,
            rows,
            columns,
        ))
    };
    a.to_slice()
        .map(|data| MatRef::from_row_major_slice(data, rows, columns))
        .or_else(by_columns)
}

/// The lower factor of a symmetric positive definite matrix.
#[derive(Debug, Clone)]
pub(crate) struct Cholesky(pub Array2<f64>);

impl Cholesky {
    pub fn new(matrix: Array2<f64>) -> Result<Self, Error> {
        let lower = if matrix.is_empty() {
            Some(matrix)
        } else {
            backend::cholesky(matrix)
        };
        lower
            .filter(|lower| lower.diag().iter().all(|x| x.is_finite() && *x > 0.0))
            .map(Self)
            .ok_or(Error::NotDefinite)
    }

    /// L⁻¹·b
    pub fn whiten(&self, b: Array2<f64>) -> Array2<f64> {
        if b.is_empty() {
            b
        } else {
            backend::substitute(&self.0, false, b)
        }
    }

    /// (L·Lᵀ)⁻¹·b
    pub fn solve(&self, b: Array2<f64>) -> Array2<f64> {
        if b.is_empty() {
            b
        } else {
            backend::substitute(&self.0, true, self.whiten(b))
        }
    }

    pub fn solve_vector(&self, b: ArrayView1<f64>) -> Array1<f64> {
        self.solve(b.insert_axis(Axis(1)).to_owned())
            .column(0)
            .to_owned()
    }

    pub fn log_determinant(&self) -> f64 {
        2.0 * self.0.diag().iter().map(|x| x.ln()).sum::<f64>()
    }
}

#[cfg(not(feature = "blas"))]
mod backend {
    use faer::dyn_stack::{MemBuffer, MemStack};
    use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
    use faer::linalg::triangular_solve::{
        solve_lower_triangular_in_place, solve_upper_triangular_in_place,
    };
    use faer::{Mat, Par};
    use ndarray::Array2;

    fn owned(a: &Array2<f64>) -> Mat<f64> {
        Mat::from_fn(a.nrows(), a.ncols(), |i, j| a[[i, j]])
    }

    pub fn cholesky(matrix: Array2<f64>) -> Option<Array2<f64>> {
        let mut factor = owned(&matrix);
        let mut scratch = MemBuffer::new(cholesky_in_place_scratch::<f64>(
            matrix.nrows(),
            Par::Seq,
            Default::default(),
        ));
        cholesky_in_place(
            factor.as_mut(),
            Default::default(),
            Par::Seq,
            MemStack::new(&mut scratch),
            Default::default(),
        )
        .ok()?;
        Some(Array2::from_shape_fn(matrix.dim(), |(i, j)| {
            if j <= i { factor[(i, j)] } else { 0.0 }
        }))
    }

    pub fn substitute(lower: &Array2<f64>, is_transposed: bool, b: Array2<f64>) -> Array2<f64> {
        let (lower, mut x) = (owned(lower), owned(&b));
        match is_transposed {
            false => solve_lower_triangular_in_place(lower.as_ref(), x.as_mut(), Par::Seq),
            true => solve_upper_triangular_in_place(lower.transpose(), x.as_mut(), Par::Seq),
        }
        Array2::from_shape_fn(b.dim(), |at| x[at])
    }
}

#[cfg(feature = "blas")]
mod backend {
    use ndarray::Array2;
    use ndarray_linalg::{Cholesky, Diag, SolveTriangular, UPLO};

    pub fn cholesky(matrix: Array2<f64>) -> Option<Array2<f64>> {
        matrix.cholesky(UPLO::Lower).ok()
    }

    pub fn substitute(lower: &Array2<f64>, is_transposed: bool, b: Array2<f64>) -> Array2<f64> {
        let (triangle, side) = if is_transposed {
            (lower.t(), UPLO::Upper)
        } else {
            (lower.view(), UPLO::Lower)
        };
        let solved = triangle.as_standard_layout().solve_triangular(
            side,
            Diag::NonUnit,
            &b.as_standard_layout().into_owned(),
        );
        // It fails only on a zero pivot, which a Cholesky factor does not have.
        solved.unwrap_or_else(|_| b * f64::NAN)
    }
}
