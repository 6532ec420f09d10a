//! Which nodes hold the bytes of a file.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::Node;

/// The nodes that can read each byte of a file without another's help.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum BlockLocations {
    /// Each of these nodes has all of it.
    Whole(Vec<Node>),
    /// It lies in blocks.
    Blocks {
        /// Ascending, from 0 to the file's size: one more than there are blocks.
        edges: Vec<u64>,
        /// For each block, the nodes that have it. There are none if all of them are absent.
        holders: Vec<Vec<Node>>,
    },
}

impl BlockLocations {
    /// The nodes that hold the byte at `offset`.
    pub fn holders_at(&self, offset: u64) -> &[Node] {
        self.block_at(offset).1
    }

    /// The bytes of the block that holds the one at `offset`, and its holders. Past the file's end there are none.
    pub fn block_at(&self, offset: u64) -> (Range<u64>, &[Node]) {
        match self {
            Self::Whole(holders) => (0..u64::MAX, holders),
            Self::Blocks { edges, holders } => {
                let block = edges.partition_point(|&edge| edge <= offset).saturating_sub(1);
                match holders.get(block) {
                    Some(holders) => (edges[block]..edges[block + 1], holders),
                    None => (offset..u64::MAX, &[]),
                }
            }
        }
    }

    /// Splits some bytes at the blocks' edges, and gives the size and the holders of each part.
    pub fn parts(&self, mut bytes: Range<u64>) -> impl Iterator<Item = (u64, &[Node])> {
        std::iter::from_fn(move || {
            let (block, holders) = (!bytes.is_empty()).then(|| self.block_at(bytes.start))?;
            let start = std::mem::replace(&mut bytes.start, block.end.min(bytes.end));
            Some((bytes.start - start, holders))
        })
    }

    /// Whether `node` has every byte.
    pub fn is_whole_on(&self, node: Node) -> bool {
        match self {
            Self::Whole(holders) => holders.contains(&node),
            Self::Blocks { holders, .. } => holders.iter().all(|holders| holders.contains(&node)),
        }
    }
}
