//! Where series are fetched from. A service knows the formats; no format knows a service.

mod agent;
pub mod energy_charts;
pub mod entsoe;
mod error;
mod http;
mod store;
mod update;
