//! `gustflow import`.

use std::path::Path;

use crate::base::error::{Error, Result};
use crate::base::files::write_new;
use crate::pypsa::{self, Network};

/// Writes the study of a PyPSA network, and gives the text that is printed.
pub fn run(folder: &Path, out: &Path) -> Result<String> {
    let network = Network::read(folder)?;
    for warning in &network.warnings {
        tracing::warn!("{warning}");
    }
    let files = pypsa::files(&network).map_err(|cause| Error::unwritable(out, cause))?;
    write_new(
        out,
        &Vec::from_iter(
            files
                .iter()
                .map(|(name, text)| (name.as_str(), text.as_str())),
        ),
    )?;
    let study = out.join("study.toml");
    Ok(format!(
        "Wrote {0}, with {1}. Next: gustflow run {0}\n",
        study.display(),
        network.counts()
    ))
}
