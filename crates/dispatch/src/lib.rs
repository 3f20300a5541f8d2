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
//!
//! A module uses only those above it:
//!
//! | module | job |
//! |---|---|
//! | `math` | linear algebra and the Gaussian |
//! | `terms` | ports, forms, limits and costs |
//! | `device` | a file a device, which declares itself in those terms |
//! | `problem` | the declarations on a network |
//! | `plan` | a policy, and its check |
//! | `solver` | the solvers of cone programs and of linear ones |
//! | `continuous` | a problem as cone programs, in rounds and passes |
//! | `linear_day` | a problem as a linear program, with on and off |
//! | `reservoirs` | what is spilled, and where a cyclic level starts |
//! | `commitment` | the search for the units that run |
//! | `solve` | the way in |
//! | `operate` | a policy played against measurements, and set points that can be carried out |
//! | `baseline` | rival methods |

mod baseline;
mod commitment;
mod continuous;
mod device;
mod error;
mod linear_day;
mod math;
mod operate;
mod plan;
mod problem;
mod reservoirs;
mod settings;
mod solve;
mod solver;
mod terms;

pub use baseline::{FixedShares, Schedule};
pub use commitment::Progress;
pub use continuous::Size;
pub use device::{Curtailment, Generator, Storage};
pub use error::Error;
pub use linear_day::{FailureCosts, ReserveRule};
pub use math::causal_factor;
pub use math::gaussian::Distribution;
pub use operate::{Aim, Operation, Response};
pub use plan::{Binding, Outcome, Plan, Policy, Status, Violation};
pub use problem::{Balancing, Problem, Setup};
pub use settings::{Method, Settings};
pub use terms::{Id, Kind, Label, Limit, Moments, Quantity, Side, Uncertainty};
