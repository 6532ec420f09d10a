//! The store through its public interface, on real directories.

mod blocks;
mod confinement;
mod golden;
mod versions;

use std::fs;
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use crate::*;

impl Shelf {
    /// Whether the block is here at its full length. Its pages are not read.
    fn has_block(&self, id: BlockId) -> bool {
        self.open_block(id).is_ok()
    }
}

impl Writer {
    fn put_block(&self, id: BlockId, bytes: &[u8]) -> Result<(), ShelfError> {
        let mut block = self.create_block(id)?;
        block.write(bytes)?;
        block.finish()
    }
}

/// An empty dataset, locked.
fn shelf() -> (TempDir, Writer) {
    let root = tempfile::tempdir().unwrap();
    let writer = Shelf::open(root.path(), "team", "tas").unwrap().lock().unwrap();
    (root, writer)
}

/// What another process would have: it shares no open blocks.
fn reopen(root: &TempDir) -> Shelf {
    Shelf::open(root.path(), "team", "tas").unwrap()
}

/// A file in blocks, each held by the member "a".
fn file(name: &str, edges: &[u64]) -> CataloguedFile {
    let count = edges.len() - 1;
    let blocks = Blocks { edges: edges.into(), holders: vec![vec![0]; count], records: (0..count as u64).collect() };
    CataloguedFile {
        name: name.into(),
        size: edges[count],
        identity: Identity { inode: 7, modified: (1_700_000_000, 5) },
        zarr_members: None,
        salt: None,
        seen: Sighting::default(),
        content: Content::Blocks(blocks),
    }
}

fn catalogue(version: u64, files: Vec<CataloguedFile>) -> Catalogue {
    let members = ["a", "b"].map(|name| Member { name: name.into(), ..Member::default() }).into();
    Catalogue { version, members, files, ..Catalogue::default() }
}

/// The bytes of every source file. They repeat with a period that no page shares.
fn source(bytes: std::ops::Range<u64>) -> Vec<u8> {
    bytes.map(|offset| (offset % 251) as u8).collect()
}

fn stage(writer: &Writer, catalogue: &Catalogue) {
    catalogue.blocks().for_each(|block| writer.put_block(block.id, &source(block.bytes)).unwrap());
    writer.commit(catalogue).unwrap();
}

fn id(number: u64) -> BlockId {
    file("x.nc", &[0, 1]).key().block(number..number + 1)
}

fn block_path(shelf: &Shelf, id: BlockId) -> PathBuf {
    shelf.path().join(format!("blocks/{}/{id}", &id.to_string()[..2]))
}

fn read(shelf: &Shelf, id: BlockId, offset: usize, len: usize) -> Result<Vec<u8>, ShelfError> {
    let mut bytes = vec![0; len];
    shelf.read_block(id, offset as u64, &mut bytes).map(|()| bytes)
}

fn edit(path: &Path, change: impl FnOnce(&mut Vec<u8>)) {
    let mut bytes = fs::read(path).unwrap();
    change(&mut bytes);
    fs::write(path, bytes).unwrap();
}
