//! Results as Zarr stores.
//!
//! ```text
//! a worker's block ─ ChunkWriter ┬ whole chunks ───────────────────────┐
//!                                └ pieces ─ coordinator ─ Unfinished ──┴ Staging ─ metadata ─ the result
//! ```

mod chunks;
mod codec;
mod coordinate;
mod metadata;
mod refill;
mod shape;
mod unfinished;

use arrayjob_array::{ResultBlock, ResultSchema};

pub use self::chunks::{ChunkPlan, ChunkWriter};
use self::coordinate::Streamed;
use self::shape::chunk_shape;
use self::unfinished::Unfinished;
use crate::encoder::{Encoder, Stored};
use crate::error::WriteFailure;
use crate::fill::default_fill;
use crate::grid::{self, GridArray};
use crate::publish::destination::Destination;
use crate::publish::staging::{self, Staging};
use crate::spool::Spool;
use crate::streamed::new_parts;

pub(crate) struct Zarr {
    schema: ResultSchema,
    grid: Vec<GridArray>,
    streamed: Vec<Streamed>,
    writer: ChunkWriter,
    unfinished: Unfinished,
    staging: Box<dyn Staging>,
    bytes: u64,
}

impl Zarr {
    pub(crate) fn new(
        destination: &Destination,
        schema: &ResultSchema,
        edges: &[Vec<usize>],
    ) -> Result<Self, WriteFailure> {
        let grid = grid::arrays(schema)?;
        let arrays = grid.iter().map(|it| it.name.as_str()).chain(schema.variables.iter().map(|it| it.name.as_str()));
        let staging = staging::open(destination, arrays)?;
        // With chunks of one layer, a variable that lacks the first dimension has just those of the first layer.
        let layered = usize::from(schema.variables.iter().any(|it| it.lacks_first_dimension));
        let most_cells =
            destination.budget.chunk_cells(schema.variables.iter().map(|it| it.element.data_type().size()).sum());
        let chunk = [
            vec![1; layered],
            chunk_shape(&schema.shape()[layered..], edges.get(layered..).unwrap_or(&[]), most_cells),
        ]
        .concat();
        let writer = ChunkWriter::new(destination, staging.location(), schema, chunk);
        let unfinished = Unfinished::new(Spool::new(destination.scratch()));
        Ok(Self {
            schema: schema.clone(),
            grid,
            streamed: Streamed::all(schema),
            writer,
            unfinished,
            staging,
            bytes: 0,
        })
    }

    pub(crate) fn chunk_plan(&self) -> &ChunkPlan {
        self.writer.plan()
    }
}

impl Encoder for Zarr {
    fn write(&mut self, block: &ResultBlock) -> Result<(), WriteFailure> {
        for (coordinate, part) in self.streamed.iter_mut().zip(new_parts(&self.schema, block)) {
            self.bytes += part.map_or(Ok(0), |(start, values)| coordinate.write(start, values, &self.writer))?;
        }
        let (stored, pieces) = self.writer.put_whole_chunks(block)?;
        self.bytes += stored.bytes;
        for piece in pieces {
            if let Some(chunk) = self.unfinished.add(&piece, self.writer.plan())? {
                let (stored, clashing) = self.writer.put_whole_chunks(&chunk)?;
                self.bytes += stored.bytes;
                clashing.iter().try_for_each(|chunk| self.unfinished.set_aside(chunk))?;
            }
        }
        Ok(())
    }

    fn finish(mut self: Box<Self>, by_workers: Stored) -> Result<u64, WriteFailure> {
        let mut bytes = self.bytes + by_workers.bytes;
        let mut fills: Vec<_> = self.schema.variables.iter().map(|it| Some(default_fill(it.element))).collect();
        if self.unfinished.has_aside() {
            for (variable, fill) in fills.iter_mut().enumerate() {
                *fill = refill::settle(&self.writer, &mut self.unfinished, variable, &mut bytes)?;
            }
        }
        bytes += metadata::write(&self.schema, &self.grid, &self.writer, &fills)?;
        self.staging.publish(bytes)?;
        Ok(bytes)
    }
}
