//! Makes the blocks of a dense result from the groups that occur.

use arrayjob_array::{CellBox, Grouping, ResultBlock, Values, strides};
use arrayjob_kernels::{Registers, Rows, key_values};
use arrayjob_query::{Axis, Stage};

use super::merge::{Run, occurring};
use crate::Failure;
use crate::executor::{Finisher, MOST_KEYED_CELLS, keyed_reduction, lanes, too_many_keys, unflatten};

/// The most groups in a block.
const BLOCK: usize = 1 << 18;

/// A result, to be taken block by block in row-major order.
pub(super) struct Dense {
    /// The stage as if each key had been an axis all along, with its values as labels.
    stage: Stage,
    finisher: Finisher,
    registers: Registers,
    /// The aggregates of an empty group.
    empty: Vec<Values>,
    words: Vec<Vec<i64>>,
    runs: Vec<Run>,
    /// The first cell of the next block.
    next: usize,
}

impl Dense {
    pub(super) fn new(mut stage: Stage, buckets: Vec<Vec<Rows>>) -> Result<Self, Failure> {
        let (lanes, empty) = (lanes(&stage), keyed_reduction(&stage).of_empty_group().map_err(Failure::input)?);
        let keys = std::mem::take(&mut stage.keys);
        let words = occurring(&buckets, keys.len());
        let axis = |len| Axis { name: String::new(), grouping: Grouping::each(len), result_shape: vec![len] };
        stage.axes.splice(..0, words.iter().map(Vec::len).map(axis));
        if stage.axes.iter().map(|axis| axis.grouping.groups()).fold(1, usize::saturating_mul) > MOST_KEYED_CELLS {
            return Err(too_many_keys());
        }
        stage.labels.iter_mut().for_each(|(axis, _)| *axis += keys.len());
        stage
            .labels
            .extend(keys.iter().zip(&words).map(|(key, words)| key_values(key.lane(&lanes), words)).enumerate());
        Ok(Self {
            finisher: Finisher::new(&stage, &lanes),
            registers: Registers::default(),
            runs: buckets.into_iter().map(|parts| Run::new(parts, keys.len())).collect(),
            next: 0,
            stage,
            empty,
            words,
        })
    }

    /// The values of each key that occur, ascending.
    pub(super) fn keys(&self) -> Vec<&Values> {
        self.stage.labels[self.stage.labels.len() - self.words.len()..].iter().map(|(_, values)| values).collect()
    }

    pub(super) fn next_block(&mut self) -> Result<Option<ResultBlock>, Failure> {
        let groups: Vec<usize> = self.stage.axes.iter().map(|axis| axis.grouping.groups()).collect();
        if self.next == groups.iter().product::<usize>() {
            return Ok(None);
        }
        let shape: Vec<usize> = self.stage.axes.iter().flat_map(|axis| axis.result_shape.clone()).collect();
        let cells = self.next..block_end(&shape, self.next);
        self.next = cells.end;
        let mut aggregates: Vec<_> = self.empty.iter().map(|empty| empty.take(cells.clone().map(|_| 0))).collect();
        let per_key = groups[self.words.len()..].iter().product();
        self.runs.iter_mut().for_each(|run| run.place(&self.words, per_key, &cells, &mut aggregates));
        self.finisher
            .block(&self.stage, &CellBox(unflatten(&cells, &groups)), aggregates, &mut self.registers)
            .map(Some)
    }
}

/// Where the block that starts at that cell ends. It is a stretch of one dimension, and whole along those within.
fn block_end(shape: &[usize], start: usize) -> usize {
    let fitting = shape.iter().zip(strides(shape)).find(|&(_, stride)| stride <= BLOCK);
    let (len, stride) = fitting.expect("the last dimension has a stride of one");
    (start + BLOCK / stride * stride).min((start + 1).next_multiple_of(len * stride))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_are_boxes_that_cover_the_result() {
        for shape in [&[1][..], &[BLOCK + 1], &[7, 100_000], &[2, 3, BLOCK + 5], &[3, 1000, 700, 1]] {
            let mut start = 0;
            while start < shape.iter().product() {
                let cells = start..block_end(shape, start);
                assert!(cells.len() <= BLOCK);
                assert_eq!(CellBox(unflatten(&cells, shape)).cells(), cells.len(), "{shape:?}");
                start = cells.end;
            }
            assert_eq!(start, shape.iter().product::<usize>());
        }
    }
}
