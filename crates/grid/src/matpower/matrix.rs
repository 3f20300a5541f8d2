//! The values of a case file.

/// A MATLAB matrix that remembers where it was written.
#[derive(Debug, Clone, PartialEq)]
pub struct Matrix {
    pub rows: Vec<Vec<f64>>,
    /// The line of each row; empty for a computed value.
    pub row_lines: Vec<usize>,
    pub line: usize,
    /// The strings of each row, where it holds text. Its rows of numbers are then empty.
    pub texts: Vec<Vec<String>>,
}

impl Matrix {
    pub fn computed(rows: Vec<Vec<f64>>) -> Self {
        Self {
            rows,
            row_lines: Vec::new(),
            line: 1,
            texts: Vec::new(),
        }
    }

    pub fn scalar(value: f64) -> Self {
        Self::computed(vec![vec![value]])
    }

    pub fn as_scalar(&self) -> Option<f64> {
        match self.rows.as_slice() {
            [row] if row.len() == 1 => Some(row[0]),
            _ => None,
        }
    }

    pub fn line_of(&self, row: usize) -> usize {
        self.row_lines.get(row).copied().unwrap_or(self.line)
    }

    pub fn cells(&self) -> usize {
        self.rows.iter().map(Vec::len).sum()
    }
}

pub type Variables = std::collections::HashMap<String, Matrix>;
