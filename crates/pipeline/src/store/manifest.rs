//! The list of the files that gustflow wrote in a folder.

use std::fs;
use std::path::Path;

use crate::base::files::file_name;

/// Lists the files that gustflow wrote. No other is ever removed.
pub const MANIFEST: &str = ".gustflow-files";

pub const MANIFEST_HEAD: &str = "# gustflow files format 1\n";

pub fn listed(folder: &Path) -> Vec<String> {
    let text = fs::read_to_string(folder.join(MANIFEST)).unwrap_or_default();
    text.lines()
        .filter(|name| !name.starts_with('#') && file_name(Path::new(name)) == *name)
        .map(str::to_owned)
        .collect()
}
