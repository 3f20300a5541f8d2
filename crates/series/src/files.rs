//! Paths → files.

use std::path::{Path, PathBuf};

use crate::error::{Error, Fault};

const DATA_EXTENSIONS: [&str; 10] = [
    "xlsx", "xlsm", "csv", "tsv", "txt", "xml", "parquet", "pq", "gz", "zip",
];

/// The files that a path, a folder or a glob names, sorted. A relative `pattern` starts at `base`.
///
/// A folder gives the data files in it, by their extensions, without hidden ones or a readme.
pub fn expand(base: &Path, pattern: &str) -> Result<Vec<PathBuf>, Error> {
    let path = base.join(pattern);
    let fault = |message: &str| Fault::new(message).in_file(&path);
    let mut files: Vec<PathBuf> = if path.is_dir() {
        let entries = path
            .read_dir()
            .map_err(|cause| Fault::unreadable(cause).in_file(&path))?;
        entries
            .flatten()
            .map(|entry| entry.path())
            .filter(|path| is_data(path) && path.is_file())
            .collect()
    } else if path.exists() {
        vec![path.clone()]
    } else if pattern.contains(['*', '?', '[']) {
        let whole = Path::new(&glob::Pattern::escape(&base.to_string_lossy())).join(pattern);
        let options = glob::MatchOptions {
            require_literal_leading_dot: true,
            ..glob::MatchOptions::new()
        };
        let found = glob::glob_with(&whole.to_string_lossy(), options)
            .map_err(|cause| fault(&format!("is not a glob: {}", cause.msg)))?;
        found.flatten().filter(|path| path.is_file()).collect()
    } else {
        return Err(fault("there is no such file; correct the path"));
    };
    files.sort();
    if files.is_empty() {
        Err(fault("there is no data file here; correct the path"))
    } else {
        Ok(files)
    }
}

pub(crate) fn is_data(path: &Path) -> bool {
    let name = path
        .file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .to_lowercase();
    let is_other = [".", "~$", "readme", "license", "licence"]
        .iter()
        .any(|start| name.starts_with(start));
    !is_other
        && name
            .rsplit_once('.')
            .is_some_and(|(_, extension)| DATA_EXTENSIONS.contains(&extension))
}
