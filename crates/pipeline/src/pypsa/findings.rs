//! What an import refuses, and what it warns of.

use std::cell::RefCell;

use crate::base::error::{Error, Result};

/// Of the components that are refused for one reason, so many are named.
const NAMED: usize = 5;

#[derive(Default)]
pub(super) struct Findings {
    refusals: RefCell<Vec<Finding>>,
    warnings: RefCell<Vec<Finding>>,
}

struct Finding {
    /// Of the first component.
    place: String,
    noun: &'static str,
    names: Vec<String>,
    reason: String,
}

/// A component, for a message.
pub(super) struct Subject<'a> {
    pub place: String,
    pub noun: &'static str,
    pub name: &'a str,
}

impl Findings {
    pub fn refuse(&self, subject: Subject, reason: String) {
        add(&mut self.refusals.borrow_mut(), subject, reason);
    }

    pub fn warn(&self, subject: Subject, reason: String) {
        add(&mut self.warnings.borrow_mut(), subject, reason);
    }

    /// The warnings, unless anything was refused.
    pub fn into_result(self) -> Result<Vec<String>> {
        let lines = |findings: RefCell<Vec<Finding>>| {
            Vec::from_iter(findings.into_inner().iter().map(Finding::line))
        };
        match lines(self.refusals) {
            refusals if refusals.is_empty() => Ok(lines(self.warnings)),
            refusals => Err(Error::Input(refusals.join("\n"))),
        }
    }
}

fn add(findings: &mut Vec<Finding>, subject: Subject, reason: String) {
    let name = subject.name.to_owned();
    let is_full = findings.len() >= 100;
    match findings
        .iter_mut()
        .find(|known| known.noun == subject.noun && known.reason == reason)
    {
        Some(known) if known.names.last() == Some(&name) => {}
        Some(known) => known.names.push(name),
        None if is_full => {}
        None => findings.push(Finding {
            place: subject.place,
            noun: subject.noun,
            names: vec![name],
            reason,
        }),
    }
}

impl Finding {
    fn line(&self) -> String {
        let names: Vec<String> = self
            .names
            .iter()
            .take(NAMED)
            .map(|name| format!("`{name}`"))
            .collect();
        let more = match self.names.len().saturating_sub(NAMED) {
            0 => String::new(),
            more => format!(" and {more} more"),
        };
        format!(
            "{}: {} {}{more}: {}",
            self.place,
            self.noun,
            names.join(", "),
            self.reason
        )
    }
}
