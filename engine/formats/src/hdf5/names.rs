//! What the variables and dimensions in groups are called in a table, which has no groups.

use std::collections::HashMap;

use arrayjob_array::{Attribute, Attributes};

/// What NetCDF-4 puts before the name of a variable that shares it with a dimension, yet is not its coordinate.
const NOT_A_COORDINATE: &str = "_nc4_non_coord_";
/// The CF attributes that name other variables.
const REFERENCES: [&str; 5] = ["bounds", "climatology", "coordinates", "grid_mapping", "ancillary_variables"];

/// A variable's path, or in the root group its bare name.
pub(super) fn variable(path: &str) -> String {
    let (group, name) = split(path);
    let name = name.strip_prefix(NOT_A_COORDINATE).unwrap_or(name);
    if group.is_empty() { name.to_owned() } else { format!("{group}/{name}") }
}

/// A dimension has its bare name, unless it is in a group and another dimension or a `root` object has that name too.
pub(super) fn dimensions<'a>(paths: &[&'a str], root: impl Iterator<Item = &'a str>) -> Vec<String> {
    let mut claims: HashMap<String, usize> = root.map(|path| (variable(path), 1)).collect();
    paths.iter().for_each(|path| *claims.entry(split(path).1.to_owned()).or_default() += 1);
    let name = |path: &&'a str| match split(path) {
        (group, name) if group.is_empty() || claims[name] == 1 => name,
        _ => path,
    };
    paths.iter().map(name).map(str::to_owned).collect()
}

/// Makes the attributes of the variable at `path` call other variables what the table does. `names` has that by path.
pub(super) fn rewrite_references(attributes: &mut Attributes, path: &str, names: &HashMap<&str, String>) {
    let rename = |word: &str| {
        // A grid mapping may be followed by a colon and its coordinates.
        let (reference, colon) = word.split_at(word.strip_suffix(':').unwrap_or(word).len());
        format!("{}{colon}", find(split(path).0, reference, names).unwrap_or(reference))
    };
    for (_, value) in attributes.0.iter_mut().filter(|(name, _)| REFERENCES.contains(&name.as_str())) {
        if let Attribute::Text(text) = value {
            *text = text.split_whitespace().map(rename).collect::<Vec<_>>().join(" ");
        }
    }
}

/// As CF has it: a path is followed from `group`, and a bare name is looked for there and then in each ancestor.
fn find<'a>(mut group: &str, mut reference: &str, names: &'a HashMap<&str, String>) -> Option<&'a str> {
    let is_bare = !reference.contains('/');
    if let Some(rest) = reference.strip_prefix('/') {
        (group, reference) = ("", rest);
    }
    while let Some(rest) = reference.strip_prefix("../") {
        (group, reference) = (split(group).0, rest);
    }
    loop {
        match names.get(format!("{group}/{}", reference.trim_start_matches("./")).as_str()) {
            None if is_bare && !group.is_empty() => group = split(group).0,
            found => return found.map(String::as_str),
        }
    }
}

/// A path's group, which is empty for the root, and its last name.
pub(super) fn split(path: &str) -> (&str, &str) {
    path.rsplit_once('/').unwrap_or(("", path))
}
