//! The attributes by which one variable names another.

use std::collections::HashSet;

use arrayjob_array::{Attribute, Attributes, Table, path};

use crate::contents::Contents;

/// Respells every reference as the name that its variable has in the file, so that nothing later knows about groups.
pub(super) fn resolve(contents: &mut Contents) {
    let numeric = contents.variables.iter().map(|stored| &stored.name);
    let names: HashSet<String> = numeric.chain(contents.non_numeric.iter().map(|(name, _)| name)).cloned().collect();
    for stored in &mut contents.variables {
        let find = |word: &str| {
            let (name, colon) = word.strip_suffix(':').map_or((word, ""), |name| (name, ":"));
            let found = path::candidates(&stored.name, name).into_iter().find(|name| names.contains(name));
            found.map_or_else(|| word.to_owned(), |name| name + colon)
        };
        for (key, value) in &mut stored.attributes.0 {
            if let Attribute::Text(list) = value
                && Table::REFERENCES.contains(&key.as_str())
            {
                *list = list
                    .split([' ', '\t', '\n', ','])
                    .filter(|word| !word.is_empty())
                    .map(find)
                    .collect::<Vec<_>>()
                    .join(" ");
            }
        }
    }
}

/// The names that one such attribute lists.
pub(super) fn listed<'a>(attributes: &'a Attributes, key: &str) -> impl Iterator<Item = &'a str> + use<'a> {
    attributes.text(key).unwrap_or_default().split_whitespace().map(|name| name.trim_end_matches(':'))
}
