//! Linear algebra and the Gaussian. Nothing here knows a grid.

mod causal_matrix;
mod cholesky;
mod dense;
pub(crate) mod gaussian;

pub(crate) use causal_matrix::{CausalMatrix, GERMS, MEAN, UNANSWERED};
pub use cholesky::causal_factor;
pub(crate) use dense::{add_scaled, dot, largest, norm, product};
