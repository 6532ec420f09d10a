//! What to write in place of an unknown name, or of text that stands for a number.

use std::fmt;

use arrayjob_array::{Attribute, Attributes};

/// The most names that an error lists.
const LISTED: usize = 20;

/// What to write in place of an unknown name.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Hint {
    Near(Vec<String>),
    All(Vec<String>),
}

impl fmt::Display for Hint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let quoted = |names: &[String]| names.iter().take(LISTED).map(|name| format!("{name:?}")).collect::<Vec<_>>();
        match self {
            Self::Near(names) => write!(f, "; did you mean {}?", quoted(names).join(" or ")),
            Self::All(names) if names.is_empty() => Ok(()),
            Self::All(names) => {
                write!(f, "; choose from {}{}", quoted(names).join(", "), if names.len() > LISTED { " …" } else { "" })
            }
        }
    }
}

/// What to write in place of text that is compared with a column of numbers.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum NumberHint {
    /// The text is this one of the column's CF flags.
    Flag(f64, String),
    /// The text spells this number.
    Unquoted(String),
    /// The column has these flags, and the text is none of them.
    Flags(Vec<(f64, String)>),
    Unknown,
}

impl NumberHint {
    pub(crate) fn new(text: &str, column: &Attributes) -> Self {
        let flags = flags(column).unwrap_or_default();
        let exact = flags.iter().find(|(_, meaning)| meaning == text);
        match exact.or_else(|| flags.iter().find(|(_, meaning)| meaning.eq_ignore_ascii_case(text))) {
            Some((value, meaning)) => Self::Flag(*value, meaning.clone()),
            None if text.trim().parse().is_ok_and(f64::is_finite) => Self::Unquoted(text.trim().to_owned()),
            None if flags.is_empty() => Self::Unknown,
            None => Self::Flags(flags),
        }
    }
}

/// Each of `flag_values` with its meaning. Under `flag_masks` a flag is only some bits of a cell, so `=` would miss it.
fn flags(column: &Attributes) -> Option<Vec<(f64, String)>> {
    let (Attribute::Numbers(_, values), None) = (column.get("flag_values")?, column.get("flag_masks")) else {
        return None;
    };
    let meanings: Vec<_> = column.text("flag_meanings")?.split_whitespace().map(str::to_owned).collect();
    (meanings.len() == values.len()).then(|| values.to_f64().into_iter().zip(meanings).collect())
}

impl fmt::Display for NumberHint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Flag(value, meaning) => write!(f, "Write {value}, which its flag_meanings call {meaning:?}"),
            Self::Unquoted(number) => write!(f, "Write {number} without quotes"),
            Self::Flags(flags) => {
                let listed: Vec<_> =
                    flags.iter().take(LISTED).map(|(value, it)| format!("{value} for {it:?}")).collect();
                write!(f, "Write {}{}", listed.join(", "), if flags.len() > LISTED { " …" } else { "" })
            }
            Self::Unknown => f.write_str("Write the number that stands for it; a name takes double quotes"),
        }
    }
}
