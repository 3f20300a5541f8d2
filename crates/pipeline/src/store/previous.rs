//! A good plan that has to make way for something that is no plan is kept in a subfolder.

use std::path::{Path, PathBuf};
use std::{fs, io};

use super::manifest::{MANIFEST, listed};
use super::policy;

pub const FOLDER: &str = "previous-plan";

pub fn is_plan(names: &[String]) -> bool {
    names.iter().any(|name| name == policy::FILE)
}

/// Gives the subfolder's name. The plan itself stays where it is.
pub fn keep(folder: &Path) -> io::Result<PathBuf> {
    let names = std::iter::once(FOLDER.to_owned()).chain((2..).map(|n| format!("{FOLDER}-{n}")));
    let own = listed(folder);
    // The user's own files are never replaced.
    let is_free = |name: &String| {
        let kept = folder.join(name);
        let replaceable = listed(&kept);
        !kept.is_file()
            && own
                .iter()
                .all(|file| replaceable.contains(file) || !kept.join(file).exists())
    };
    let name = names.into_iter().find(is_free).unwrap_or_default();
    let kept = folder.join(&name);
    fs::create_dir_all(&kept)?;
    for older in listed(&kept)
        .iter()
        .map(|file| kept.join(file))
        .filter(|path| path.is_file())
    {
        fs::remove_file(older)?;
    }
    fs::copy(folder.join(MANIFEST), kept.join(MANIFEST))?;
    for file in own.iter().filter(|file| folder.join(file).is_file()) {
        link_or_copy(&folder.join(file), &kept.join(file))?;
    }
    Ok(name.into())
}

pub fn link_or_copy(from: &Path, to: &Path) -> io::Result<()> {
    fs::hard_link(from, to).or_else(|_| fs::copy(from, to).map(drop))
}
