//! Moves a narrow integer's fill value off a real cell's, once all cells are known.

use arrayjob_array::{Cell, CellBox, Values};

use super::ChunkWriter;
use super::codec::{decode_narrow, encode};
use super::unfinished::Unfinished;
use crate::cut::recut;
use crate::error::WriteFailure;
use crate::fill::{UnusedValues, default_fill};

/// Writes a variable's chunks that were set aside, and its others again if it needs another fill value, which is
/// returned. `bytes` is the size of the store, and is kept so.
pub(super) fn settle(
    writer: &ChunkWriter,
    unfinished: &mut Unfinished,
    variable: usize,
    bytes: &mut u64,
) -> Result<Option<i64>, WriteFailure> {
    let plan = writer.plan();
    let ((name, element), whole) = (&plan.variables[variable], CellBox::whole(&plan.shape));
    let chunks = || plan.chunks_of(&whole).filter(|chunk| plan.has(variable, chunk));
    let default = default_fill(*element);
    let mut clashes = false;
    for chunk in chunks().filter(|_| !default.is_null()) {
        clashes |= unfinished.aside(&chunk, variable)?.is_some_and(|cells| i64::of(&cells).contains(&default));
    }
    // A chunk's cells and its stored size, unless it can stay as it is.
    let mut load = |chunk: &CellBox| -> Result<Option<(Values, u64)>, WriteFailure> {
        if let Some(cells) = unfinished.aside(chunk, variable)? {
            return Ok(Some((cells, 0)));
        }
        let stored = if clashes { writer.get(&plan.key(variable, chunk))? } else { None };
        let Some(stored) = stored else { return Ok(None) };
        let padded = plan.padded(chunk);
        let cells = decode_narrow(*element, &stored, padded.cells(), default)?;
        if cells.len() != padded.cells() {
            return Err(WriteFailure::ChunksLost);
        }
        Ok(Some((recut(&Values::I64(cells), &padded, chunk), stored.len() as u64)))
    };

    let mut fill = Some(default);
    if clashes {
        let (mut unused, mut has_nulls) = (UnusedValues::new(*element), false);
        for chunk in chunks() {
            let cells = load(&chunk)?.map_or(Values::I64(vec![i64::NULL]), |(cells, _)| cells);
            has_nulls |= i64::of(&cells).contains(&i64::NULL);
            i64::of(&cells).iter().for_each(|&cell| unused.rule_out(cell));
        }
        fill = unused.choose(name, has_nulls)?;
    }
    for chunk in chunks() {
        if let Some((cells, old_bytes)) = load(&chunk)? {
            let encoded = encode(name, *element, &recut(&cells, &chunk, &plan.padded(&chunk)), fill.unwrap_or(0))?;
            *bytes = *bytes + writer.put(vec![(plan.key(variable, &chunk), encoded)])? - old_bytes;
        }
    }
    Ok(fill)
}
