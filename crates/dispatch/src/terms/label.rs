//! What users call a device or a branch.

use std::fmt;

/// The `id` of a row in the outputs.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Id {
    /// A row of the case, or a place in a list, from 1.
    Number(usize),
    /// As in `offshore` or `offshore/17`.
    Name(String),
}

impl Id {
    /// None for a name.
    pub fn number(&self) -> Option<usize> {
        match self {
            Id::Number(number) => Some(*number),
            Id::Name(_) => None,
        }
    }
}

impl fmt::Display for Id {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Id::Number(number) => number.fmt(f),
            Id::Name(name) => name.fmt(f),
        }
    }
}

/// Names a quantity, or a row of the policy.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Label {
    /// The name of its kind, or [`Label::DISTURBANCE`].
    pub kind: &'static str,
    /// Unique within its kind.
    pub id: Id,
    /// For people, as in `line 3 (bus 2 to 3)`.
    pub text: String,
    /// Its device's own name.
    pub name: Option<String>,
    /// What its device is summed under in a chart, such as a fuel.
    pub group: Option<String>,
}

impl Label {
    /// The kind of an uncertain injection.
    pub const DISTURBANCE: &str = "disturbance";

    pub(crate) fn new(kind: &'static str, id: Id, text: String) -> Self {
        Self {
            kind,
            id,
            text,
            name: None,
            group: None,
        }
    }
}
