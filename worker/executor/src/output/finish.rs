//! Turns a partition's aggregates into a block of the result.

use std::ops::Range;

use arrayjob_array::{Cell, CellBox, DataType, ResultBlock, Values, strides, with_values};
use arrayjob_kernels::{Program, Registers};
use arrayjob_protocol::Failure;
use arrayjob_query::Stage;

/// The stage's output expressions, compiled.
pub struct Finisher(Program, Vec<DataType>);

impl Finisher {
    /// Compiles the outputs of a stage.
    pub fn new(stage: &Stage) -> Self {
        let operands = &stage.types();
        let aggregates = stage.aggregates.iter().map(|aggregate| aggregate.data_type(operands));
        let labels = stage.labels.iter().map(|(_, values)| values.data_type());
        let types: Vec<DataType> =
            aggregates.chain(labels).chain(stage.keys.iter().map(|key| key.data_type(operands))).collect();
        Self(
            Program::new(&stage.outputs, &types),
            stage.outputs.iter().map(|output| output.data_type(&types)).collect(),
        )
    }

    /// Those of the outputs.
    pub fn types(&self) -> &[DataType] {
        &self.1
    }

    /// The block of a stage that has no keys. `inputs` are the aggregates of those groups.
    pub fn block(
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
        let columns = self.columns(stage, &inputs, groups.cells(), registers)?;
        Ok(ResultBlock { cells: result_box(stage, groups), columns })
    }

    /// Each variable's values in so many groups, layer after layer. `inputs` are the aggregates, labels and keys.
    pub(crate) fn columns(
        &self,
        stage: &Stage,
        inputs: &[Values],
        groups: usize,
        registers: &mut Registers,
    ) -> Result<Vec<Values>, Failure> {
        let outputs = self.0.evaluate(&inputs.iter().collect::<Vec<_>>(), groups, registers).map_err(Failure::input)?;
        let stack = |layers: &[&Values]| {
            let mut column = layers[0].clone();
            with_values!(&mut column, cells => layers[1..].iter().for_each(|it| cells.extend_from_slice(Cell::of(it))));
            column
        };
        Ok(outputs.chunks(stage.layers.unwrap_or(1)).map(stack).collect())
    }
}

/// The box of the result that some groups of a stage become.
pub fn result_box(stage: &Stage, groups: &CellBox) -> CellBox {
    let cells = stage.axes.iter().zip(&groups.0).flat_map(|(axis, groups)| unflatten(groups, &axis.result_shape));
    CellBox(stage.layers.map(|layers| 0..layers).into_iter().chain(cells).collect())
}

/// The box of `shape` whose row-major numbers are `groups`. The planner cuts so that there is one.
pub fn unflatten(groups: &Range<usize>, shape: &[usize]) -> Vec<Range<usize>> {
    let along = |(len, stride): (&usize, usize)| groups.start / stride % len..(groups.end - 1) / stride % len + 1;
    shape.iter().zip(strides(shape)).map(along).collect()
}
