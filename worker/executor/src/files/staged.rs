//! A file of a staged dataset. Each block is read here if it can be, and else from the nearest replica that is sound.

use std::collections::HashSet;
use std::io;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use arrayjob_index::Stamp;
use arrayjob_io::{ByteSource, Folder, ReadError, Request};
use arrayjob_planner::Node;
use arrayjob_protocol::{Failure, Fetch, FileKey, VersionFile};
use bytes::Bytes;
use parking_lot::RwLock;
use xxhash_rust::xxh3::xxh3_128;

use super::dataset::LocalDataset;

/// The source's bytes, as one worker reaches them. It is a shared handle.
#[derive(Clone)]
pub struct StagedFile {
    dataset: Arc<LocalDataset>,
    key: Arc<FileKey>,
    /// Among the dataset's files.
    index: usize,
    /// Blocks and the nodes that have failed to give them. They are tried last, as other pages may be sound.
    failed: Arc<RwLock<HashSet<(usize, Node)>>>,
}

impl StagedFile {
    pub(super) fn new(dataset: Arc<LocalDataset>, key: FileKey, index: usize) -> Self {
        Self { dataset, key: Arc::new(key), index, failed: Arc::default() }
    }

    /// For another worker, which is itself going round the replicas.
    pub(super) fn read_own(&self, offset: u64, into: &mut [u8]) -> Result<(), Failure> {
        self.for_each_part(offset, into, |block, offset, into| self.read_here(block, offset, into))
            .map_err(Failure::read)
    }

    /// The same file, for a reader that has announced its distant parts to `ahead`.
    pub(crate) fn beside<'a>(&'a self, ahead: &'a dyn ByteSource) -> Beside<'a> {
        Beside { file: self, ahead, local_bytes: AtomicU64::new(0) }
    }

    /// The same bytes, with their members if they are a Zarr store's.
    pub(super) fn for_header(&self) -> Arc<dyn ByteSource> {
        let Some(members) = self.file().members.clone() else { return Arc::new(self.clone()) };
        let mut end = 0;
        let mut next = |size: u64| {
            end += size;
            end - size..end
        };
        let (file, extents) = (self.clone(), members.iter().map(|member| next(member.size)).collect::<Vec<_>>());
        let open = move |at: usize| Ok(Arc::new(Extent(file.clone(), extents[at].clone())) as Arc<dyn ByteSource>);
        Arc::new(Folder::new(self.name(), members, Box::new(open)))
    }

    /// The id of a block stands for the whole file as it was staged.
    pub(super) fn stamp(&self) -> Stamp {
        let identity = self.file().blocks.first().map_or(0, |block| xxh3_128(block.id.to_string().as_bytes()));
        Stamp { identity, ..Stamp::default() }
    }

    /// Whether any of those bytes is on this node.
    pub fn holds_any(&self, range: Range<u64>) -> bool {
        self.parts(range).any(|(block, _)| self.is_here(block))
    }

    fn file(&self) -> &VersionFile {
        &self.dataset.stored.files[self.index]
    }

    /// The blocks that hold some bytes, each with its part of them.
    fn parts(&self, range: Range<u64>) -> impl Iterator<Item = (usize, Range<u64>)> {
        let edges = &self.file().edges;
        let first = edges.partition_point(|&edge| edge <= range.start).saturating_sub(1);
        let parts =
            (first..edges.len() - 1).map(move |at| (at, edges[at].max(range.start)..edges[at + 1].min(range.end)));
        parts.take_while(|(_, part)| !part.is_empty())
    }

    fn for_each_part(
        &self,
        offset: u64,
        into: &mut [u8],
        mut read: impl FnMut(usize, u64, &mut [u8]) -> Result<(), ReadError>,
    ) -> Result<(), ReadError> {
        let range = self.within(offset..offset.saturating_add(into.len() as u64))?;
        self.parts(range).try_for_each(|(block, part)| {
            read(block, part.start, &mut into[(part.start - offset) as usize..(part.end - offset) as usize])
        })
    }

    fn within(&self, range: Range<u64>) -> Result<Range<u64>, ReadError> {
        let (end, size) = (range.end, self.size());
        let cut_short = || ReadError::CutShort { name: self.key.name.clone(), what: "a read".to_owned(), end, size };
        (end <= size).then_some(range).ok_or_else(cut_short)
    }

    fn holders(&self, block: usize) -> impl Iterator<Item = Node> {
        self.dataset.stored.nodes(&self.file().blocks[block].holders)
    }

    fn is_here(&self, block: usize) -> bool {
        let here = self.dataset.peers.node;
        self.holders(block).any(|node| node == here) && !self.failed.read().contains(&(block, here))
    }

    fn read_here(&self, block: usize, offset: u64, into: &mut [u8]) -> Result<(), ReadError> {
        let VersionFile { edges, blocks, .. } = self.file();
        self.dataset.read(&blocks[block], offset - edges[block], into).map_err(|failure| self.error(failure))
    }

    /// Whether the bytes could be read on this node.
    fn try_here(&self, block: usize, offset: u64, into: &mut [u8]) -> bool {
        let give_up = |error| self.give_up(block, self.dataset.peers.node, &Failure::read(error));
        self.is_here(block) && self.read_here(block, offset, into).map_err(give_up).is_ok()
    }

    fn give_up(&self, block: usize, node: Node, failure: &Failure) {
        if self.failed.write().insert((block, node)) {
            self.dataset.note(node, &self.key.name, failure);
        }
    }

    /// A part of one block, from the first replica that can give it.
    async fn fetch(&self, block: usize, part: Range<u64>) -> Result<Bytes, Failure> {
        let (LocalDataset { peers, stored, .. }, len) = (&*self.dataset, (part.end - part.start) as usize);
        let mut order = peers.nearest(&self.holders(block).collect::<Vec<_>>());
        order.sort_by_key(|&node| (self.dataset.is_lost(node), self.failed.read().contains(&(block, node))));
        let (request, mut failures) = (Fetch { file: (*self.key).clone(), offset: part.start, len }, Vec::new());
        for node in order {
            let fetched = if node == peers.node {
                let mut bytes = vec![0; len];
                self.read_own(part.start, &mut bytes).map(|()| bytes.into())
            } else {
                peers.fetch(node, &request).await
            };
            match fetched {
                Ok(bytes) => return Ok(bytes),
                Err(failure) => {
                    self.give_up(block, node, &failure);
                    failures.push(failure);
                }
            }
        }
        let VersionFile { name, edges, blocks, .. } = self.file();
        let causes: String = failures.iter().map(|failure| format!(" ({failure})")).collect();
        let message = format!(
            "no replica is left of bytes {} to {} of {name}, which the dataset {:?} keeps on {}{causes}. Bring a node \
             back, or stage the dataset again.",
            edges[block],
            edges[block + 1],
            stored.dataset.name,
            stored.describe(&blocks[block].holders),
        );
        let may_pass = failures.iter().any(|failure| failure.is_interruption());
        Err(if may_pass { Failure::interrupted(message) } else { Failure::input(message) })
    }

    fn error(&self, failure: Failure) -> ReadError {
        ReadError::Io { name: self.key.name.clone(), source: io::Error::other(failure) }
    }
}

impl ByteSource for StagedFile {
    fn name(&self) -> &str {
        &self.key.name
    }

    fn size(&self) -> u64 {
        self.file().size()
    }

    fn read_at(&self, offset: u64, into: &mut [u8]) -> Result<(), ReadError> {
        self.for_each_part(offset, into, |block, offset, into| {
            if self.try_here(block, offset, into) { Ok(()) } else { Request::read(self, offset, into) }
        })
    }

    fn distant_parts(&self, range: Range<u64>, visit: &mut dyn FnMut(Range<u64>)) {
        self.parts(range).filter(|(block, _)| !self.is_here(*block)).for_each(|(_, part)| visit(part));
    }

    fn request(&self, range: Range<u64>) -> Option<Request> {
        let file = self.clone();
        Some(Request::start(async move {
            let parts = file.parts(file.within(range)?).map(|(block, part)| file.fetch(block, part));
            let mut parts = futures::future::try_join_all(parts).await.map_err(|failure| file.error(failure))?;
            Ok(if parts.len() == 1 { parts.remove(0) } else { parts.concat().into() })
        }))
    }
}

/// A staged file whose distant parts come through a read-ahead, which counts them.
pub(crate) struct Beside<'a> {
    file: &'a StagedFile,
    ahead: &'a dyn ByteSource,
    local_bytes: AtomicU64,
}

impl Beside<'_> {
    /// What has been read of this node's own blocks.
    pub(crate) fn local_bytes(self) -> u64 {
        self.local_bytes.into_inner()
    }
}

impl ByteSource for Beside<'_> {
    fn name(&self) -> &str {
        self.file.name()
    }

    fn size(&self) -> u64 {
        self.file.size()
    }

    fn read_at(&self, offset: u64, into: &mut [u8]) -> Result<(), ReadError> {
        self.file.for_each_part(offset, into, |block, offset, into| {
            if !self.file.try_here(block, offset, into) {
                return self.ahead.read_at(offset, into);
            }
            self.local_bytes.fetch_add(into.len() as u64, Ordering::Relaxed);
            Ok(())
        })
    }
}

/// One member of a staged Zarr store.
struct Extent(StagedFile, Range<u64>);

impl ByteSource for Extent {
    fn name(&self) -> &str {
        self.0.name()
    }

    fn size(&self) -> u64 {
        self.1.end - self.1.start
    }

    fn read_at(&self, offset: u64, into: &mut [u8]) -> Result<(), ReadError> {
        self.0.read_at(self.1.start + offset, into)
    }
}
