//! The chunks that cannot be written yet. Their cells wait in a spool.

use std::collections::HashMap;
use std::io;

use arrayjob_array::{CellBox, DataType, ResultBlock, Values};

use super::ChunkPlan;
use crate::cut::paste;
use crate::spool::Spool;

pub(super) struct Unfinished {
    spool: Spool,
    /// Chunks that straddle blocks: how many cells each has, and in which pieces.
    partial: HashMap<CellBox, (usize, Vec<Piece>)>,
    /// Whole chunks that wait for a new fill value.
    aside: HashMap<CellBox, Piece>,
}

struct Piece {
    cells: CellBox,
    /// Each variable's type, and where its cells are in the spool.
    columns: Vec<(DataType, u64)>,
}

impl Unfinished {
    pub(super) fn new(spool: Spool) -> Self {
        Self { spool, partial: HashMap::new(), aside: HashMap::new() }
    }

    /// Takes a piece of one chunk, and returns the chunk if it is now whole.
    pub(super) fn add(&mut self, piece: &ResultBlock, plan: &ChunkPlan) -> io::Result<Option<ResultBlock>> {
        let chunk = plan.chunk_at(&piece.cells.corner());
        let (cells, mut pieces) = self.partial.remove(&chunk).unwrap_or_default();
        let cells = cells + piece.cells.cells();
        pieces.push(self.spooled(piece)?);
        if cells < chunk.cells() {
            self.partial.insert(chunk, (cells, pieces));
            return Ok(None);
        }
        let mut columns: Vec<_> = piece.columns.iter().map(|it| Values::nulls(it.data_type(), chunk.cells())).collect();
        for piece in pieces {
            for (&(data_type, offset), column) in piece.columns.iter().zip(&mut columns) {
                let mut values = Values::zeros(data_type, piece.cells.cells());
                self.spool.take(offset, values.bytes_mut())?;
                paste(&values, &piece.cells, column, &chunk);
            }
        }
        Ok(Some(ResultBlock { cells: chunk, columns }))
    }

    pub(super) fn set_aside(&mut self, chunk: &ResultBlock) -> io::Result<()> {
        let piece = self.spooled(chunk)?;
        self.aside.insert(chunk.cells.clone(), piece);
        Ok(())
    }

    pub(super) fn has_aside(&self) -> bool {
        !self.aside.is_empty()
    }

    /// One variable's cells in a chunk, if that was set aside.
    pub(super) fn aside(&mut self, chunk: &CellBox, variable: usize) -> io::Result<Option<Values>> {
        let Some(&(data_type, offset)) = self.aside.get(chunk).map(|piece| &piece.columns[variable]) else {
            return Ok(None);
        };
        let mut values = Values::zeros(data_type, chunk.cells());
        self.spool.peek(offset, values.bytes_mut())?;
        Ok(Some(values))
    }

    fn spooled(&mut self, block: &ResultBlock) -> io::Result<Piece> {
        let columns = block.columns.iter().map(|it| Ok((it.data_type(), self.spool.put(it.bytes())?.start)));
        Ok(Piece { cells: block.cells.clone(), columns: columns.collect::<io::Result<_>>()? })
    }
}
