//! The dispatch against independent checks, on seeded random grids.

mod baselines;
mod by_hand;
#[cfg(feature = "highs")]
mod commitment;
mod devices;
mod monte_carlo;
mod operation;
mod outages;
mod properties;
mod random;
mod solvers;
