//! The API of Energy-Charts, by Fraunhofer ISE, which needs no token. Its data is under CC BY 4.0: credit
//! Energy-Charts.info.

mod client;
mod request;

pub use self::client::{Client, URL};
pub use self::request::Request;
pub use crate::service::entsoe::{ClientSettings, FetchError, Fetched, Job, Product};
