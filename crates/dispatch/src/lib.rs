//! Chance-constrained multi-period DC optimal power flow with causal affine policies.
//!
//! Steps, devices and branches are named by their places in the lists of a [`Setup`].
//!
//! ```
//! use gustflow_dispatch::{Problem, Settings, Setup, Status, Uncertainty};
//! use gustflow_grid::{BusId, Case};
//! use ndarray::array;
//!
//! let case = Case::parse(
//!     "mpc.baseMVA = 100;
//!      mpc.bus = [1 3 0 0 0; 2 1 50 0 0];
//!      mpc.gen = [1 0 0 0 0 1 100 1 80 0];
//!      mpc.branch = [1 2 0 0.1 0 60 0 0 0 0 1];
//!      mpc.gencost = [2 0 0 3 1 0 0];",
//! )?;
//! let mut setup = Setup::from_case(&case, 1)?;
//! setup.uncertainty = Uncertainty::new(vec![BusId(2)], array![[20.0]], array![[5.0]])?;
//! let outcome = Problem::new(&case, setup)?.solve(&Settings::default());
//! assert_eq!(outcome.status, Status::Optimal);
//! assert!((outcome.plan.unwrap().expected_cost - (30.0 * 30.0 + 5.0 * 5.0)).abs() < 1e-3);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod conic;
mod error;
mod field;
mod memory;
mod plan;
mod policy;
mod problem;
mod program;
mod quantity;
mod risk;
mod rounds;
mod settings;
mod setup;
mod solve;
mod structured;
mod uncertainty;

pub use error::Error;
pub use memory::Size;
pub use plan::{Binding, Plan, Violation};
pub use policy::Policy;
pub use problem::Problem;
pub use quantity::{Kind, Limit, Moments, Quantity, Side};
pub use risk::Distribution;
pub use settings::{Method, Settings};
pub use setup::{Balancing, Generator, Setup, Storage};
pub use solve::{Outcome, Status};
pub use uncertainty::{Uncertainty, causal_factor};
