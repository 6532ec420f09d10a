use std::os::unix::fs::symlink;

use tempfile::TempDir;

use super::*;

/// A directory of files that each hold their own name.
fn tree(names: &[&str]) -> TempDir {
    let root = tempfile::Builder::new().prefix("[root]*").tempdir().unwrap();
    for name in names {
        let path = root.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, name).unwrap();
    }
    root
}

fn names(root: &Path, pattern: &str, confined: bool) -> Result<Vec<String>, ListError> {
    Ok(list_files(root, &[pattern.to_owned()], confined)?.into_iter().map(|file| file.name).collect())
}

#[test]
fn patterns_match_as_in_a_shell() {
    let root = tree(&["b.nc", "a.nc", ".a.nc", "x/é 1.nc", "x/y/c.nc", "x/[ab].nc", "x/a.nc", "lost+found/d.nc"]);
    let cases: [(&str, &[&str]); 9] = [
        ("*.nc", &["a.nc", "b.nc"]),
        ("*", &["a.nc", "b.nc"]),
        ("./x//? 1.nc", &["x/é 1.nc"]),
        ("[b-z].nc", &["b.nc"]),
        ("**/[a-d].nc", &["a.nc", "b.nc", "x/a.nc", "x/y/c.nc"]),
        ("x/y/**", &["x/y/c.nc"]),
        ("x/[ab].nc", &["x/[ab].nc"]),
        (".a.nc", &[".a.nc"]),
        ("absent/[.nc", &[]),
    ];
    for (pattern, expected) in cases {
        assert_eq!(names(root.path(), pattern, true).unwrap(), expected, "{pattern}");
    }
}

#[test]
fn a_file_is_listed_once_with_every_pattern_that_found_it() {
    let root = tree(&["a.nc"]);
    symlink("a.nc", root.path().join("latest.nc")).unwrap();
    symlink(".", root.path().join("loop")).unwrap();
    let files = list_files(root.path(), &["latest.nc", "none.nc", "**/*.nc"].map(String::from), true).unwrap();
    let [file] = &files[..] else { panic!("{files:?}") };
    assert_eq!((file.name.as_str(), file.size, &file.patterns[..]), ("a.nc", 4, &[0, 2][..]));
    assert_eq!(file.path, root.path().join("a.nc"));
}

#[test]
fn only_a_confined_search_stays_in_its_root() {
    let outer = tree(&["volume/a.nc", "other.nc"]);
    let (root, other) = (outer.path().join("volume"), outer.path().join("other.nc"));
    symlink(&other, root.join("link.nc")).unwrap();
    for pattern in ["../other.nc", other.to_str().unwrap(), "link.nc", "l*.nc"] {
        assert!(matches!(names(&root, pattern, true), Err(ListError::Outside { .. })), "{pattern}");
        assert_eq!(names(&root, pattern, false).unwrap().len(), 1, "{pattern}");
    }
}

#[test]
fn the_blocks_of_datasets_are_never_inputs() {
    let block = ".arrayjob/datasets/team/d/blocks/00/00";
    let root = tree(&["a.nc", block, "s/.zgroup"]);
    symlink(block, root.path().join("link.nc")).unwrap();
    symlink(format!("../{block}"), root.path().join("s/0")).unwrap();
    for pattern in [block, ".*/**", ".arrayjob/**", "link.nc"] {
        assert_eq!(names(root.path(), pattern, true).unwrap(), [""; 0], "{pattern}");
    }
    assert_eq!(names(root.path(), "*.nc", true).unwrap(), ["a.nc"]);
    assert!(matches!(list_members(root.path(), "s", true), Err(ListError::Outside { name }) if name == "s/0"));
}

#[test]
fn what_cannot_be_read_as_a_file_is_an_error() {
    let root = tree(&["x/a.nc"]);
    symlink("gone.nc", root.path().join("broken.nc")).unwrap();
    assert!(matches!(names(root.path(), "x", false), Err(ListError::Directory { .. })));
    assert!(matches!(names(root.path(), "*.nc", false), Err(ListError::Unreadable { .. })));
    assert!(matches!(names(root.path(), &"x/".repeat(300), false), Err(ListError::TooDeep { .. })));
}

#[test]
fn a_store_is_one_entry_whatever_it_is_called() {
    let root = tree(&["a.zarr/zarr.json", "a.zarr/v/zarr.json", "x/b/.zgroup", "x/b/v/.zarray", "x/c.zarr/d.nc"]);
    let cases: [(&str, &[&str]); 4] = [
        ("a.zarr/", &["a.zarr"]),
        ("a.zarr/v", &["a.zarr/v"]),
        ("**/*.zarr", &["a.zarr"]),
        ("**", &["a.zarr", "x/b", "x/c.zarr/d.nc"]),
    ];
    for (pattern, expected) in cases {
        assert_eq!(names(root.path(), pattern, true).unwrap(), expected, "{pattern}");
    }
}

#[test]
fn members_are_sorted_and_their_links_stay_in_the_volume() {
    let outer = tree(&["volume/s/v/0", "volume/s/v.1", "volume/s/.zgroup", "volume/s/.DS_Store", "volume/in", "out"]);
    let root = outer.path().join("volume");
    let members = |confined| -> Result<Vec<(String, u64)>, ListError> {
        Ok(list_members(&root, "s", confined)?.members.into_iter().map(|member| (member.key, member.size)).collect())
    };
    symlink("../../in", root.join("s/v/1")).unwrap();
    let expected = [(".zgroup", 16), ("v.1", 12), ("v/0", 12), ("v/1", 9)].map(|(key, size)| (key.to_owned(), size));
    assert_eq!(members(true).unwrap(), expected);
    symlink("../../../out", root.join("s/v/2")).unwrap();
    assert!(matches!(members(true), Err(ListError::Outside { name }) if name == "s/v/2"));
    assert_eq!(members(false).unwrap().len(), 5);
    symlink("..", root.join("s/v/up")).unwrap();
    assert!(matches!(members(false), Err(ListError::Loop { .. })));
}
