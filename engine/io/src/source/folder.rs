//! A Zarr store as one virtual file: its members laid end to end, in the order of their keys.
//!
//! So a chunk of a store has an offset like any other, and nothing past the header knows that there are many files.

use std::fmt;
use std::io;
use std::path::PathBuf;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::source::check_extent;
use crate::{ByteSource, LocalFile, ReadError};

/// A directory or a prefix is a Zarr store if it holds a file of one of these names.
pub const STORE_MARKERS: [&str; 4] = ["zarr.json", ".zmetadata", ".zgroup", ".zarray"];

/// One file or object of a store.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Member {
    /// Its path within the store, with `/` between names.
    pub key: String,
    /// Its length in bytes.
    pub size: u64,
}

/// Opens the member of that index.
type OpenMember = Box<dyn Fn(usize) -> Result<Arc<dyn ByteSource>, ReadError> + Send + Sync>;

/// The members of a store as one [`ByteSource`]. It holds none of them open.
pub struct Folder {
    name: String,
    members: Arc<[Member]>,
    /// Where each member starts, and then where the last one ends.
    starts: Vec<u64>,
    open: OpenMember,
    negligible_gap: u64,
    unlisted: Vec<String>,
}

impl Folder {
    /// A folder of `members`, which are sorted by the bytes of their keys. `open` is called for every read.
    pub fn new(name: impl Into<String>, members: Vec<Member>, open: OpenMember) -> Self {
        Self::shared(name.into(), members.into(), open)
    }

    /// A folder of `members` of the directory at `path`. Reading one fails if it has `changed` after that time.
    pub fn local(path: impl Into<PathBuf>, name: impl Into<String>, members: Vec<Member>, changed: i128) -> Self {
        let (path, name, members) = (path.into(), name.into(), Arc::<[Member]>::from(members));
        let (store, listed) = (name.clone(), Arc::clone(&members));
        let open = move |at: usize| -> Result<Arc<dyn ByteSource>, ReadError> {
            let key = &listed[at].key;
            let mut member = LocalFile::open(path.join(key), format!("{store}/{key}"))?;
            member.changed = changed;
            Ok(Arc::new(member))
        };
        Self::shared(name, members, Box::new(open))
    }

    fn shared(name: String, members: Arc<[Member]>, open: OpenMember) -> Self {
        let mut starts = vec![0u64];
        members.iter().for_each(|member| starts.push(starts[starts.len() - 1].saturating_add(member.size)));
        Self { name, members, starts, open, negligible_gap: 4096, unlisted: Vec::new() }
    }

    /// Sets [`ByteSource::negligible_gap`], for members that are far away.
    #[must_use]
    pub fn with_negligible_gap(self, negligible_gap: u64) -> Self {
        Self { negligible_gap, ..self }
    }

    /// Notes the prefixes of arrays whose chunks were not looked for.
    #[must_use]
    pub(crate) fn with_unlisted(self, unlisted: Vec<String>) -> Self {
        Self { unlisted, ..self }
    }

    /// Whether a chunk of the array at `prefix` that is no member is known to be absent.
    pub fn is_listed(&self, prefix: &str) -> bool {
        !self.unlisted.iter().any(|unlisted| unlisted == prefix)
    }

    /// Its members, by key.
    pub fn members(&self) -> &[Member] {
        &self.members
    }

    /// The offset at which the member of that index starts.
    pub fn start(&self, member: usize) -> u64 {
        self.starts[member]
    }

    /// The index of the member that holds the byte at `offset`, which lies within the folder.
    pub(crate) fn member_at(&self, offset: u64) -> usize {
        self.starts.partition_point(|&start| start <= offset) - 1
    }

    /// The byte at `offset`, as a message names it.
    pub fn place(&self, offset: u64) -> String {
        let at = self.member_at(offset);
        let key = self.members.get(at).map_or("", |member| &member.key);
        format!("byte {} of {key:?}", offset - self.starts[at])
    }
}

impl ByteSource for Folder {
    fn name(&self) -> &str {
        &self.name
    }

    fn size(&self) -> u64 {
        self.starts[self.members.len()]
    }

    fn read_at(&self, mut offset: u64, mut into: &mut [u8]) -> Result<(), ReadError> {
        check_extent(self, offset, into.len() as u64, || "a read".to_owned())?;
        while !into.is_empty() {
            let at = self.member_at(offset);
            let member = (self.open)(at)?;
            if member.size() != self.members[at].size {
                let source = io::Error::other("it changed while the job ran. Run it again once the store is complete.");
                return Err(ReadError::Io { name: member.name().to_owned(), source });
            }
            let (part, rest) = into.split_at_mut((self.starts[at + 1] - offset).min(into.len() as u64) as usize);
            member.read_at(offset - self.starts[at], part)?;
            member.check_unchanged()?;
            (offset, into) = (self.starts[at + 1], rest);
        }
        Ok(())
    }

    fn negligible_gap(&self) -> u64 {
        self.negligible_gap
    }

    fn folder(&self) -> Option<&Folder> {
        Some(self)
    }
}

impl fmt::Debug for Folder {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "Folder({:?}, {} members)", self.name, self.members.len())
    }
}
