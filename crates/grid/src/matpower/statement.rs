//! Cuts MATLAB text into statements, without comments. Each string stands apart, and leaves `""` in the text.

use crate::CaseError;

/// Stands for a line break that `...` continues, so that lines can still be counted.
pub(super) const CONTINUED: char = '\u{b}';

/// Stands for a string.
pub(super) const STRING: &str = "\"\"";

pub(super) struct Statement {
    pub line: usize,
    pub text: String,
    pub strings: Vec<String>,
}

#[derive(Default)]
struct Splitter {
    done: Vec<Statement>,
    text: String,
    strings: Vec<String>,
    began: usize,
    depth: usize,
}

pub(super) fn split(text: &str) -> Result<Vec<Statement>, CaseError> {
    let text = text
        .trim_start_matches('\u{feff}')
        .replace("\r\n", "\n")
        .replace('\r', "\n");
    let mut splitter = Splitter::default();
    let mut comment_depth = 0usize;
    for (index, line) in text.lines().enumerate() {
        match line.trim() {
            "%{" => comment_depth += 1,
            "%}" => comment_depth = comment_depth.saturating_sub(1),
            _ => {}
        }
        splitter.line(if comment_depth > 0 { "" } else { line }, index + 1)?;
    }
    if splitter.depth > 0 {
        let message =
            "a bracket opened here is never closed; the file may be cut short, so get it again";
        return Err(CaseError::new(splitter.began, message));
    }
    splitter.end_statement();
    Ok(splitter.done)
}

impl Splitter {
    fn line(&mut self, line: &str, number: usize) -> Result<(), CaseError> {
        let mut chars = line.char_indices().peekable();
        let mut previous = ' ';
        while let Some((at, c)) = chars.next() {
            if self.text.is_empty() {
                self.began = number;
            }
            let transposes = previous.is_alphanumeric() || ")]}_.".contains(previous);
            match c {
                '%' | '#' => break,
                '.' if line[at..].starts_with("...") => {
                    self.push(CONTINUED);
                    return Ok(());
                }
                '\'' if transposes => self.push(c),
                '\'' | '"' => {
                    let mut string = String::new();
                    while let Some((_, inner)) = chars.next() {
                        if inner == c && chars.next_if(|&(_, next)| next == c).is_none() {
                            break;
                        }
                        string.push(inner);
                    }
                    self.strings.push(string.trim().to_owned());
                    self.text.push_str(STRING);
                }
                '[' | '{' | '(' => {
                    self.depth += 1;
                    self.push(c);
                }
                ']' | '}' | ')' => {
                    let unopened =
                        || CaseError::new(number, format!("this `{c}` closes nothing; remove it"));
                    self.depth = self.depth.checked_sub(1).ok_or_else(unopened)?;
                    self.push(c);
                }
                ';' | ',' if self.depth == 0 => self.end_statement(),
                '\u{2212}' => self.push('-'),
                _ if c.is_whitespace() || c == '\u{1a}' => self.push(' '),
                _ => self.push(c),
            }
            previous = c;
        }
        if self.depth == 0 {
            self.end_statement();
        } else {
            self.push('\n');
        }
        Ok(())
    }

    fn push(&mut self, c: char) {
        if !(self.text.is_empty() && c.is_whitespace()) {
            self.text.push(c);
        }
    }

    fn end_statement(&mut self) {
        let mut text = std::mem::take(&mut self.text);
        text.truncate(text.trim_end().len());
        if !text.is_empty() {
            self.done.push(Statement {
                line: self.began,
                text,
                strings: std::mem::take(&mut self.strings),
            });
        }
    }
}
