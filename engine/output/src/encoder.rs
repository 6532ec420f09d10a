//! What a [`Sink`](crate::Sink) needs of each format.

use arrayjob_array::{CellBox, ResultBlock, SparseBlock};
use bytes::Bytes;
use serde::{Deserialize, Serialize};

use crate::error::WriteFailure;

/// What has been written as chunks, by way of a [`ChunkPlan`](crate::ChunkPlan).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Stored {
    /// Cells of the result.
    pub cells: u64,
    /// Their size once encoded.
    pub bytes: u64,
}

/// One format. It is given only blocks that fit, and is finished only once it has had them all.
pub(crate) trait Encoder: Send {
    fn write(&mut self, block: &ResultBlock) -> Result<(), WriteFailure>;

    fn write_sparse(&mut self, block: &SparseBlock) -> Result<(), WriteFailure> {
        self.write(&block.to_dense())
    }

    fn write_encoded(&mut self, _: &CellBox, _: Bytes) -> Result<(), WriteFailure> {
        Err(WriteFailure::BadBlocks("only a table takes encoded rows".into()))
    }

    fn finish(self: Box<Self>, by_workers: Stored) -> Result<u64, WriteFailure>;
}
