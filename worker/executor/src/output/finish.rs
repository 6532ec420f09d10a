//! Turns a partition's aggregates into a block of the result.

use std::ops::Range;

use arrayjob_array::{Cell, CellBox, DataType, ResultBlock, Values, strides, with_values};
use arrayjob_kernels::{KernelError, Program, Registers};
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
        inputs: Vec<Values>,
        registers: &mut Registers,
    ) -> Result<ResultBlock, Failure> {
        let outputs = self.outputs(stage, groups, inputs, registers).map_err(Failure::input)?;
        Ok(ResultBlock { cells: result_box(stage, groups), columns: stacked(stage, outputs) })
    }

    /// Each output in those groups.
    pub(crate) fn outputs(
        &self,
        stage: &Stage,
        groups: &CellBox,
        mut inputs: Vec<Values>,
        registers: &mut Registers,
    ) -> Result<Vec<Values>, KernelError> {
        let strides = strides(&groups.shape());
        for (axis, labels) in &stage.labels {
            let along = &groups.0[*axis];
            inputs.push(with_values!(labels, labels => {
                let mut column = Vec::with_capacity(groups.cells());
                for &label in labels[along.clone()].iter().cycle().take(groups.cells() / strides[*axis].max(1)) {
                    column.resize(column.len() + strides[*axis], label);
                }
                Cell::wrap(column)
            }));
        }
        self.0.evaluate_owned(&Vec::from_iter(&inputs), groups.cells(), registers)
    }

    /// Each variable's values in so many groups, layer after layer. `inputs` are the aggregates, labels and keys.
    pub(crate) fn columns(
        &self,
        stage: &Stage,
        inputs: &[Values],
        groups: usize,
        registers: &mut Registers,
    ) -> Result<Vec<Values>, Failure> {
        let outputs = self.0.evaluate_owned(&Vec::from_iter(inputs), groups, registers).map_err(Failure::input)?;
        Ok(stacked(stage, outputs))
    }
}

/// Joins the layers of each variable.
pub(crate) fn stacked(stage: &Stage, outputs: Vec<Values>) -> Vec<Values> {
    let mut layers = outputs.into_iter();
    let stack = || {
        let mut column = layers.next()?;
        for layer in layers.by_ref().take(stage.layers.unwrap_or(1) - 1) {
            with_values!(&mut column, cells => cells.extend_from_slice(Cell::of(&layer)));
        }
        Some(column)
    };
    std::iter::from_fn(stack).collect()
}

/// The box of the result that some groups of a stage become.
pub fn result_box(stage: &Stage, groups: &CellBox) -> CellBox {
    let cells = groups.0.iter().enumerate().flat_map(|(axis, groups)| result_ranges(stage, axis, groups));
    CellBox(stage.layers.map(|layers| 0..layers).into_iter().chain(cells).collect())
}

/// The positions that some groups of an axis become, along each of its dimensions in the result.
pub fn result_ranges(stage: &Stage, axis: usize, groups: &Range<usize>) -> Vec<Range<usize>> {
    match (stage.result_range(axis, groups), &stage.axes[axis].result_shape[..]) {
        (range, [_]) => vec![range],
        (range, shape) => unflatten(&range, shape),
    }
}

/// The box of `shape` whose row-major numbers are `groups`. The planner cuts so that there is one.
pub fn unflatten(groups: &Range<usize>, shape: &[usize]) -> Vec<Range<usize>> {
    let along = |(len, stride): (&usize, usize)| groups.start / stride % len..(groups.end - 1) / stride % len + 1;
    shape.iter().zip(strides(shape)).map(along).collect()
}
