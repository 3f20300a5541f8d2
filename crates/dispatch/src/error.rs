use gustflow_grid::{BusId, CaseError, NetworkError};

/// Why a problem cannot be stated.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A generator has no cost that can be used.
    #[error(transparent)]
    Cost(#[from] CaseError),
    /// The case has no DC model.
    #[error(transparent)]
    Network(#[from] NetworkError),
    /// A device is at a bus that the case does not have in service.
    #[error("the case has no bus {0} in service")]
    UnknownBus(BusId),
    /// A number or a size is out of its range.
    #[error("{0}")]
    Invalid(String),
    /// A covariance has a direction of negative variance.
    #[error("the matrix is not positive semidefinite, from row {} on", row + 1)]
    NotSemidefinite {
        /// The first row at which that shows, from 0.
        row: usize,
    },
    /// A commitment is to be decided, and this build has no solver for that.
    #[error("a committable generator needs the cargo feature `highs`")]
    NeedsHighs,
    /// An island cannot balance, whatever the limits.
    #[error("the island of bus {bus} has no generator or storage, and is {mw:.3} MW out of balance at step {}", step + 1)]
    Stranded {
        /// A bus of the island.
        bus: BusId,
        /// The first such step, from 0.
        step: usize,
        /// The root mean square of the imbalance.
        mw: f64,
    },
}

pub(crate) fn require(holds: bool, message: &str) -> Result<(), Error> {
    if holds {
        Ok(())
    } else {
        Err(Error::Invalid(message.to_owned()))
    }
}
