/// Why a fit or a forecast failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A parameter or the data is out of its range.
    #[error("{0}")]
    Invalid(&'static str),
    /// A Cholesky factorisation failed.
    #[error("the covariance is not positive definite")]
    NotDefinite,
    /// A series has too few values to forecast from.
    #[error("series {} has only {values} recent values", series + 1)]
    TooFewValues {
        /// Its place, from 0.
        series: usize,
        /// How many it has in the window.
        values: usize,
    },
    /// linfa's `Fit` needs this.
    #[error(transparent)]
    Linfa(#[from] linfa::Error),
}

pub(crate) fn require(holds: bool, message: &'static str) -> Result<(), Error> {
    if holds {
        Ok(())
    } else {
        Err(Error::Invalid(message))
    }
}
