//! A PyPSA network's CSV folder → a study and its files.

mod bounds;
mod branches;
mod buses;
mod case_file;
mod components;
mod findings;
mod generators;
mod links;
mod network;
mod sheet;
mod snapshots;
mod storage;
mod study_file;
mod tables;

pub use network::Network;
pub use study_file::files;
