//! The ENTSO-E Transparency Platform's API: a client, and the file that keeps what was fetched.

mod agent;
mod client;
mod error;
mod fetch;
mod reply;
mod request;
mod store;

pub use self::client::{Client, ClientSettings};
pub use self::error::FetchError;
pub use self::fetch::{Fetched, Job};
pub use self::request::{Product, Request};
