//! Which text variable, if any, names the positions of a dimension that has no numeric coordinate.

use std::collections::HashSet;

use arrayjob_array::{Attributes, Coordinate, WarningKind, Warnings, path};
use arrayjob_io::{ByteSource, ReadError};

use crate::contents::StoredText;

/// The text variables of one file.
pub(super) struct Labeller<'a, 'b> {
    pub(super) source: &'a dyn ByteSource,
    pub(super) texts: &'a [StoredText],
    pub(super) non_numeric: &'a [(String, Attributes)],
    /// What the wanted variables list as their `coordinates`.
    pub(super) auxiliaries: &'b HashSet<&'b str>,
}

impl<'a> Labeller<'a, '_> {
    /// The labels of the dimension `at`, and the name of their variable.
    pub(super) fn coordinate(
        &self,
        at: usize,
        dimension: &str,
        warnings: &mut Warnings,
    ) -> Result<Option<(&'a str, Coordinate)>, ReadError> {
        let mut unread = |cause: &str| {
            let file = self.source.name();
            let message = format!("the labels of {dimension:?} in {file:?} are not read, since {cause}");
            warnings.add(WarningKind::UnreadLabels, message);
            Ok(None)
        };
        let is_own = |text: &StoredText| path::leaf(&text.name) == path::leaf(dimension);
        let has_role = |text: &StoredText| self.attributes(&text.name).is_some_and(|it| it.text("cf_role").is_some());
        let chosen = (self.only(at, &|text| text.name == dimension))
            .or_else(|| self.only(at, &is_own))
            .or_else(|| self.only(at, &has_role))
            .or_else(|| self.only(at, &|text| self.auxiliaries.contains(text.name.as_str())));
        let Some(text) = chosen else {
            return self.attributes(dimension).map_or(Ok(None), |_| unread("they are neither numbers nor strings"));
        };
        let labels = match (text.read)(self.source) {
            Err(error @ ReadError::Unsupported { .. }) => return unread(&error.to_string()),
            labels => labels?,
        };
        if labels.is_empty() {
            return Ok(None);
        } else if labels.iter().all(String::is_empty) {
            let message = format!("the labels of {dimension:?} in {:?} are blank", self.source.name());
            warnings.add(WarningKind::Unread, message);
            return Ok(None);
        } else if !is_own(text) && !has_role(text) && labels.iter().collect::<HashSet<_>>().len() < labels.len() {
            // Text that repeats, such as each station's country, describes positions but does not name them.
            return Ok(None);
        }
        let mut attributes = self.attributes(&text.name).map(super::descriptive).unwrap_or_default();
        for name in ["_Encoding", "units", "bounds"] {
            attributes.remove(name);
        }
        Ok(Some((&text.name, Coordinate::labelled(labels, attributes))))
    }

    /// The text along a dimension that passes a test, if just one does.
    fn only(&self, dimension: usize, test: &dyn Fn(&StoredText) -> bool) -> Option<&'a StoredText> {
        let mut found = self.texts.iter().filter(|text| text.dimension == dimension && test(text));
        found.next().filter(|_| found.next().is_none())
    }

    fn attributes(&self, name: &str) -> Option<&Attributes> {
        self.non_numeric.iter().find(|(other, _)| other == name).map(|(_, attributes)| attributes)
    }
}
