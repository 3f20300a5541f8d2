//! The arithmetic that case files use to convert units: numbers, variables, indexing, + − * / ^.

use super::matrix::{Matrix, Variables};

const MAX_DEPTH: usize = 40;
pub(super) const MAX_CELLS: usize = 20_000_000;

/// Rows and columns of a variable, from 0.
pub(super) struct Selection {
    pub rows: Vec<usize>,
    pub columns: Vec<usize>,
}

pub(super) struct Parser<'a> {
    rest: &'a str,
    variables: &'a Variables,
    depth: usize,
}

pub(super) fn evaluate(text: &str, variables: &Variables) -> Result<Matrix, String> {
    let mut parser = Parser::new(text, variables);
    let value = parser.sum()?;
    parser.finish().map(|()| value)
}

impl<'a> Parser<'a> {
    pub fn new(rest: &'a str, variables: &'a Variables) -> Self {
        Self {
            rest,
            variables,
            depth: 0,
        }
    }

    pub fn finish(&self) -> Result<(), String> {
        if self.rest.trim().is_empty() {
            Ok(())
        } else {
            Err(self.unexpected())
        }
    }

    fn unexpected(&self) -> String {
        format!(
            "`{}` is not understood",
            self.rest.trim().chars().take(24).collect::<String>()
        )
    }

    fn eat(&mut self, token: &str) -> bool {
        self.rest
            .trim_start()
            .strip_prefix(token)
            .map(|rest| self.rest = rest)
            .is_some()
    }

    fn expect(&mut self, token: &str) -> Result<(), String> {
        if self.eat(token) {
            Ok(())
        } else {
            Err(self.unexpected())
        }
    }

    fn sum(&mut self) -> Result<Matrix, String> {
        let mut value = self.product()?;
        loop {
            if self.eat("+") {
                value = combine(&value, &self.product()?, |a, b| a + b)?;
            } else if self.eat("-") {
                value = combine(&value, &self.product()?, |a, b| a - b)?;
            } else {
                return Ok(value);
            }
        }
    }

    fn product(&mut self) -> Result<Matrix, String> {
        let mut value = self.signed()?;
        while let Some(operator) = [".*", "./", "*", "/"].into_iter().find(|o| self.eat(o)) {
            let right = self.signed()?;
            let by_cell = operator.len() == 2
                || right.as_scalar().is_some()
                || (operator == "*" && value.as_scalar().is_some());
            if !by_cell {
                return Err("a product of two matrices is not supported".into());
            }
            value = combine(
                &value,
                &right,
                if operator.ends_with('*') {
                    |a, b| a * b
                } else {
                    |a, b| a / b
                },
            )?;
        }
        Ok(value)
    }

    fn sign(&mut self) -> Matrix {
        let mut sign = 1.0;
        while let Some(token) = ["-", "+"].into_iter().find(|t| self.eat(t)) {
            sign *= if token == "-" { -1.0 } else { 1.0 };
        }
        Matrix::scalar(sign)
    }

    fn signed(&mut self) -> Result<Matrix, String> {
        let sign = self.sign();
        let mut value = self.atom()?;
        while self.eat(".^") || (value.as_scalar().is_some() && self.eat("^")) {
            let exponent = combine(&self.sign(), &self.atom()?, |a, b| a * b)?;
            value = combine(&value, &exponent, f64::powf)?;
        }
        combine(&sign, &value, |a, b| a * b)
    }

    fn atom(&mut self) -> Result<Matrix, String> {
        if self.depth == MAX_DEPTH {
            return Err(format!("brackets are nested more than {MAX_DEPTH} deep"));
        }
        self.depth += 1;
        let value = if self.eat("(") {
            self.sum()
                .and_then(|value| self.expect(")").map(|()| value))
        } else if self.eat("[") {
            self.list()
        } else if self
            .rest
            .trim_start()
            .starts_with(|c: char| c.is_ascii_digit() || c == '.')
        {
            self.number()
        } else {
            self.named()
        };
        self.depth -= 1;
        value
    }

    fn list(&mut self) -> Result<Matrix, String> {
        let mut row = Vec::new();
        while !self.eat("]") {
            row.push(
                self.atom()?
                    .as_scalar()
                    .ok_or("a list may hold only single numbers")?,
            );
            self.eat(",");
        }
        Ok(Matrix::computed(vec![row]))
    }

    fn number(&mut self) -> Result<Matrix, String> {
        let text = self.rest.trim_start();
        let mut previous = ' ';
        let end = text.find(|c: char| {
            let belongs = c.is_ascii_digit()
                || ".eE".contains(c)
                || ("+-".contains(c) && "eE".contains(previous));
            previous = c;
            !belongs
        });
        let (digits, rest) = text.split_at(end.unwrap_or(text.len()));
        let value = digits.parse().map_err(|_| self.unexpected())?;
        self.rest = rest;
        Ok(Matrix::scalar(value))
    }

    pub fn name(&mut self) -> Result<&'a str, String> {
        let text = self.rest.trim_start();
        let end = text
            .find(|c: char| !(c.is_ascii_alphanumeric() || "_.".contains(c)))
            .unwrap_or(text.len());
        let name = text[..end].trim_end_matches('.');
        if name.is_empty() {
            return Err(self.unexpected());
        }
        self.rest = &text[name.len()..];
        Ok(name)
    }

    fn named(&mut self) -> Result<Matrix, String> {
        let name = self.name()?;
        if let Some(matrix) = self.variables.get(name) {
            return Ok(match self.selection(matrix)? {
                None => matrix.clone(),
                Some(Selection { rows, columns }) => Matrix::computed(
                    rows.iter()
                        .map(|&r| columns.iter().map(|&c| matrix.rows[r][c]).collect())
                        .collect(),
                ),
            });
        }
        let function: fn(f64) -> f64 = match name {
            "pi" => return Ok(Matrix::scalar(std::f64::consts::PI)),
            "Inf" | "inf" => return Ok(Matrix::scalar(f64::INFINITY)),
            "sqrt" => f64::sqrt,
            "abs" => f64::abs,
            "sin" => f64::sin,
            "cos" => f64::cos,
            "tan" => f64::tan,
            "acos" => f64::acos,
            _ => return Err(format!("`{name}` is not known")),
        };
        let mut value = self.atom()?;
        value
            .rows
            .iter_mut()
            .flatten()
            .for_each(|x| *x = function(*x));
        Ok(value)
    }

    /// Reads `(rows, columns)` if it comes next. Every cell that it names exists.
    pub fn selection(&mut self, matrix: &Matrix) -> Result<Option<Selection>, String> {
        if !self.eat("(") {
            return Ok(None);
        }
        let rows = self.indices(matrix.rows.len())?;
        self.expect(",")?;
        let columns = self.indices(
            rows.iter()
                .map(|&r| matrix.rows[r].len())
                .min()
                .unwrap_or(0),
        )?;
        self.expect(")")?;
        if rows.len().saturating_mul(columns.len()) > MAX_CELLS {
            return Err(format!("it selects more than {MAX_CELLS} cells"));
        }
        Ok(Some(Selection { rows, columns }))
    }

    fn indices(&mut self, count: usize) -> Result<Vec<usize>, String> {
        if self.eat(":") {
            return Ok((0..count).collect());
        }
        let check = |&x: &f64| match x.fract() == 0.0 && x >= 1.0 && x <= count as f64 {
            true => Ok(x as usize - 1),
            false => Err(format!("index {x} is not between 1 and {count}")),
        };
        let first = self.sum()?;
        match first.as_scalar() {
            Some(first) if self.eat(":") => {
                let last = if self.eat("end") {
                    count as f64
                } else {
                    self.sum()?.as_scalar().unwrap_or(f64::NAN)
                };
                Ok((check(&first)?..=check(&last)?).collect())
            }
            _ => first.rows.iter().flatten().map(check).collect(),
        }
    }
}

fn combine(left: &Matrix, right: &Matrix, f: fn(f64, f64) -> f64) -> Result<Matrix, String> {
    let map = |m: &Matrix, g: &dyn Fn(f64) -> f64| {
        m.rows
            .iter()
            .map(|row| row.iter().map(|&x| g(x)).collect())
            .collect()
    };
    Ok(Matrix::computed(
        match (left.as_scalar(), right.as_scalar()) {
            (_, Some(b)) => map(left, &|a| f(a, b)),
            (Some(a), _) => map(right, &|b| f(a, b)),
            _ if left
                .rows
                .iter()
                .map(Vec::len)
                .eq(right.rows.iter().map(Vec::len)) =>
            {
                let pairs = left.rows.iter().zip(&right.rows);
                pairs
                    .map(|(a, b)| a.iter().zip(b).map(|(&a, &b)| f(a, b)).collect())
                    .collect()
            }
            _ => return Err("the sizes of two matrices differ".into()),
        },
    ))
}
