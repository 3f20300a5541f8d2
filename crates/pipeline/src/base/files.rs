//! Small files that are read or written whole, and hashes.

use std::io::Read;
use std::path::{Path, PathBuf};

use gustflow_grid::{Case, CaseError};
use serde::de::DeserializeOwned;
use sha2::{Digest, Sha256};

use crate::base::error::{Error, Result};

/// The version of every JSON file that is written.
pub const FORMAT_VERSION: u64 = 1;
pub const VERSION: &str = env!("CARGO_PKG_VERSION");
const TEXT_BYTES: u64 = 256 << 20;

/// A file that a result depends on.
#[derive(Debug, Clone, PartialEq, serde::Serialize)]
pub struct Input {
    pub file: String,
    pub sha256: String,
}

impl Input {
    pub fn hash(path: &Path) -> Result<Self> {
        let mut hasher = Sha256::new();
        let copied = std::fs::File::open(path).and_then(|file| {
            std::io::copy(
                &mut std::io::BufReader::with_capacity(1 << 18, file),
                &mut hasher,
            )
        });
        copied.map_err(|cause| Error::unreadable(path, cause))?;
        Ok(Self {
            file: path.display().to_string(),
            sha256: format!("{:x}", hasher.finalize()),
        })
    }
}

pub fn sha256(bytes: impl AsRef<[u8]>) -> String {
    format!("{:x}", Sha256::digest(bytes))
}

/// A text file in any usual encoding, with `\n` for its line ends. The path `-` is standard input.
pub fn read_text(path: &Path) -> Result<(String, Input)> {
    let unreadable = |cause| Error::unreadable(path, cause);
    let too_large = || {
        Error::Input(format!(
            "{}: is larger than {} MB; check the path",
            path.display(),
            TEXT_BYTES >> 20
        ))
    };
    let source: Box<dyn Read> = if path == "-" {
        Box::new(std::io::stdin())
    } else if path.metadata().map_err(unreadable)?.len() > TEXT_BYTES {
        return Err(too_large());
    } else {
        Box::new(std::fs::File::open(path).map_err(unreadable)?)
    };
    let mut bytes = Vec::new();
    source
        .take(TEXT_BYTES + 1)
        .read_to_end(&mut bytes)
        .map_err(unreadable)?;
    if bytes.len() as u64 > TEXT_BYTES {
        return Err(too_large());
    }
    let text = gustflow_series::decode_text(&bytes)
        .replace("\r\n", "\n")
        .replace('\r', "\n");
    Ok((
        text,
        Input {
            file: path.display().to_string(),
            sha256: sha256(&bytes),
        },
    ))
}

/// Writes each text under its name. Nothing is written if that would change a file that is there.
pub fn write_new(folder: &Path, files: &[(&str, &str)]) -> Result<()> {
    let mut missing = Vec::new();
    for &(name, text) in files {
        let path = folder.join(name);
        if !path.exists() {
            missing.push((path, text));
        } else if !std::fs::read(&path).is_ok_and(|own| own == text.as_bytes()) {
            return Err(Error::Input(format!(
                "{}: is there already; choose another folder",
                path.display()
            )));
        }
    }
    std::fs::create_dir_all(folder).map_err(|cause| Error::unwritable(folder, cause))?;
    for (path, text) in missing {
        std::fs::write(&path, text).map_err(|cause| {
            let _ = std::fs::remove_file(&path);
            Error::unwritable(&path, cause)
        })?;
    }
    Ok(())
}

/// One of gustflow's own JSON files.
pub fn read_json<T: DeserializeOwned>(path: &Path) -> Result<T> {
    let bytes = std::fs::read(path).map_err(|cause| Error::unreadable(path, cause))?;
    let damaged = |cause| {
        Error::Input(format!(
            "{}: is not as gustflow wrote it ({cause}); restore it",
            path.display()
        ))
    };
    let value: serde_json::Value =
        serde_json::from_str(&gustflow_series::decode_text(&bytes)).map_err(damaged)?;
    if let Some(version) = value["format_version"]
        .as_u64()
        .filter(|&version| version > FORMAT_VERSION)
    {
        return Err(Error::Input(format!(
            "{}: has format {version}, from a newer gustflow; upgrade",
            path.display()
        )));
    }
    serde_json::from_value(value).map_err(damaged)
}

/// A case with its file.
#[derive(Debug, Clone)]
pub struct CaseFile {
    pub case: Case,
    pub path: PathBuf,
    pub text: String,
    pub input: Input,
}

impl CaseFile {
    pub fn read(path: &Path) -> Result<Self> {
        let (text, input) = read_text(path)?;
        let case = Case::parse(&text).map_err(|error| case_error(path, &error))?;
        Ok(Self {
            case,
            path: path.to_owned(),
            text,
            input,
        })
    }
}

pub fn case_error(path: &Path, error: &CaseError) -> Error {
    Error::Input(format!(
        "{}:{}: {}",
        path.display(),
        error.line,
        error.message
    ))
}

pub fn file_name(path: &Path) -> String {
    path.file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .into_owned()
}

/// False if another process holds the lock. On a disk without locks, work goes on without one.
pub fn try_lock(file: &std::fs::File, path: &Path) -> bool {
    is_free(file.try_lock(), path)
}

fn is_free(attempt: Result<(), std::fs::TryLockError>, path: &Path) -> bool {
    if let Err(std::fs::TryLockError::Error(cause)) = &attempt {
        tracing::warn!(
            "{}: cannot be locked ({cause}); let no other run write there meanwhile",
            path.display()
        );
    }
    !matches!(attempt, Err(std::fs::TryLockError::WouldBlock))
}

#[cfg(test)]
mod tests {
    use std::fs::TryLockError;

    #[test]
    fn a_disk_without_locks_is_no_other_run() {
        let unsupported = TryLockError::Error(std::io::ErrorKind::Unsupported.into());
        assert!(super::is_free(Err(unsupported), "out".as_ref()));
        assert!(!super::is_free(
            Err(TryLockError::WouldBlock),
            "out".as_ref()
        ));
    }
}
