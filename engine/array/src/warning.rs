//! What is odd about a job, but leaves no doubt that its answer is the one that was asked for.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use crate::url::redact;

/// So many warnings of one kind are quoted, and the rest are counted.
const QUOTED: usize = 3;
const LONGEST_QUOTE_BYTES: usize = 1024;

/// One thing that is odd.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Warning {
    /// Warnings of one kind are shown together.
    pub kind: WarningKind,
    /// A sentence with no full stop.
    pub message: String,
}

/// The kinds of warning, in the order in which they are shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum WarningKind {
    /// The data cover only a part of a period that the query selects or groups by.
    PartialPeriod,
    /// A join leaves out positions that only one side has.
    PartialOverlap,
    /// No file has some of a variable's cells.
    MissingCells,
    /// A file has none of the query's variables.
    UnusedFile,
    /// A coordinate lacks its bounds.
    AbsentBounds,
    /// A file gives no units where others do.
    AbsentUnits,
    /// An attribute that describes the encoding is ignored.
    OddAttribute,
    /// A variable or a coordinate cannot be read.
    Unread,
    /// The labels of a dimension cannot be read.
    UnreadLabels,
    /// An auxiliary coordinate differs between inputs, or is left out of the result.
    Auxiliary,
    /// An index is not used.
    StaleIndex,
    /// A dataset's files have changed.
    StaleDataset,
    /// A block was read from another replica.
    Replica,
    /// A worker was lost or slow.
    Recovery,
    /// A part of a dataset's source could not be listed.
    UnreachableSource,
    /// A store has fewer nodes than replicas.
    TooFewNodes,
    /// A dataset's old versions remain.
    NotFreed,
}

impl WarningKind {
    /// How many kinds there are, and so the most lines that [`Warnings`] gives.
    pub const COUNT: usize = Self::NotFreed as usize + 1;

    /// A warning of this kind.
    pub fn says(self, message: impl Into<String>) -> Warning {
        Warning { kind: self, message: message.into() }
    }
}

/// Warnings, each once, grouped by kind.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Warnings(BTreeMap<WarningKind, BTreeSet<String>>);

impl Warnings {
    /// Adds one, unless it is there.
    pub fn add(&mut self, kind: WarningKind, message: impl Into<String>) {
        self.0.entry(kind).or_default().insert(message.into());
    }

    /// The messages of one kind.
    pub fn of(&self, kind: WarningKind) -> impl Iterator<Item = &str> {
        self.0.get(&kind).into_iter().flatten().map(String::as_str)
    }

    /// Keeps those whose messages pass a test.
    pub fn retain(&mut self, keeps: impl Fn(&str) -> bool) {
        self.0.values_mut().for_each(|messages| messages.retain(|message| keeps(message)));
        self.0.retain(|_, messages| !messages.is_empty());
    }

    /// A line for each kind, which quotes the first few and counts the rest.
    pub fn lines(&self) -> Vec<String> {
        let quote = |message: &String| {
            let mut quote = redact(message);
            quote.truncate(quote.floor_char_boundary(LONGEST_QUOTE_BYTES));
            quote
        };
        let line = |messages: &BTreeSet<String>| {
            let rest = (messages.len() > QUOTED).then(|| format!("and {} more like these", messages.len() - QUOTED));
            messages.iter().take(QUOTED).map(quote).chain(rest).collect::<Vec<_>>().join("; ")
        };
        self.0.values().map(line).collect()
    }
}

impl Extend<Warning> for Warnings {
    fn extend<I: IntoIterator<Item = Warning>>(&mut self, warnings: I) {
        warnings.into_iter().for_each(|Warning { kind, message }| self.add(kind, message));
    }
}

impl FromIterator<Warning> for Warnings {
    fn from_iter<I: IntoIterator<Item = Warning>>(warnings: I) -> Self {
        let mut all = Self::default();
        all.extend(warnings);
        all
    }
}

impl IntoIterator for Warnings {
    type Item = Warning;
    type IntoIter = std::vec::IntoIter<Warning>;

    fn into_iter(self) -> Self::IntoIter {
        let all = self.0.into_iter().flat_map(|(kind, messages)| messages.into_iter().map(move |it| kind.says(it)));
        Vec::from_iter(all).into_iter()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn many_of_one_kind_hide_none_of_another() {
        let mut warnings: Warnings = (10..60).map(|file| WarningKind::AbsentUnits.says(format!("f{file}"))).collect();
        warnings.add(WarningKind::AbsentUnits, "f10");
        warnings.add(WarningKind::StaleIndex, "last");
        assert_eq!(warnings.lines(), ["f10; f11; f12; and 47 more like these", "last"]);
    }
}
