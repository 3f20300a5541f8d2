//! Where series are fetched from. A service knows the formats; no format knows a service.

pub mod entsoe;
