//! The MATPOWER case format: text → statements → variables → [`Case`].

mod cost;
mod expression;
mod script;
mod statement;
mod tables;

use crate::{Case, CaseError};

impl Case {
    /// Reads the text of a MATPOWER case file.
    ///
    /// Assignments after the matrices are applied. Any other MATLAB code is refused by its line.
    pub fn parse(text: &str) -> Result<Case, CaseError> {
        tables::case(&script::run(&statement::split(text)?)?)
    }
}

/// A MATLAB matrix that remembers where it was written.
#[derive(Debug, Clone, PartialEq)]
struct Matrix {
    rows: Vec<Vec<f64>>,
    /// The line of each row; empty for a computed value.
    row_lines: Vec<usize>,
    line: usize,
}

impl Matrix {
    fn computed(rows: Vec<Vec<f64>>) -> Self {
        Self {
            rows,
            row_lines: Vec::new(),
            line: 1,
        }
    }

    fn scalar(value: f64) -> Self {
        Self::computed(vec![vec![value]])
    }

    fn as_scalar(&self) -> Option<f64> {
        match self.rows.as_slice() {
            [row] if row.len() == 1 => Some(row[0]),
            _ => None,
        }
    }

    fn line_of(&self, row: usize) -> usize {
        self.row_lines.get(row).copied().unwrap_or(self.line)
    }

    fn cells(&self) -> usize {
        self.rows.iter().map(Vec::len).sum()
    }
}

type Variables = std::collections::HashMap<String, Matrix>;
