//! A coordinate that comes with the blocks, and is stored a chunk at a time.

use arrayjob_array::{Cell, ElementType, ResultSchema, Values, with_values};

use super::ChunkWriter;
use super::codec::encode;
use crate::error::WriteFailure;
use crate::streamed;

/// The most values in one of its chunks.
pub(super) const CHUNK: usize = 1 << 16;

pub(super) struct Streamed {
    name: String,
    element: ElementType,
    len: usize,
    /// How many values are stored, and those that follow them.
    stored: usize,
    pending: Values,
}

impl Streamed {
    pub(super) fn all(schema: &ResultSchema) -> Vec<Self> {
        let all = streamed::coordinates(schema).map(|(at, coordinate)| Self {
            name: schema.dimensions[at].name.clone(),
            element: coordinate.element,
            len: schema.dimensions[at].len,
            stored: 0,
            pending: Values::clone(&coordinate.values),
        });
        all.collect()
    }

    /// Takes the next values, and returns the size of the chunks that they complete.
    pub(super) fn write(&mut self, start: usize, values: &Values, writer: &ChunkWriter) -> Result<u64, WriteFailure> {
        if start != self.stored + self.pending.len() {
            return Err(WriteFailure::BadBlocks(format!("position {start} of {:?} came out of turn", self.name)));
        }
        with_values!(&mut self.pending, pending => pending.extend_from_slice(Cell::of(values)));
        let (side, mut chunks) = (CHUNK.min(self.len), Vec::new());
        while self.stored < self.len && self.pending.len() >= side.min(self.len - self.stored) {
            let taken = side.min(self.pending.len());
            let mut chunk = with_values!(&mut self.pending, pending => Cell::wrap(pending.drain(..taken).collect()));
            chunk.resize(side);
            chunks
                .push((format!("{}/{}", self.name, self.stored / side), encode(&self.name, self.element, &chunk, 0)?));
            self.stored += taken;
        }
        if chunks.is_empty() { Ok(0) } else { writer.put(chunks) }
    }
}
