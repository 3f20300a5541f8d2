use crate::Error;

/// Why a fetch failed. No message holds the token.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum FetchError {
    /// The token or the request is wrong, so trying again will not help.
    #[error("{0}")]
    Refused(String),
    /// The service gave no usable reply.
    #[error("{0}")]
    Unavailable(String),
    /// The file that is there cannot be read.
    #[error(transparent)]
    Read(#[from] Error),
    /// The file cannot be written or locked.
    #[error("{0}")]
    Write(String),
}
