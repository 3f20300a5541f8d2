//! The dispatch against independent checks, on seeded random grids.

mod by_hand;
mod monte_carlo;
mod properties;
mod random;
mod solvers;
