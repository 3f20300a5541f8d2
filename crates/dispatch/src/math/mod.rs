//! Linear algebra and the Gaussian. Nothing here knows a grid.

mod causal_matrix;
mod cholesky;
mod dense;
pub(crate) mod gaussian;
mod lanes;
mod packed;
mod symmetric;
mod threads;

pub(crate) use causal_matrix::{CausalMatrix, GERMS, MEAN, UNANSWERED};
pub use cholesky::causal_factor;
pub(crate) use dense::{add_scaled, norm, product};
pub(crate) use lanes::{
    Entry, LANES, Lanes, Panel, add_multiple, by_rows, inner, largest, on_widest, wide,
};
pub(crate) use packed::{Packed, product_norms};
pub(crate) use symmetric::{Factor, Symmetric};
pub(crate) use threads::{in_chunks, in_tasks, on_threads, places, sums_of};
