//! The ENTSO-E Transparency Platform's API: its replies, a client, and the file that keeps what was fetched.

mod client;
mod codes;
mod document;
mod fetch;
mod request;
mod store;

pub use self::client::{Client, ClientSettings, FetchError};
pub(crate) use self::document::{read_document, resolution_seconds};
pub use self::fetch::{Fetched, Job};
pub use self::request::{Product, Request};
pub(crate) use self::store::check_format;
