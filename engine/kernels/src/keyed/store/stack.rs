//! A stack of blocks of bytes in a spill store.

use std::sync::Arc;

use super::KeySpill;
use crate::SpillFile;

/// A block's offset in its file, and its length. The length is 0 if there is no block.
type Extent = [[u8; 8]; 2];

/// Each block ends with the extent of the one below it, so a stack takes next to no memory however much is on it.
pub(super) struct Stack<S: KeySpill> {
    /// The files that hold its blocks, each with the topmost of those.
    tops: Vec<(Arc<S::File>, Extent)>,
}

impl<S: KeySpill> Stack<S> {
    pub(super) fn new() -> Self {
        Self { tops: Vec::new() }
    }

    pub(super) fn push(&mut self, mut block: Vec<u8>, store: &S) -> Result<(), S::Error> {
        let file = store.current_file()?;
        let below = self.tops.pop_if(|(last, _)| Arc::ptr_eq(last, &file)).map(|(_, top)| top);
        block.reserve_exact(size_of::<Extent>());
        block.extend_from_slice(below.unwrap_or_default().as_flattened());
        let top = [file.append(&block)?, block.len() as u64].map(u64::to_ne_bytes);
        self.tops.push((file, top));
        Ok(())
    }

    pub(super) fn pop(&mut self) -> Result<Option<Vec<u8>>, S::Error> {
        let Some((file, mut top)) = self.tops.pop() else { return Ok(None) };
        let [offset, len] = top.map(u64::from_ne_bytes);
        let mut block = vec![0; len as usize];
        file.read(offset, &mut block)?;
        let end = block.len().checked_sub(size_of::<Extent>()).ok_or_else(S::corruption_error)?;
        top.as_flattened_mut().copy_from_slice(&block[end..]);
        block.truncate(end);
        if top != Extent::default() {
            self.tops.push((file, top));
        }
        Ok(Some(block))
    }
}
