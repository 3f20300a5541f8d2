use std::fmt::Display;
use std::path::Path;

/// Why a command failed. Each kind has its own exit code.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A write or a lock failed.
    #[error("{0}")]
    System(String),
    /// Bad input: one line a mistake, each with its place and remedy.
    #[error("{0}")]
    Input(String),
    /// No plan keeps every limit.
    #[error("{0}")]
    Infeasible(String),
    /// The solver stalled or ran out of time.
    #[error("{0}")]
    NotConverged(String),
    /// Data is unavailable, too old or too patchy.
    #[error("{0}")]
    Data(String),
}

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    /// From 1 to 5.
    pub fn exit_code(&self) -> u8 {
        match self {
            Self::System(_) => 1,
            Self::Input(_) => 2,
            Self::Infeasible(_) => 3,
            Self::NotConverged(_) => 4,
            Self::Data(_) => 5,
        }
    }

    pub(crate) fn unwritable(path: &Path, cause: impl Display) -> Self {
        Self::System(format!(
            "{}: cannot be written: {cause}; check the free space and permissions",
            path.display()
        ))
    }

    pub(crate) fn unreadable(path: &Path, cause: impl Display) -> Self {
        Self::Input(format!(
            "{}: cannot be read: {cause}; check the path and the file",
            path.display()
        ))
    }

    /// All of these together. Bad input comes first, since mending it may mend the rest.
    pub(crate) fn gather<T>(results: impl IntoIterator<Item = Result<T>>) -> Result<Vec<T>> {
        let (mut values, mut errors) = (Vec::new(), Vec::new());
        for result in results {
            match result {
                Ok(value) => values.push(value),
                Err(error) if errors.contains(&error) => {}
                Err(error) => errors.push(error),
            }
        }
        let lines = errors
            .iter()
            .map(Self::to_string)
            .collect::<Vec<_>>()
            .join("\n");
        match errors.iter().min_by_key(|error| error.exit_code()) {
            None => Ok(values),
            Some(Self::System(_)) => Err(Self::System(lines)),
            Some(Self::Data(_)) => Err(Self::Data(lines)),
            Some(_) => Err(Self::Input(lines)),
        }
    }
}

impl From<gustflow_series::Error> for Error {
    fn from(error: gustflow_series::Error) -> Self {
        match error {
            gustflow_series::Error::NoData { .. } => Self::Data(error.to_string()),
            _ => Self::Input(error.to_string()),
        }
    }
}
