//! End-to-end tests of the `gustflow` binary. Those that need ../shared or Chromium are ignored unless asked for.

mod apply;
mod backtests;
mod browser;
mod charts;
mod commitment;
#[cfg(unix)]
mod crashes;
#[cfg(unix)]
mod docs;
mod forecasts;
mod inputs;
mod layout;
mod mistakes;
mod nightly;
mod operating;
mod plans;
mod pypsa;
mod reports;
mod runs;
mod server;
mod service;
mod shared;
mod stored;
mod support;
mod sweeps;
mod system;
