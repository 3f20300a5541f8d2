//! A file a device: its data, its checks, and the ports and limits that it declares.

mod branch;
mod curtailment;
mod dc_line;
mod disturbance;
mod generator;
mod storage;

pub(crate) use branch::{Monitored, branch_label, outage_label};
pub use curtailment::Curtailment;
pub use generator::Generator;
pub use storage::Storage;
