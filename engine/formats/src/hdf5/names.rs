//! What the variables and dimensions in groups are called in a table, which has no groups.

use std::collections::HashMap;

/// What NetCDF-4 puts before the name of a variable that shares it with a dimension, yet is not its coordinate.
const NOT_A_COORDINATE: &str = "_nc4_non_coord_";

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

/// A path's group, which is empty for the root, and its last name.
pub(super) fn split(path: &str) -> (&str, &str) {
    path.rsplit_once('/').unwrap_or(("", path))
}
