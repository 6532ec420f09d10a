//! Files made up for the tests, which know for themselves where each step lies.

mod cutting;
mod placing;

use std::ops::Range;

use arrayjob_array::{Chunk, DataType, Layout, Storage};

use super::{Extent, Policy, cut};

const POLICIES: [Policy; 7] =
    [Policy::Record, Policy::RoundRobin, Policy::Range, Policy::Hash, Policy::Cyclic, Policy::Hilbert, Policy::Random];

/// Variables of four-byte cells, after a header.
struct File {
    size: u64,
    layouts: Vec<Layout>,
    /// Each step or chunk: the steps that it holds cells of, and its bytes.
    units: Vec<(Range<usize>, Range<u64>)>,
}

impl File {
    fn new(header: u64) -> Self {
        Self { size: header, layouts: Vec::new(), units: Vec::new() }
    }

    /// Adds variables whose steps alternate, as NetCDF-3 stores records. A single one is contiguous.
    fn interleaved(mut self, steps: usize, step_shapes: &[&[usize]]) -> Self {
        let bytes = |shape: &&[usize]| 4 * shape.iter().product::<usize>() as u64;
        let step: u64 = step_shapes.iter().map(bytes).sum();
        let mut offset = self.size;
        for shape in step_shapes {
            let layout = Layout::native(DataType::F32, [&[steps], *shape].concat(), 0);
            self.layouts.push(Layout { storage: Storage::Strided { offset, step }, ..layout });
            let start = |at: usize| offset + at as u64 * step;
            self.units.extend((0..steps).map(|at| (at..at + 1, start(at)..start(at) + bytes(shape))));
            offset += bytes(shape);
        }
        self.size += steps as u64 * step;
        self
    }

    /// Adds a variable of two dimensions, whose chunks are written as `written` lists them: index and size.
    fn chunked(mut self, shape: [usize; 2], chunk: [usize; 2], written: impl Iterator<Item = (usize, u64)>) -> Self {
        let mut chunks = Vec::new();
        for (index, len) in written {
            let first = index / shape[1].div_ceil(chunk[1]) * chunk[0];
            chunks.push(Chunk { index: index as u64, offset: self.size, len, skipped: 0 });
            self.units.push((first..shape[0].min(first + chunk[0]), self.size..self.size + len));
            self.size += len;
        }
        chunks.sort_by_key(|chunk| chunk.index);
        let storage = Storage::Chunked { chunk_shape: chunk.to_vec(), codecs: Vec::new(), chunks, fill: vec![0; 4] };
        self.layouts.push(Layout { storage, ..Layout::native(DataType::F32, shape.to_vec(), 0) });
        self
    }

    fn cut(&self, block_size: u64, record_steps: Option<usize>, policy: Policy) -> Vec<Extent> {
        cut(self.size, &self.layouts, block_size, record_steps, policy)
    }
}
