//! Makes the blocks of a dense result from the groups that occur.

use arrayjob_array::{Cell, CellBox, DataType, Grouping, ResultBlock, Values, strides, with_values};
use arrayjob_executor::{Finisher, MOST_KEYED_CELLS, too_many_keys, unflatten};
use arrayjob_kernels::{Registers, key_values};
use arrayjob_planner::physical::keyed_reduction;
use arrayjob_protocol::Failure;
use arrayjob_query::{Axis, Stage};

use super::groups::Sorted;

/// The bounds on how many groups a block may have.
const LEAST_CELLS: usize = 1 << 13;
const MOST_CELLS: usize = 1 << 18;

/// A result, to be taken block by block in row-major order.
pub(super) struct Dense {
    /// The stage as if each key had been an axis all along. Its last labels are the keys of the latest block.
    stage: Stage,
    finisher: Finisher,
    registers: Registers,
    /// The aggregates of an empty group.
    empty: Vec<Values>,
    sorted: Sorted,
    key_types: Vec<DataType>,
    /// The keys whose coordinates go with the blocks.
    streamed: Vec<usize>,
    /// The result's shape, without its layers.
    shape: Vec<usize>,
    most_cells: usize,
    /// The first cell of the next block.
    next: usize,
}

impl Dense {
    /// A block takes about `block_bytes` while it is made.
    pub(super) fn new(mut stage: Stage, sorted: Sorted, block_bytes: usize) -> Result<Self, Failure> {
        let (types, empty) = (stage.types(), keyed_reduction(&stage).of_empty_group().map_err(Failure::input)?);
        let key_types: Vec<DataType> =
            std::mem::take(&mut stage.keys).iter().map(|key| key.data_type(&types)).collect();
        let axis = |len| Axis { name: String::new(), grouping: Grouping::each(len), result_shape: vec![len] };
        stage.axes.splice(..0, sorted.keys.iter().map(|words| axis(words.len())));
        if stage.axes.iter().map(|axis| axis.grouping.groups()).fold(1, usize::saturating_mul) > MOST_KEYED_CELLS {
            return Err(too_many_keys());
        }
        stage.labels.iter_mut().for_each(|(axis, _)| *axis += key_types.len());
        stage.labels.extend(key_types.iter().copied().map(Values::empty).enumerate());
        let columns = stage.aggregates.len() + stage.labels.len() + 2 * stage.outputs.len();
        Ok(Self {
            finisher: Finisher::new(&stage),
            registers: Registers::default(),
            streamed: Vec::new(),
            shape: stage.axes.iter().flat_map(|axis| axis.result_shape.clone()).collect(),
            most_cells: (block_bytes / (columns * size_of::<f64>())).clamp(LEAST_CELLS, MOST_CELLS),
            next: 0,
            stage,
            empty,
            sorted,
            key_types,
        })
    }

    /// How many values of each key occur.
    pub(super) fn lens(&self) -> &[usize] {
        &self.shape[..self.key_types.len()]
    }

    /// Each key's coordinate. One of more than `most` values is left empty, and goes with the blocks instead.
    pub(super) fn coordinates(&mut self, most: usize) -> Result<Vec<Values>, Failure> {
        self.streamed = (0..self.key_types.len()).filter(|&key| self.shape[key] > most).collect();
        let coordinate = |key| {
            let len = if self.streamed.contains(&key) { 0 } else { self.shape[key] };
            Ok(key_values(self.key_types[key], &self.sorted.keys[key].read(0..len)?))
        };
        (0..self.key_types.len()).map(coordinate).collect()
    }

    /// For each dimension of the result, the positions at which blocks start or end.
    pub(super) fn edges(&self) -> Vec<Vec<usize>> {
        let along =
            self.shape.iter().zip(strides(&self.shape)).map(|(&len, stride)| {
                (0..len).step_by((self.most_cells / stride.max(1)).max(1)).chain([len]).collect()
            });
        self.stage.layers.map(|layers| vec![0, layers]).into_iter().chain(along).collect()
    }

    pub(super) fn next_block(&mut self) -> Result<Option<ResultBlock>, Failure> {
        if self.next == self.shape.iter().product::<usize>() {
            return Ok(None);
        }
        let cells = self.next..block_end(&self.shape, self.next, self.most_cells);
        self.next = cells.end;
        let lens: Vec<usize> = self.stage.axes.iter().map(|axis| axis.grouping.groups()).collect();
        let (keys, mut groups) = (self.key_types.len(), unflatten(&cells, &lens));
        let spans = groups[..keys].to_vec();
        let words = self.sorted.keys.iter().zip(&spans).map(|(words, span)| words.read(span.clone()));
        let words = words.collect::<Result<Vec<_>, _>>()?;

        let mut aggregates: Vec<_> =
            self.empty.iter().map(|empty| with_values!(empty, one => Cell::wrap(vec![one[0]; cells.len()]))).collect();
        let per_key: usize = lens[keys..].iter().product();
        self.sorted.place(&words, &(cells.start % per_key..(cells.end - 1) % per_key + 1), &mut aggregates)?;

        // The labels are only this block's keys, so it is finished as if they were the first, and then moved.
        let first_label = self.stage.labels.len() - keys;
        for (key, words) in words.iter().enumerate() {
            self.stage.labels[first_label + key].1 = key_values(self.key_types[key], words);
            groups[key] = 0..words.len();
        }
        let mut block = self.finisher.block(&self.stage, &CellBox(groups), aggregates, &mut self.registers)?;
        block.cells.0[usize::from(self.stage.layers.is_some())..][..keys].clone_from_slice(&spans);
        block.columns.extend(self.streamed.iter().map(|key| self.stage.labels[first_label + key].1.clone()));
        Ok(Some(block))
    }
}

/// Where the block that starts at that cell ends. It is a stretch of one dimension, and whole along those within.
fn block_end(shape: &[usize], start: usize, most: usize) -> usize {
    let fitting = shape.iter().zip(strides(shape)).find(|&(_, stride)| stride <= most);
    let (len, stride) = fitting.expect("the last dimension has a stride of one");
    (start + most / stride * stride).min((start + 1).next_multiple_of(len * stride))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_are_boxes_that_cover_the_result() {
        for shape in [&[1][..], &[MOST_CELLS + 1], &[7, 100_000], &[2, 3, MOST_CELLS + 5], &[3, 1000, 700, 1]] {
            let mut start = 0;
            while start < shape.iter().product() {
                let cells = start..block_end(shape, start, MOST_CELLS);
                assert!(cells.len() <= MOST_CELLS);
                assert_eq!(CellBox(unflatten(&cells, shape)).cells(), cells.len(), "{shape:?}");
                start = cells.end;
            }
            assert_eq!(start, shape.iter().product::<usize>());
        }
    }
}
