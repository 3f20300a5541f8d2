//! The first line of a file that `fetch` wrote.

use crate::error::Fault;

pub(crate) const MARK: &str = "# gustflow series format ";
pub(crate) const FORMAT_VERSION: u32 = 1;

/// Refuses a file whose first line says that a later gustflow wrote it.
pub(crate) fn check_format(first_line: &str) -> Result<(), Fault> {
    match first_line
        .strip_prefix(MARK)
        .map(|version| version.trim_end_matches([',', ';']).parse::<u32>())
    {
        Some(Ok(version)) if version > FORMAT_VERSION => Err(Fault::at(
            1,
            format!("has format {version}, from a newer gustflow; upgrade"),
        )),
        _ => Ok(()),
    }
}
