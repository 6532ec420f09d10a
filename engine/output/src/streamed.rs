//! Coordinates that are too long to hold, and come with the blocks.
//!
//! In the schema, such a coordinate has no values though its dimension has positions. A block has one more column for
//! each, after the variables', with a value for each position that the block spans. Those blocks come in row-major
//! order, and none of the values is missing.

use arrayjob_array::{Coordinate, ResultBlock, ResultSchema, Values};

/// The coordinates that come with the blocks, each with the index of its dimension.
pub(crate) fn coordinates(schema: &ResultSchema) -> impl Iterator<Item = (usize, &Coordinate)> {
    schema.dimensions.iter().enumerate().filter_map(|(at, dimension)| {
        dimension.coordinate.as_ref().filter(|it| it.values.is_empty() && dimension.len > 0).map(|it| (at, it))
    })
}

/// For each of those coordinates, where the block's part of it starts and that part, unless another block has it first.
pub(crate) fn new_parts<'a>(
    schema: &ResultSchema,
    block: &'a ResultBlock,
) -> impl Iterator<Item = Option<(usize, &'a Values)>> {
    coordinates(schema).zip(&block.columns[schema.variables.len()..]).map(|((at, _), values)| {
        let is_first = block.cells.0.iter().enumerate().all(|(other, range)| other == at || range.start == 0);
        is_first.then_some((block.cells.0[at].start, values))
    })
}
