//! Maps an array's chunks, from the keys that the store has and from the indexes of its shards.

use std::sync::atomic::{AtomicUsize, Ordering};

use arrayjob_array::{ByteOrder, Chunk, Layout, Storage};
use arrayjob_io::{ByteSource, Folder, ReadError};

use super::array::Array;
use super::grid::Grid;
use super::problem::Problem;
use super::shards::Entry;
use super::{hierarchy, requests};
use crate::contents::array_bytes;

/// The most chunks that one array may have stored. Their map then takes 1 GiB.
const MAX_CHUNKS: usize = 1 << 25;

pub(super) fn map(folder: &Folder, array: &Array) -> Result<Layout, ReadError> {
    let refuse = |problem: Problem| problem.at(folder.name(), &array.name);
    let (shape, element) = (array.shape.clone(), array.data_type.cell.element);
    array_bytes(&shape, element.size()).ok_or_else(|| refuse(Problem::invalid("shape")))?;
    let grid = array.grid().map_err(refuse)?;
    if !folder.is_listed(&array.node.prefix) {
        return Err(refuse(Problem::Unsupported("is needed, but its chunks were not looked for on the server".into())));
    }
    let mut fill = array.fill().ok_or_else(|| refuse(Problem::invalid("fill_value")))?;
    let byte_order = grid.pipeline.decoded.order;
    if byte_order == ByteOrder::Big {
        fill.reverse();
    }

    // An array that was made smaller may keep members beyond its new shape.
    let is_inside = |place: &Vec<usize>| {
        place.iter().zip(&shape).zip(&grid.member_shape).all(|((&at, len), &step)| at < len.div_ceil(step))
    };
    let members = hierarchy::below(folder, &array.node.prefix);
    let members: Vec<_> = members.filter_map(|(at, key)| Some((at, grid.place(key).filter(is_inside)?))).collect();
    if members.is_empty() {
        check_keys(folder, array, &grid).map_err(refuse)?;
    }
    let count = AtomicUsize::new(0);
    let chunks_of = |(at, place): &(usize, Vec<usize>)| {
        let chunks = chunks(folder, &grid, array, *at, place)?;
        if count.fetch_add(chunks.len(), Ordering::Relaxed) + chunks.len() > MAX_CHUNKS {
            return Err(refuse(Problem::lacks(format_args!("a grid of more than {MAX_CHUNKS} stored chunks"))));
        }
        Ok(chunks)
    };
    let mut chunks = match grid.sharding {
        Some(_) => requests::each(folder, &members, chunks_of)?,
        None => members.iter().map(chunks_of).collect::<Result<_, _>>()?,
    }
    .concat();
    chunks.sort_unstable_by_key(|chunk| chunk.index);

    let storage = Storage::Chunked { chunk_shape: grid.chunk_shape, codecs: grid.pipeline.codecs, chunks, fill };
    Ok(Layout { shape, element, byte_order, storage })
}

/// Chunks under keys of another form, as with a separator that the metadata does not state, would all read as absent.
fn check_keys(folder: &Folder, array: &Array, grid: &Grid) -> Result<(), Problem> {
    let is_like_a_key = |key: &str| key.bytes().all(|byte| byte.is_ascii_digit() || b"c./".contains(&byte));
    match hierarchy::below(folder, &array.node.prefix).find(|(_, key)| is_like_a_key(key) && grid.place(key).is_none())
    {
        Some((_, key)) => Err(Problem::Corrupt(format!("has a chunk {key:?}, but its metadata spells keys otherwise"))),
        None => Ok(()),
    }
}

/// The chunks of the member `at`, which has that `place` among the members of the array.
fn chunks(folder: &Folder, grid: &Grid, array: &Array, at: usize, place: &[usize]) -> Result<Vec<Chunk>, ReadError> {
    let member = &folder.members()[at];
    let entries = match &grid.sharding {
        Some(sharding) => sharding.entries(folder, at)?,
        None => vec![Entry { place: 0, offset: 0, len: member.size }],
    };
    let plain_len = (grid.chunk_shape.iter().product::<usize>() * grid.pipeline.decoded.element.size()) as u64;
    let mut chunks = Vec::with_capacity(entries.len());
    for Entry { place: inner, offset, len } in entries {
        // Unencoded cells are read by arithmetic, which would run on into the next member.
        if len == 0 || (array.text.is_none() && grid.pipeline.codecs.is_empty() && len != plain_len) {
            let problem = format!("a chunk in {:?} has {len} bytes, for {plain_len} bytes of cells", member.key);
            return Err(ReadError::corrupt(folder.name(), problem));
        }
        if let Some(index) = index(grid, &array.shape, place, inner) {
            chunks.push(Chunk { index, offset: folder.start(at) + offset, len, skipped: 0 });
        }
    }
    Ok(chunks)
}

/// The row-major index of the chunk `inner` of the member at `place`, unless it lies beyond the array's edge.
fn index(grid: &Grid, shape: &[usize], place: &[usize], mut inner: usize) -> Option<u64> {
    let (mut index, mut stride) = (0, 1);
    for axis in (0..shape.len()).rev() {
        let per_member = grid.sharding.as_ref().map_or(1, |sharding| sharding.counts[axis]);
        let (at, count) = (place[axis] * per_member + inner % per_member, shape[axis].div_ceil(grid.chunk_shape[axis]));
        if at >= count {
            return None;
        }
        (index, stride, inner) = (index + at * stride, stride * count, inner / per_member);
    }
    Some(index as u64)
}
