//! The MATPOWER case format: text → statements → variables → [`Case`].

mod branches;
mod cost;
mod expression;
mod generators;
mod matrix;
mod row;
mod script;
mod statement;
mod tables;

use crate::{Case, CaseError};

impl Case {
    /// Reads the text of a MATPOWER case file.
    ///
    /// Assignments after the matrices are applied. Any other MATLAB code is refused by its line.
    pub fn parse(text: &str) -> Result<Case, CaseError> {
        if text.starts_with("MATLAB ")
            && text
                .lines()
                .next()
                .is_some_and(|head| head.contains("MAT-file"))
        {
            let message = "this is a MAT-file, which is not read; save it as text with MATPOWER's savecase('case.m', mpc)";
            return Err(CaseError::new(1, message));
        }
        let statements = statement::split(text)?;
        let fields = script::run(&statements)?;
        tables::case(&fields)
    }
}
