//! Where the cells of a block come among the rows of the whole result.

use std::ops::Range;

use arrayjob_array::{CellBox, Values, stretches, strides};
use bytes::Bytes;

use super::Rows;

/// A box, as runs of cells that are consecutive in the result.
pub(super) struct Runs {
    pub(super) first: usize,
    pub(super) len: usize,
    /// The length and the stride of each dimension that the runs repeat along, innermost first.
    repeats: Vec<(usize, usize)>,
}

impl Runs {
    pub(super) fn new(cells: &CellBox, shape: &[usize]) -> Self {
        let (sides, strides) = (cells.shape(), &strides(shape));
        let outer = (0..shape.len()).rfind(|&d| sides[d] != shape[d]).unwrap_or(0);
        Self {
            first: cells.0.iter().zip(strides).map(|(range, stride)| range.start * stride).sum(),
            len: sides[outer..].iter().product(),
            repeats: (0..outer).rev().map(|d| (sides[d], strides[d])).collect(),
        }
    }

    /// Where a run starts, if there are that many.
    pub(super) fn start(&self, run: usize) -> Option<usize> {
        let step =
            |(start, run): (usize, usize), &(len, stride): &(usize, usize)| (start + run % len * stride, run / len);
        let (start, beyond) = self.repeats.iter().fold((self.first, run), step);
        (beyond == 0).then_some(start)
    }

    /// Those cells of a box that have a value, out of some that are `given` with their `columns`.
    pub(super) fn rows(&self, (given, columns): (&[Range<usize>], &[Values]), has_value: &[bool]) -> Rows {
        let mut kept = Vec::new();
        stretches(has_value, std::convert::identity, |some| kept.push(some));
        let mut cells = Vec::with_capacity(kept.iter().map(Range::len).sum());
        let (mut given, mut before) = (given, 0);
        for mut some in kept.iter().cloned() {
            while let Some((run, rest)) = given.split_first().filter(|_| !some.is_empty()) {
                let end = some.end.min(before + run.len()).max(some.start);
                self.number(run.start + some.start - before..run.start + end - before, &mut cells);
                some.start = end;
                if end >= before + run.len() {
                    (given, before) = (rest, before + run.len());
                }
            }
        }
        Rows { cells, encoded: Bytes::new(), values: columns.iter().map(|it| it.take_runs(&kept)).collect() }
    }

    /// Appends the numbers in the result of some cells of the box.
    fn number(&self, mut cells: Range<usize>, numbers: &mut Vec<usize>) {
        while !cells.is_empty() {
            let (run, at) = if cells.start < self.len {
                (0, cells.start)
            } else {
                (cells.start / self.len, cells.start % self.len)
            };
            let (start, len) = (self.start(run).expect("the sink has checked it") + at, cells.len().min(self.len - at));
            numbers.extend(start..start + len);
            cells.start += len;
        }
    }
}
