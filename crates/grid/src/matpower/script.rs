//! Runs the statements of a case file.

use super::expression::{self, Parser, Selection, evaluate};
use super::matrix::{Matrix, Variables};
use super::statement::{CONTINUED, STRING, Statement};
use crate::CaseError;

/// Numbers that all statements together may store.
const MAX_CELLS: usize = 100_000_000;

/// The fields in which only numbers may stand.
const NUMERIC: [&str; 6] = ["baseMVA", "bus", "gen", "branch", "gencost", "dcline"];
const REMEDY: &str =
    "write the final numbers into the matrices, for example with MATPOWER's savecase";

/// MATPOWER's names for the columns of its tables, each list from 1.
const COLUMN_NAMES: [&str; 6] = [
    "PQ PV REF NONE",
    "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN",
    "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN",
    "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS ANGMIN ANGMAX",
    "MODEL STARTUP SHUTDOWN NCOST COST",
    "PW_LINEAR POLYNOMIAL",
];

/// The fields of the case by their own names (`bus`, `gen`, …), whatever the file calls its struct.
pub(super) fn run(statements: &[Statement]) -> Result<Variables, CaseError> {
    let mut variables = Variables::new();
    for names in COLUMN_NAMES {
        variables.extend(
            names
                .split(' ')
                .zip(1..)
                .map(|(name, i)| (name.to_owned(), Matrix::scalar(f64::from(i)))),
        );
    }
    let mut prefix = "mpc.".to_owned();
    let mut stored = 0;
    let mut statements = statements.iter().enumerate();
    while let Some((index, statement)) = statements.next() {
        let refuse = |cause: String| {
            CaseError::new(
                statement.line,
                format!("this statement cannot be applied: {cause}; {REMEDY}"),
            )
        };
        match first_word(statement) {
            ("function", header) if index == 0 => {
                let output = header
                    .split('=')
                    .next()
                    .unwrap_or("")
                    .trim()
                    .trim_matches(['[', ']']);
                // Format 1 returns each table by itself.
                prefix = if output.contains(',') {
                    String::new()
                } else {
                    format!("{}.", output.trim())
                };
            }
            ("return", _) => break,
            ("end" | "endif" | "endfunction" | "define_constants", "") => {}
            ("if", condition) => {
                let condition = evaluate(condition, &variables).map_err(refuse)?;
                if condition.rows.iter().flatten().any(|&x| x == 0.0) {
                    skip_block(&mut statements.by_ref().map(|(_, s)| s)).map_err(refuse)?;
                }
            }
            _ => {
                stored += assign(statement, &mut variables)
                    .map_err(|fault| fault.unwrap_or_else(refuse))?
            }
        }
        if stored > MAX_CELLS {
            return Err(refuse(format!(
                "the file computes more than {MAX_CELLS} numbers"
            )));
        }
    }
    Ok(variables
        .into_iter()
        .filter_map(|(name, value)| Some((name.strip_prefix(&prefix)?.to_owned(), value)))
        .collect())
}

fn first_word(statement: &Statement) -> (&str, &str) {
    let text = &statement.text;
    text.split_at(
        text.find(|c: char| !(c.is_alphanumeric() || "_.".contains(c)))
            .unwrap_or(text.len()),
    )
}

fn skip_block<'a>(statements: &mut impl Iterator<Item = &'a Statement>) -> Result<(), String> {
    let mut depth = 1;
    for statement in statements {
        match first_word(statement).0 {
            "if" | "for" | "while" | "switch" | "try" => depth += 1,
            "else" | "elseif" if depth == 1 => return Err("`else` is not supported".into()),
            "end" | "endif" if depth == 1 => return Ok(()),
            "end" | "endif" => depth -= 1,
            _ => {}
        }
    }
    Err("its `end` is missing".into())
}

/// Returns how many numbers were stored. A fault either knows its line, or is the cause alone.
fn assign(
    statement: &Statement,
    variables: &mut Variables,
) -> Result<usize, Result<CaseError, String>> {
    let Some((target, source)) = statement.text.split_once('=') else {
        let text: String = statement.text.chars().take(24).collect();
        return Err(Err(format!(
            "`{}` is not an assignment",
            text.escape_debug()
        )));
    };
    let source = source.trim_start_matches(' ');
    if target.starts_with('[') && source.trim().starts_with("idx_") {
        return Ok(0);
    }
    let mut parser = Parser::new(target, variables);
    let name = &parser.name().map_err(Err)?.to_owned();
    let selection = match variables.get(name) {
        Some(matrix) => parser.selection(matrix).map_err(Err)?,
        None => None,
    };
    parser.finish().map_err(Err)?;
    let field = name.rsplit('.').next().unwrap_or(name);
    let is_text = source.starts_with('{') || source.contains(STRING);
    if is_text && selection.is_none() && !NUMERIC.contains(&field) {
        variables.insert(name.to_owned(), text_table(source, statement));
        return Ok(statement.strings.len());
    }
    let trimmed = source.trim_start();
    let value = match trimmed.strip_prefix('[').and_then(|s| s.strip_suffix(']')) {
        Some(body) => {
            let continued = source[..source.len() - trimmed.len()]
                .matches(CONTINUED)
                .count();
            literal(body, statement.line + continued, variables).map_err(Ok)?
        }
        None => Matrix {
            line: statement.line,
            ..evaluate(source, variables).map_err(Err)?
        },
    };
    match (selection, variables.get_mut(name)) {
        (Some(selection), Some(matrix)) => store(matrix, &selection, &value).map_err(Err),
        _ => {
            let cells = value.cells();
            variables.insert(name.to_owned(), value);
            Ok(cells)
        }
    }
}

fn store(matrix: &mut Matrix, at: &Selection, value: &Matrix) -> Result<usize, String> {
    let cells = at.rows.len() * at.columns.len();
    let is_vector = at.rows.len() == 1 || at.columns.len() == 1;
    let fits = value.cells() == cells && (is_vector || value.rows.len() == at.rows.len());
    if !fits && value.as_scalar().is_none() {
        return Err("its two sides differ in size".into());
    }
    let places = at
        .rows
        .iter()
        .flat_map(|&r| at.columns.iter().map(move |&c| (r, c)));
    for ((r, c), &x) in places.zip(value.rows.iter().flatten().cycle()) {
        matrix.rows[r][c] = x;
    }
    Ok(cells)
}

fn text_table(source: &str, statement: &Statement) -> Matrix {
    let mut strings = statement.strings.iter().cloned();
    let mut texts: Vec<Vec<String>> = Vec::new();
    for row in source.split([';', '\n']).filter(|row| row.contains(STRING)) {
        texts.push(strings.by_ref().take(row.matches(STRING).count()).collect());
    }
    Matrix {
        rows: vec![Vec::new(); texts.len()],
        row_lines: Vec::new(),
        line: statement.line,
        texts,
    }
}

fn literal(body: &str, first_line: usize, variables: &Variables) -> Result<Matrix, CaseError> {
    let mut matrix = Matrix {
        line: first_line,
        ..Matrix::computed(Vec::new())
    };
    let mut line = first_line;
    let mut appended = 0;
    for text in body.split_inclusive([';', '\n']) {
        let words: Vec<&str> = text
            .split(|c: char| c.is_whitespace() || c == ',' || c == ';')
            .filter(|word| !word.is_empty())
            .collect();
        match words[..] {
            [] => {}
            // As in `[mpc.gen; 3 0 …]`.
            [name] if variables.contains_key(name) => {
                let above = &variables[name];
                appended += above.cells() + above.rows.len();
                if appended > expression::MAX_CELLS {
                    return Err(CaseError::new(
                        line,
                        format!("this statement joins too many rows; {REMEDY}"),
                    ));
                }
                matrix.rows.extend_from_slice(&above.rows);
                matrix
                    .row_lines
                    .extend((0..above.rows.len()).map(|row| above.line_of(row)));
            }
            _ => {
                let cells = words.iter().map(|word| cell(word, line, variables));
                matrix.rows.push(cells.collect::<Result<_, _>>()?);
                matrix.row_lines.push(line);
            }
        }
        line += text.matches(['\n', CONTINUED]).count();
    }
    Ok(matrix)
}

fn cell(word: &str, line: usize, variables: &Variables) -> Result<f64, CaseError> {
    let computed = || evaluate(word, variables).ok()?.as_scalar();
    word.parse().ok().or_else(computed).ok_or_else(|| {
        let shown: String = word.chars().take(24).collect();
        let shown = shown.escape_debug();
        let is_code =
            word.contains(['(', '[', ']']) || variables.contains_key(word.trim_end_matches('\''));
        let message = match is_code {
            true => {
                format!("this statement cannot be applied: `{shown}` is not one number; {REMEDY}")
            }
            false => format!("`{shown}` is not a number; correct it"),
        };
        CaseError::new(line, message)
    })
}
