//! `gustflow init`: the study that is built into the binary, with its data.

use std::path::{Path, PathBuf};

use crate::base::error::{Error, Result};

pub const WIND: (&str, &str) = (
    "wind.csv",
    include_str!("../../../../data/wind/simbench_2016.csv"),
);
const GRID: &str = include_str!("../../../../data/grids/pglib_opf_case39_epri.m");
const STUDY: &str = include_str!("../../../../configs/example.toml");

/// Writes it with its data, replaces nothing, and gives the study's path.
pub fn write(folder: &Path) -> Result<PathBuf> {
    let study = STUDY
        .replace("../data/wind/simbench_2016.csv", WIND.0)
        .replace("../data/grids/pglib_opf_case39_epri.m", "grid.m");
    let files = [WIND, ("grid.m", GRID), ("study.toml", &study)]
        .map(|(name, text)| (folder.join(name), text));
    if let Some((path, _)) = files.iter().find(|(path, text)| {
        path.exists() && !std::fs::read(path).is_ok_and(|own| own == text.as_bytes())
    }) {
        return Err(Error::Input(format!(
            "{}: is there already; choose another folder",
            path.display()
        )));
    }
    std::fs::create_dir_all(folder).map_err(|cause| Error::unwritable(folder, cause))?;
    for (path, text) in files.iter().filter(|(path, _)| !path.exists()) {
        std::fs::write(path, text).map_err(|cause| {
            let _ = std::fs::remove_file(path);
            Error::unwritable(path, cause)
        })?;
    }
    Ok(folder.join("study.toml"))
}
