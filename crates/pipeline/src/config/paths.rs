//! Dotted keys, and the paths of files.

use std::path::Path;

/// The keys whose values are paths, which start at the folder of the file that holds them.
pub(super) const PATH_KEYS: [&str; 3] = ["file", "case", "table"];

pub fn join(key: &str, name: impl std::fmt::Display) -> String {
    if key.is_empty() {
        name.to_string()
    } else {
        format!("{key}.{name}")
    }
}

/// A path that was written on Windows works elsewhere too.
pub fn portable(folder: &Path, name: &str) -> String {
    if cfg!(windows) || folder.join(name).exists() {
        name.to_owned()
    } else {
        name.replace('\\', "/")
    }
}
