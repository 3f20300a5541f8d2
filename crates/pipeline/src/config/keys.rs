//! A table of keys, which reads an entry of the study and a row of a CSV file alike.

use gustflow_series::Field;
use toml::Value;

use super::section::{Range, Section, number, numbers};

pub struct Key<T> {
    pub name: &'static str,
    setter: Setter<T>,
}

enum Setter<T> {
    Number(Range, fn(&mut T, f64)),
    Flag(fn(&mut T, bool)),
    /// What the list must be, and a setter that says whether it is.
    List(&'static str, fn(&mut T, &[f64]) -> bool),
}

impl<T> Key<T> {
    pub const fn number(name: &'static str, range: Range, set: fn(&mut T, f64)) -> Self {
        Self {
            name,
            setter: Setter::Number(range, set),
        }
    }

    pub const fn flag(name: &'static str, set: fn(&mut T, bool)) -> Self {
        Self {
            name,
            setter: Setter::Flag(set),
        }
    }

    pub const fn list(
        name: &'static str,
        what: &'static str,
        set: fn(&mut T, &[f64]) -> bool,
    ) -> Self {
        Self {
            name,
            setter: Setter::List(what, set),
        }
    }

    /// What its value must be.
    pub fn what(&self) -> &'static str {
        match self.setter {
            Setter::Number(range, _) => range.1,
            Setter::Flag(_) => "true or false",
            Setter::List(what, _) => what,
        }
    }

    /// None if the value is not what it must be.
    pub fn set(&self, target: &mut T, value: &Value) -> Option<()> {
        match self.setter {
            Setter::Number(range, set) => number(value, range).map(|x| set(target, x)),
            Setter::Flag(set) => value.as_bool().map(|yes| set(target, yes)),
            Setter::List(_, set) => {
                set(target, &numbers(value, super::section::ANY)?).then_some(())
            }
        }
    }

    /// A cell as the study would write it.
    pub fn value_of(&self, cell: &Field) -> Option<Value> {
        match self.setter {
            Setter::Number(..) => cell.number.or(cell.text.parse().ok()).map(Value::Float),
            Setter::Flag(_) => cell.flag().map(Value::Boolean),
            Setter::List(..) => {
                let items = cell
                    .text
                    .trim_matches(['[', ']'])
                    .split([',', ';', ' '])
                    .filter(|item| !item.is_empty());
                items
                    .map(|item| item.parse().ok().map(Value::Float))
                    .collect::<Option<_>>()
                    .map(Value::Array)
            }
        }
    }
}

/// Sets each key that an entry has.
pub fn read_keys<T>(keys: &[Key<T>], entry: &Section, target: &mut T) {
    for key in keys {
        if entry
            .value(key.name)
            .is_some_and(|value| key.set(target, value).is_none())
        {
            entry.must_be(key.name, key.what());
        }
    }
}
