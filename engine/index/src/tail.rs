//! Copies of a variable's least and greatest values, with their places. A search for extremes then reads these alone,
//! however thinly they are spread over the file's pages or chunks.

use std::ops::Range;

use arrayjob_array::{Cell, Values, stretches, with_values};
use roaring::RoaringBitmap;
use serde::{Deserialize, Serialize};

use crate::binning::scattered;

const _: () = assert!(cfg!(target_endian = "little"), "values are stored as they lie in memory");

/// The tails on each side aim for one part in so many of what the cells take, unencoded.
const SIZE_SHARE: usize = 48;
/// Should the sample mislead, those of both sides stop at this part.
pub(crate) const MOST_SIZE_SHARE: u64 = 21;
/// What a cell with no neighbour takes in a bitmap.
const PLACE_BYTES: usize = 2;
/// Where one cell in so many of a block is in its tail, the file itself is nearly as quick to read.
const CROWDED: usize = 4;
/// One block in so many is sampled, within these limits, and so many cells of each.
const SAMPLED_SHARE: usize = 8;
const SAMPLED_BLOCKS: Range<usize> = 16..128;
const SAMPLED_CELLS: usize = 1024;

/// One end of the range of values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Side {
    Low,
    High,
}

impl Side {
    pub(crate) const BOTH: [Self; 2] = [Self::Low, Self::High];

    pub(crate) fn is_beyond(self, value: f64, edge: f64) -> bool {
        if self == Self::Low { value < edge } else { value > edge }
    }

    /// Visits the runs of cells that are.
    fn stretches<T: Cell>(self, cells: &[T], edge: f64, visit: &mut dyn FnMut(Range<usize>)) {
        match self {
            Self::Low => stretches(cells, |cell| cell.to_f64() < edge, visit),
            Self::High => stretches(cells, |cell| cell.to_f64() > edge, visit),
        }
    }
}

/// A file's tails have the values below the one and above the other. So a frequent value, as no rain is, is in neither.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct TailEdges(pub(crate) [f64; 2]);

impl TailEdges {
    /// From a sample of so many `blocks`, whose cells `read` gives and which are stored in `cell_bytes` each.
    pub fn sample<E>(
        blocks: usize,
        cell_bytes: usize,
        mut read: impl FnMut(usize) -> Result<Values, E>,
    ) -> Result<Self, E> {
        let wanted = (blocks / SAMPLED_SHARE).clamp(SAMPLED_BLOCKS.start, SAMPLED_BLOCKS.end).min(blocks);
        let (mut sample, mut tail_cell_bytes) = (Vec::new(), PLACE_BYTES);
        for turn in 0..wanted {
            // One from each stretch of the file, at a place that falls in step with no season or latitude.
            let (start, end) = (turn * blocks / wanted, (turn + 1) * blocks / wanted);
            let cells = read(start + scattered(turn, end - start))?;
            sample.extend((0..SAMPLED_CELLS).map(|turn| cells.get(scattered(turn, cells.len()))));
            tail_cell_bytes = cells.data_type().size() + PLACE_BYTES;
        }
        let rank = sample.len() * cell_bytes / (SIZE_SHARE * tail_cell_bytes);
        sample.retain(|value| !value.is_nan());
        sample.sort_unstable_by(f64::total_cmp);
        let Some(last) = sample.len().checked_sub(1) else { return Ok(Self([f64::NEG_INFINITY, f64::INFINITY])) };
        let rank = rank.min(last / 2);
        Ok(Self([sample[rank], sample[last - rank]]))
    }

    pub(crate) fn of(self, side: Side) -> f64 {
        self.0[side as usize]
    }
}

/// All the cells of one block that lie beyond an edge.
#[derive(Debug)]
pub(crate) struct Tail {
    cells: RoaringBitmap,
    /// In the order of the cells.
    pub(crate) values: Values,
}

impl Tail {
    /// None if it would have too many of the cells.
    pub(crate) fn new(block: &Values, side: Side, edge: f64) -> Option<Self> {
        let mut cells = RoaringBitmap::new();
        let values = with_values!(block, block => {
            let mut values = Vec::new();
            side.stretches(block, edge, &mut |run| {
                cells.insert_range(run.start as u32..run.end as u32);
                values.extend_from_slice(&block[run]);
            });
            Cell::wrap(values)
        });
        cells.optimize();
        (values.len() <= block.len() / CROWDED).then_some(Self { cells, values })
    }

    pub(crate) fn record(&self) -> Vec<u8> {
        let mut record =
            Vec::with_capacity(self.values.bytes().len() + self.cells.serialized_size() + size_of::<u32>());
        record.extend(self.values.bytes());
        self.cells.serialize_into(&mut record).expect("a vector takes every byte");
        record.extend((self.values.len() as u32).to_le_bytes());
        record
    }

    /// From a record that is the first `len` bytes of some cells. None unless it could be of a block of that size.
    pub(crate) fn parse(mut values: Values, len: usize, block_cells: usize) -> Option<Self> {
        let (record, count) = values.bytes()[..len].split_last_chunk()?;
        let count = u32::from_le_bytes(*count) as usize;
        let cells = RoaringBitmap::deserialize_from(record.get(count * values.data_type().size()..)?).ok()?;
        values.resize(count);
        let is_sound = cells.len() == count as u64 && cells.max().is_some_and(|last| (last as usize) < block_cells);
        is_sound.then_some(Self { cells, values })
    }

    /// Visits the runs `among` some cells whose values lie beyond a `limit`: the first cell, and where their values are.
    pub(crate) fn beyond(&self, among: Range<u32>, side: Side, limit: f64, mut visit: impl FnMut(usize, Range<usize>)) {
        let first = self.cells.range_cardinality(..among.start) as usize;
        let last = first + self.cells.range_cardinality(among.clone()) as usize;
        // The latest run of cells, and where its values start.
        let (mut runs, mut cells, mut start) = (self.cells.range(among), 0..0, first);
        let mut place = |found: Range<usize>| {
            let mut values = first + found.start..first + found.end;
            while !values.is_empty() {
                while values.start >= start + cells.len() {
                    let run = runs.next_range().expect("there is a cell for each value");
                    (start, cells) = (start + cells.len(), *run.start() as usize..*run.end() as usize + 1);
                }
                let end = values.end.min(start + cells.len());
                visit(cells.start + values.start - start, values.start..end);
                values.start = end;
            }
        };
        with_values!(&self.values, values => side.stretches(&values[first..last], limit, &mut place));
    }
}
