//! Turns a partition's aggregates into a block of the result.

use std::ops::Range;

use arrayjob_array::{CellBox, Lane, ResultBlock, Values, strides};
use arrayjob_kernels::{Program, Registers};
use arrayjob_query::Stage;

use crate::Failure;

/// The stage's output expressions, compiled.
pub(super) struct Finisher(Program);

impl Finisher {
    pub(super) fn new(stage: &Stage, operands: &[Lane]) -> Self {
        let aggregates = stage.aggregates.iter().map(|aggregate| aggregate.lane(operands));
        let lanes: Vec<Lane> = aggregates.chain(stage.labels.iter().map(|(_, values)| values.lane())).collect();
        Self(Program::new(&stage.outputs, &lanes))
    }

    pub(super) fn block(
        &self,
        stage: &Stage,
        groups: &CellBox,
        mut inputs: Vec<Values>,
        registers: &mut Registers,
    ) -> Result<ResultBlock, Failure> {
        let strides = strides(&groups.shape());
        for (axis, labels) in &stage.labels {
            let along = &groups.0[*axis];
            inputs.push(labels.take((0..groups.cells()).map(|cell| along.start + cell / strides[*axis] % along.len())));
        }
        let columns =
            self.0.evaluate(&inputs.iter().collect::<Vec<_>>(), groups.cells(), registers).map_err(Failure::input)?;
        let cells = stage.axes.iter().zip(&groups.0).flat_map(|(axis, groups)| unflatten(groups, &axis.result_shape));
        Ok(ResultBlock { cells: CellBox(cells.collect()), columns: columns.into_iter().cloned().collect() })
    }
}

/// The box of `shape` whose row-major numbers are `groups`. The planner cuts so that there is one.
pub(crate) fn unflatten(groups: &Range<usize>, shape: &[usize]) -> Vec<Range<usize>> {
    let along = |(len, stride): (&usize, usize)| groups.start / stride % len..(groups.end - 1) / stride % len + 1;
    shape.iter().zip(strides(shape)).map(along).collect()
}
