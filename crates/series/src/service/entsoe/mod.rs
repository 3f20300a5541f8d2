//! The ENTSO-E Transparency Platform's API, which needs a token.

mod client;
mod job;
mod reply;
mod request;

pub use self::client::{Client, ClientSettings};
pub use self::job::Job;
pub use self::request::{Product, Request};
pub use crate::service::error::FetchError;
pub use crate::service::update::Fetched;
