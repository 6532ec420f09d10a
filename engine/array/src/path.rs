//! Names in groups. What lies in the root group has a bare name, and anything else a path such as `/forecast/tas`.

/// A name without the path of its group.
pub fn leaf(name: &str) -> &str {
    name.rsplit_once('/').map_or(name, |(_, leaf)| leaf)
}

/// The names that `reference` may stand for in an attribute of the variable `owner`, nearest first. As CF has it, a
/// bare name is sought from the owner's group outwards, and a path is followed from there or from the root.
pub fn candidates(owner: &str, reference: &str) -> Vec<String> {
    let spell = |parts: &[&str]| if let [name] = parts { (*name).to_owned() } else { format!("/{}", parts.join("/")) };
    let mut parts: Vec<&str> = owner.split('/').filter(|part| !part.is_empty()).collect();
    parts.pop();
    if !reference.contains('/') {
        return (0..=parts.len()).rev().map(|depth| spell(&[&parts[..depth], &[reference]].concat())).collect();
    }
    if reference.starts_with('/') {
        parts.clear();
    }
    for part in reference.split('/') {
        match part {
            "" | "." => {}
            ".." => _ = parts.pop(),
            name => parts.push(name),
        }
    }
    vec![spell(&parts)]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reference_is_sought_from_its_owner_outwards() {
        assert_eq!(candidates("/a/b/tas", "lat"), ["/a/b/lat", "/a/lat", "lat"]);
        assert_eq!(candidates("tas", "lat"), ["lat"]);
        assert_eq!(candidates("/a/b/tas", "../grid/lat"), ["/a/grid/lat"]);
        assert_eq!(candidates("/a/tas", "/lat"), ["lat"]);
    }
}
