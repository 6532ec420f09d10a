//! From the patterns that a user wrote to the files that are there.

mod store;
#[cfg(test)]
mod tests;

use std::collections::{HashMap, HashSet};
use std::fs::{self, DirEntry, Metadata};
use std::io::{self, ErrorKind};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use glob::{MatchOptions, Pattern};
use serde::{Deserialize, Serialize};

use self::store::{MAX_MEMBERS, is_store};
pub use self::store::{StoreListing, list_members, passable};

pub(crate) const SKIP_HIDDEN: MatchOptions =
    MatchOptions { case_sensitive: true, require_literal_separator: true, require_literal_leading_dot: true };

/// Only root may read this directory, which is at the top of most persistent volumes.
const LOST_AND_FOUND: &str = "lost+found";

/// Where datasets keep their blocks. They belong to many namespaces, and a first block looks like a file cut short.
const DATASETS: &str = ".arrayjob/datasets";

/// The most names that a pattern may have between its slashes.
pub(crate) const MAX_DEPTH: usize = 256;

/// A file or a Zarr store that a pattern matched.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Listed {
    /// As matched, without `.` or doubled slashes: relative to the root, or absolute if the pattern is.
    pub name: String,
    /// Where to open it.
    pub path: PathBuf,
    /// Whether it is a Zarr store. Then `size` and `modified` are only its directory's: see [`list_members`].
    pub is_store: bool,
    /// Its length in bytes.
    pub size: u64,
    /// When it was last written, in nanoseconds since 1970.
    pub modified: i128,
    /// The indexes of all the patterns that matched it, ascending.
    pub patterns: Vec<usize>,
}

/// Why files could not be listed.
#[derive(Debug, thiserror::Error)]
#[expect(missing_docs, reason = "the messages say it")]
pub enum ListError {
    #[error("cannot read {path:?}: {cause}")]
    Unreadable { path: PathBuf, cause: io::Error },
    #[error("{name:?} leads out of its volume. Use a relative path, with no \"..\" and no link to the outside.")]
    Outside { name: String },
    #[error("{name:?} is a directory, and not a Zarr store. Name the files in it, with a pattern such as \"*.nc\".")]
    Directory { name: String },
    #[error("{name:?} is a pipe, a socket or a device. Copy the data to a regular file.")]
    Special { name: String },
    #[error("the name of {path:?} is not UTF-8. Rename it.")]
    NotUnicode { path: PathBuf },
    #[error("the pattern {pattern:?} is more than {MAX_DEPTH} directories deep")]
    TooDeep { pattern: String },
    #[error("the store {name:?} has more than {MAX_MEMBERS} files, or is more than {MAX_DEPTH} directories deep")]
    StoreTooLarge { name: String },
    #[error("{name:?} is a link that is reached twice, as in a loop. Remove it from the store.")]
    Loop { name: String },
}

/// The files and stores that `patterns` match, by name, each once however many names it has. There may be none.
///
/// `*`, `?` and `[…]` match within a name, and `**` matches any depth of directories without entering a store. All
/// follow links. None matches a hidden name or `lost+found`. A name that exists is never read as a pattern, nor is
/// `root`. Nothing in a dataset's store is listed, by any name. If `confined`, whatever leads out of `root` is refused.
pub fn list_files(root: &Path, patterns: &[String], confined: bool) -> Result<Vec<Listed>, ListError> {
    let fence = confined.then(|| resolve(root)).transpose()?;
    let mut walk = Walk { root, fence, pattern: 0, entered: HashSet::new(), found: HashMap::new() };
    for (index, pattern) in patterns.iter().enumerate() {
        let mut parts: Vec<&str> = pattern.split('/').filter(|part| !matches!(*part, "" | ".")).collect();
        parts.dedup_by(|a, b| *a == "**" && *b == "**");
        let is_absolute = pattern.starts_with('/');
        if confined && (is_absolute || parts.contains(&"..")) {
            return Err(ListError::Outside { name: pattern.clone() });
        }
        if parts.len() > MAX_DEPTH {
            return Err(ListError::TooDeep { pattern: pattern.clone() });
        }
        walk.pattern = index;
        walk.visit(if is_absolute { "/" } else { "" }, &parts, true)?;
    }
    let mut files: Vec<Listed> = walk.found.into_values().collect();
    files.sort_unstable_by(|a, b| a.name.cmp(&b.name));
    Ok(files)
}

/// Whether [`list_files`] could give that name for a pattern, if there were such a file.
pub fn may_match(pattern: &str, name: &str) -> bool {
    let parts: Vec<&str> = pattern.split('/').filter(|part| !matches!(*part, "" | ".")).collect();
    let plain = below(if pattern.starts_with('/') { "/" } else { "" }, &parts.join("/"));
    plain == name || Pattern::new(&plain).map_or(true, |pattern| pattern.matches_with(name, SKIP_HIDDEN))
}

struct Walk<'a> {
    root: &'a Path,
    /// The root with its links resolved, if nothing may lead out of it.
    fence: Option<PathBuf>,
    pattern: usize,
    /// The resolved directories in which a `**` has been matched: with which pattern, and how many parts were left.
    entered: HashSet<(PathBuf, usize, usize)>,
    /// By resolved path.
    found: HashMap<PathBuf, Listed>,
}

impl Walk<'_> {
    /// Matches `parts` below `name`, which exists. `is_literal` says that no wildcard led here.
    fn visit(&mut self, name: &str, parts: &[&str], is_literal: bool) -> Result<(), ListError> {
        let path = self.root.join(if name.is_empty() { "." } else { name });
        let resolved = resolve(&path)?;
        if self.fence.as_ref().is_some_and(|fence| !resolved.starts_with(fence)) {
            return Err(ListError::Outside { name: name.to_owned() });
        }
        if is_in_datasets(&resolved) {
            return Ok(());
        }
        let metadata = fs::metadata(&resolved).map_err(unreadable(&path))?;
        match (parts, metadata.is_dir()) {
            ([], true) if is_store(&path)? => {
                self.record(if name.is_empty() { "." } else { name }, path, resolved, &metadata)
            }
            ([], true) if is_literal => Err(ListError::Directory { name: name.to_owned() }),
            ([], false) => self.record(name, path, resolved, &metadata),
            ([part, rest @ ..], true) if exists(&path.join(part))? => self.visit(&below(name, part), rest, is_literal),
            (["**"], true) => self.expand(name, &path, &["**", "*"]),
            ([_, ..], true) => self.expand(name, &path, parts),
            _ => Ok(()),
        }
    }

    /// Reads the first of `parts` as a pattern for the entries of the directory `name`.
    fn expand(&mut self, name: &str, path: &Path, parts: &[&str]) -> Result<(), ListError> {
        let Some(pattern) = wildcard(parts[0]) else { return Ok(()) };
        let is_recursive = parts[0] == "**";
        let resolved = resolve(path)?;
        if is_recursive {
            if !self.entered.insert((resolved.clone(), self.pattern, parts.len())) {
                return Ok(());
            }
            self.visit(name, &parts[1..], false)?;
        }
        let mut entries: Vec<_> = fs::read_dir(path).and_then(Iterator::collect).map_err(unreadable(path))?;
        // A directory that has several names is entered by the same one each time, and by its own before a link.
        entries
            .sort_by_cached_key(|entry: &DirEntry| (entry.file_type().is_ok_and(|it| it.is_symlink()), entry.path()));
        for entry in entries {
            let child = entry.file_name();
            if !pattern.matches_with(&child.to_string_lossy(), SKIP_HIDDEN)
                || child == LOST_AND_FOUND
                || (is_recursive && !leads_deeper(&entry, &resolved)?)
            {
                continue;
            }
            let child = child.to_str().ok_or_else(|| ListError::NotUnicode { path: entry.path() })?;
            self.visit(&below(name, child), if is_recursive { parts } else { &parts[1..] }, false)?;
        }
        Ok(())
    }

    fn record(&mut self, name: &str, path: PathBuf, resolved: PathBuf, metadata: &Metadata) -> Result<(), ListError> {
        if !metadata.is_file() && !metadata.is_dir() {
            return Err(ListError::Special { name: name.to_owned() });
        }
        let file = self.found.entry(resolved).or_insert_with(|| Listed {
            name: name.to_owned(),
            path: path.clone(),
            is_store: metadata.is_dir(),
            size: metadata.len(),
            modified: modified(metadata),
            patterns: Vec::new(),
        });
        // Which of its names a file goes by must not depend on the order of a directory.
        if name < file.name.as_str() {
            (file.name, file.path) = (name.to_owned(), path);
        }
        if file.patterns.last() != Some(&self.pattern) {
            file.patterns.push(self.pattern);
        }
        Ok(())
    }
}

/// Whether `**` goes on into an entry of the resolved directory `parent`. A link to a directory above is a loop. One
/// that dangles is an error, since it may stand for a disk that is not mounted.
fn leads_deeper(entry: &DirEntry, parent: &Path) -> Result<bool, ListError> {
    let path = entry.path();
    let kind = entry.file_type().map_err(unreadable(&path))?;
    let is_directory = match kind.is_symlink() {
        true => resolve(&path).map(|target| target.is_dir() && !parent.starts_with(target))?,
        false => kind.is_dir(),
    };
    Ok(is_directory && !is_store(&path)?)
}

/// The pattern that a name spells, if any. One with an unclosed `[` is only a name.
pub(crate) fn wildcard(part: &str) -> Option<Pattern> {
    let mut letters: Vec<char> = part.chars().collect();
    letters.dedup_by(|a, b| *a == '*' && *b == '*');
    part.contains(['*', '?', '[']).then(|| Pattern::new(&String::from_iter(letters)).ok())?
}

fn is_in_datasets(resolved: &Path) -> bool {
    resolved.ancestors().any(|ancestor| ancestor.ends_with(DATASETS))
}

fn modified(metadata: &Metadata) -> i128 {
    i128::from(metadata.mtime()) * 1_000_000_000 + i128::from(metadata.mtime_nsec())
}

fn below(directory: &str, child: &str) -> String {
    let slash = if matches!(directory, "" | "/") { "" } else { "/" };
    format!("{directory}{slash}{child}")
}

fn exists(path: &Path) -> Result<bool, ListError> {
    match fs::symlink_metadata(path) {
        Ok(_) => Ok(true),
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::InvalidFilename) => Ok(false),
        Err(error) => Err(unreadable(path)(error)),
    }
}

fn resolve(path: &Path) -> Result<PathBuf, ListError> {
    fs::canonicalize(path).map_err(unreadable(path))
}

fn unreadable(path: &Path) -> impl FnOnce(io::Error) -> ListError {
    move |cause| ListError::Unreadable { path: path.to_owned(), cause }
}
