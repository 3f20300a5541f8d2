use std::fmt::Display;
use std::path::Path;

/// Why a series cannot be read.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file is missing, unreadable, malformed, ambiguous or too large.
    #[error("{file}{}: {message}", line.map(|line| format!(":{line}")).unwrap_or_default())]
    File {
        /// Its path, and its name within an archive.
        file: String,
        /// The line, or the row of a Parquet file, from 1.
        line: Option<usize>,
        /// The cause and the remedy.
        message: String,
    },
    /// The words pick no series or several.
    #[error("{file}: {message}")]
    Choice {
        /// The files.
        file: String,
        /// What was asked, and the candidates.
        message: String,
        /// How many series are left.
        matches: usize,
    },
    /// The files are sound, but hold no value.
    #[error("{file}: {message}")]
    NoData {
        /// The files.
        file: String,
        /// What was looked for.
        message: String,
    },
}

/// A fault in a file whose name the caller knows.
#[derive(Debug, Clone)]
pub(crate) struct Fault {
    pub line: Option<usize>,
    pub message: String,
}

impl Fault {
    pub fn new(message: impl Into<String>) -> Self {
        Self {
            line: None,
            message: message.into(),
        }
    }

    pub fn at(line: usize, message: impl Into<String>) -> Self {
        Self {
            line: Some(line),
            message: message.into(),
        }
    }

    pub fn unreadable(cause: impl Display) -> Self {
        Self::new(format!(
            "cannot be read ({}); check the file, or get it again",
            shown(&cause.to_string(), 200)
        ))
    }

    pub fn in_file(self, file: impl AsRef<Path>) -> Error {
        Error::File {
            file: file.as_ref().display().to_string(),
            line: self.line,
            message: self.message,
        }
    }
}

/// A piece of a user's file, short and harmless enough for a message.
pub(crate) fn shown(text: &str, most: usize) -> String {
    let kept: String = text
        .chars()
        .take(most)
        .map(|c| if c.is_control() { ' ' } else { c })
        .collect();
    if text.chars().nth(most).is_some() {
        kept + "…"
    } else {
        kept
    }
}
