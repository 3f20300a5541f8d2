//! The dispatch against independent checks, on seeded random grids.

mod baselines;
mod by_hand;
mod devices;
mod monte_carlo;
mod properties;
mod random;
mod solvers;
