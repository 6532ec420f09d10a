//! What a job's catalogue costs in memory, and how much of a budget it may take.
//!
//! It lasts for the whole job, so it is the first reservation in every stage.

use arrayjob_array::{Attribute, Attributes, Dimension, Mosaic, Storage, Table, Variable};
use arrayjob_planner::physical::{Budget, advised_mebibytes};

use crate::Failure;

/// The process's own share covers this much.
const FREE_BYTES: usize = 2 << 20;
/// With less left than this the shares no longer add up.
const LEAST_LEFT_BYTES: usize = 64 << 20;
/// A file's name and identity in the listings, the catalogue and the plan.
const FILE_BYTES: usize = 1 << 10;
/// A short string or list, as the allocator keeps it.
const ALLOCATION_BYTES: usize = 32;
/// A map of chunks is in the catalogue, in the plan, and in one pass's copy of that or in a message.
const MAP_COPIES: usize = 3;
/// A coordinate is in its header, and then in the merged table or the result.
const COORDINATE_COPIES: usize = 2;
/// An auxiliary coordinate is in the result, in its writer, and on its way through the format's library.
const AUXILIARY_COPIES: usize = 5;
/// A staged block's edge, id and holders, in the dataset, the catalogue and the plan.
const BLOCK_BYTES: usize = 256;

/// For so many blocks of datasets.
pub fn of_blocks(blocks: usize) -> usize {
    blocks * BLOCK_BYTES
}

/// For one file's header, and for what is made of it.
pub fn of_file(table: &Table) -> usize {
    let variable = |variable: &Variable| {
        let map = variable.mosaic.as_ref().map_or(0, of_mosaic);
        size_of::<Variable>() + 2 * ALLOCATION_BYTES + of_attributes(&variable.attributes) + MAP_COPIES * map
    };
    let variables: usize = table.variables.iter().map(variable).sum();
    FILE_BYTES + of_attributes(&table.attributes) + COORDINATE_COPIES * of_dimensions(&table.dimensions) + variables
}

/// For an auxiliary coordinate whose cells have so many bytes.
pub fn of_auxiliary(bytes: usize) -> usize {
    AUXILIARY_COPIES * bytes
}

fn of_dimensions(dimensions: &[Dimension]) -> usize {
    let coordinates = dimensions.iter().flat_map(|dimension| &dimension.coordinate).map(|it| {
        let labels: usize = it.labels.iter().flatten().map(|label| label.len() + 2 * ALLOCATION_BYTES).sum();
        it.values.bytes().len() + it.bounds.as_deref().map_or(0, size_of_val) + labels + of_attributes(&it.attributes)
    });
    size_of_val(dimensions) + coordinates.sum::<usize>()
}

fn of_attributes(attributes: &Attributes) -> usize {
    let contents = attributes.0.iter().map(|(_, value)| match value {
        Attribute::Text(text) => text.len(),
        Attribute::Numbers(_, values) => values.bytes().len(),
    });
    size_of_val(&attributes.0[..]) + contents.map(|bytes| bytes + 2 * ALLOCATION_BYTES).sum::<usize>()
}

fn of_mosaic(mosaic: &Mosaic) -> usize {
    let maps = mosaic.pieces.iter().map(|piece| match &piece.layout.storage {
        Storage::Strided { .. } => 0,
        Storage::Chunked { chunks, .. } => size_of_val(&chunks[..]),
        Storage::Inline(bytes) => bytes.len(),
    });
    let lists = 4 * mosaic.pieces.len() + 2 * mosaic.tiles.len();
    size_of_val(&mosaic.pieces[..]) + lists * ALLOCATION_BYTES + maps.sum::<usize>()
}

/// The largest catalogue that so much memory has room for.
pub fn room(memory: usize) -> usize {
    FREE_BYTES + memory.saturating_sub(LEAST_LEFT_BYTES).min(memory / 2)
}

/// How much a catalogue of so many `bytes` takes off a budget of so much `memory`, if it fits. The advice of a refusal
/// also leaves room for the query's largest chunks.
pub fn reserve(bytes: usize, memory: usize, chunk_bytes: usize) -> Result<usize, Failure> {
    let reserved = bytes.saturating_sub(FREE_BYTES);
    if bytes <= room(memory) {
        return Ok(reserved);
    }
    Err(Failure::query(format!(
        "this query's headers, coordinates, chunk maps and plan take {} MiB, too much for {} MiB of memory. \
         Read fewer files, or give it at least {}Mi, with --memory or in workers.resources.limits (and in the \
         coordinator's limits, if it has any).",
        bytes.div_ceil(1 << 20),
        memory >> 20,
        advised_mebibytes(reserved + reserved.max(Budget::least_memory_for(chunk_bytes))),
    )))
}

#[cfg(test)]
mod tests {
    use arrayjob_planner::physical::Resources;

    use super::*;

    #[test]
    fn the_advised_memory_has_room_for_the_plan_and_the_chunks_too() {
        for (catalogue, chunk) in [(3, 0), (42, 1), (42, 100), (502, 1)] {
            let message = reserve(catalogue << 20, 64 << 20, chunk << 20).unwrap_err().message;
            let advised = message.split_once("at least ").unwrap().1.split_once("Mi").unwrap().0;
            let memory = advised.parse::<usize>().unwrap() << 20;
            let reserved = reserve((catalogue << 20) / 5 * 6, memory, chunk << 20).unwrap();
            assert!(Budget::new(Resources { threads: 1, memory: memory - reserved }, chunk << 20).is_ok(), "{message}");
        }
        assert_eq!(reserve(1 << 20, 1000, 0), Ok(0));
    }
}
