//! [grid].

use super::context::Purpose;
use crate::base::files::CaseFile;
use crate::config::Section;

pub fn read_grid(keys: &Section, purpose: Purpose) -> Option<CaseFile> {
    let has_case = keys.has("case");
    if purpose == Purpose::Dispatch && !has_case {
        keys.fault(
            "case",
            "there is no grid; add [grid] with case = \"a MATPOWER file\"",
        );
    }
    let path = keys.path("case").filter(|_| purpose == Purpose::Dispatch)?;
    if !path.exists() {
        keys.fault(
            "case",
            format!(
                "`grid.case`: there is no file {}; correct the path",
                path.display()
            ),
        );
        return None;
    }
    CaseFile::read(&path)
        .map_err(|error| keys.faults.add(error.to_string()))
        .ok()
}
