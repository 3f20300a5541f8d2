//! Units in headers.

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Unit {
    /// How many of it are a MW or MWh, as a power of ten.
    exponent: i32,
    pub is_energy: bool,
}

impl Unit {
    pub const MW: Self = Self {
        exponent: 0,
        is_energy: false,
    };

    pub fn parse(text: &str) -> Option<Self> {
        let text = text.trim().to_ascii_lowercase();
        let text = text
            .strip_suffix("ts")
            .map_or(text.as_str(), |_| &text[..text.len() - 1]);
        let power = text.strip_suffix('h').unwrap_or(text);
        let exponent = [
            ("w", 6),
            ("watt", 6),
            ("kilowatt", 3),
            ("megawatt", 0),
            ("gigawatt", -3),
            ("kw", 3),
            ("mw", 0),
            ("maw", 0),
            ("gw", -3),
            ("tw", -6),
        ]
        .into_iter()
        .find(|unit| unit.0 == power)?
        .1;
        Some(Self {
            exponent,
            is_energy: power.len() < text.len(),
        })
    }

    pub fn to_mega(self, value: f64) -> f64 {
        let factor = 10f64.powi(self.exponent.abs());
        if self.exponent > 0 {
            value / factor
        } else {
            value * factor
        }
    }
}

/// Takes `[MW]`, `(kW)`, `_gw`, ` in MWh` and the like out of a header. A header that is only a unit stays.
pub(crate) fn without_unit(header: &str) -> (String, Option<Unit>) {
    let separates = |c: char| !c.is_alphanumeric();
    let mut end = header.len();
    for word in header.rsplit(separates) {
        let start = end - word.len();
        let (before, after) = (&header[..start], &header[end..]);
        let is_bracketed = before.ends_with(['[', '(']) && after.starts_with([']', ')']);
        // "Park W" is a name, and "Park 200 MW" a size.
        let is_size = before
            .trim_end()
            .rsplit(' ')
            .next()
            .is_some_and(|last| last.parse::<f64>().is_ok_and(|x| x >= 100.0));
        if let Some(unit) = Unit::parse(word).filter(|_| {
            is_bracketed
                || (word.len() > 1
                    && !is_size
                    && !["tw", "watt", "watts"].contains(&word.to_lowercase().as_str()))
        }) {
            let (before, after) = if is_bracketed {
                (&before[..start - 1], &after[1..])
            } else {
                (before, after)
            };
            let rest = format!(
                "{} {after}",
                before
                    .trim_end_matches(separates_name)
                    .trim_end_matches(" in")
            );
            let rest = rest.trim_matches(separates_name);
            return (
                if rest.is_empty() { header } else { rest }.to_owned(),
                Some(unit),
            );
        }
        end = before.char_indices().next_back().map_or(0, |(at, _)| at);
    }
    header
        .split(separates)
        .find_map(|word| {
            let unit = joined_unit(word)?;
            Some((
                header.replacen(word, &word[..word.len() - unit.len()], 1),
                Unit::parse(unit),
            ))
        })
        .unwrap_or_else(|| (header.to_owned(), None))
}

/// The end of `OnshoreWindMWh`, `powerKW` or `TOTALMWH`.
fn joined_unit(word: &str) -> Option<&str> {
    let ends_in = |length: usize| {
        let (name, unit) = word.split_at_checked(word.len().checked_sub(length)?)?;
        let starts_anew = name.ends_with(char::is_lowercase) && unit.contains(char::is_uppercase);
        let is_plain =
            name.ends_with(char::is_alphabetic) && (length == 3 || unit.starts_with("kW"));
        let has_prefix =
            unit.starts_with(['k', 'K', 'M', 'm', 'G', 'g']) && unit[1..].starts_with(['w', 'W']);
        (has_prefix && (starts_anew || is_plain) && Unit::parse(unit).is_some()).then_some(unit)
    };
    ends_in(3).or_else(|| ends_in(2))
}

fn separates_name(c: char) -> bool {
    c.is_whitespace() || "_-/,".contains(c)
}
