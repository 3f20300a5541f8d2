//! MATPOWER cases and their DC networks.
//!
//! ```
//! use gustflow_grid::{Case, Network};
//!
//! let case = Case::parse(
//!     "mpc.baseMVA = 100;
//!      mpc.bus = [1 3 0 0 0; 2 1 50 0 0];
//!      mpc.gen = [1 0 0 0 0 1 100 1 80 0];
//!      mpc.branch = [1 2 0 0.1 0 60 0 0 0 0 1];",
//! )?;
//! let flows_mw = Network::new(&case)?.flows_mw(ndarray::array![[50.0], [-50.0]].view());
//! assert!((flows_mw[[0, 0]] - 50.0).abs() < 1e-9);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod case;
mod matpower;
mod network;

pub use case::{Branch, Bus, BusId, Case, CaseError, Cost, DcLine, Generator};
pub use network::{Network, NetworkError};
