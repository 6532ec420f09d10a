//! The further stages that compute a SELECT's windows, over the cells that it selects.
//!
//! Their results are read by position, so nothing depends on names, coordinates or the rules of joins. Columns that
//! have the same groups share a stage.

use arrayjob_array::{
    DataType, Dimension, ElementType, Expr, Grouping, Positions, ResultSchema, ResultVariable, Values,
};

use crate::error::{Mistake, Place};
use crate::intern::intern;
use crate::{Aggregate, Axis, Extent, Operand, QueryError, Stage, Window, WindowFunction, WindowOrder};

/// The most that one SELECT has.
pub(crate) const MOST_HELPERS: usize = 32;

/// What the columns of a helper have in common.
#[derive(Clone, PartialEq)]
pub(super) struct Shape {
    pub groupings: Vec<Grouping>,
    pub extent: Extent,
    /// That of its windows, if it is a scan.
    pub order: Option<WindowOrder>,
    /// Its operands, if it selects other cells than its SELECT does.
    pub operands: Option<Vec<Operand>>,
}

#[derive(Clone, PartialEq)]
pub(super) enum Work {
    Aggregate(Aggregate),
    Window(Window),
}

/// A column of a helper's result.
pub(super) struct HelperColumn {
    table: usize,
    variable: usize,
    data_type: DataType,
    /// The axes that the result has.
    axes: Vec<usize>,
}

pub(super) struct Helpers {
    first_table: usize,
    all: Vec<(Shape, Vec<Work>)>,
}

impl Shape {
    pub(super) fn of_groups(groupings: Vec<Grouping>) -> Self {
        Self { groupings, extent: Extent::Groups, order: None, operands: None }
    }

    /// That of a scan over so many `positions` along each axis.
    pub(super) fn of_scan(positions: &[Positions], order: WindowOrder, extent: Extent) -> Self {
        Self {
            groupings: positions.iter().map(|it| Grouping::each(it.len())).collect(),
            extent,
            order: Some(order),
            operands: None,
        }
    }

    /// Whether the result has an axis, which it does unless that is reduced to one value.
    fn keeps(&self, axis: usize) -> bool {
        self.extent != Extent::Groups || self.order.is_some() || self.groupings[axis].groups() > 1
    }
}

impl HelperColumn {
    /// Reads it, given the position in the result that goes with each position along an axis.
    pub(super) fn operand(&self, mut map: impl FnMut(usize) -> Positions) -> Operand {
        let Self { table, variable, data_type, ref axes } = *self;
        Operand::Stored { table, variable, data_type, maps: axes.iter().map(|&axis| (axis, map(axis))).collect() }
    }
}

/// The positions that there are, with any other in the place of those that there are not, and then a column along
/// the `axis` that tells which there are, if it is needed.
pub(super) fn partial_map(axis: usize, positions: &[Option<usize>]) -> (Positions, Option<Operand>) {
    let flags = || Values::I64(positions.iter().map(|position| position.is_some().into()).collect());
    let first = positions.iter().flatten().next().copied().unwrap_or(0);
    let map = positions
        .iter()
        .scan(first, |last, position| Some(*position.as_ref().inspect(|&&it| *last = it).unwrap_or(last)));
    (map.collect(), positions.contains(&None).then(|| Operand::Along { axis, values: flags().into() }))
}

impl Helpers {
    pub(super) fn new(first_table: usize) -> Self {
        Self { first_table, all: Vec::new() }
    }

    /// Has some work done on the `operands` that there are so far.
    pub(super) fn add(
        &mut self,
        shape: Shape,
        work: Work,
        operands: &[Operand],
        place: Place,
    ) -> Result<HelperColumn, QueryError> {
        let operands = shape.operands.as_deref().unwrap_or(operands);
        let types = Vec::from_iter(operands.iter().map(Operand::data_type));
        let (arguments, data_type) = match &work {
            Work::Aggregate(it) | Work::Window(Window { function: WindowFunction::Running(it), .. }) => {
                (&it.arguments[..], it.data_type(&types))
            }
            Work::Window(Window { function: WindowFunction::Lag(_, it), .. }) => {
                (std::slice::from_ref(it), it.data_type(&types))
            }
        };
        let is_read = |at: &usize| {
            arguments
                .iter()
                .flat_map(Expr::inputs)
                .any(|input| operands[input].column_of(self.first_table + at).is_some())
        };
        let free = (0..self.all.len()).rfind(is_read).map_or(0, |read| read + 1);
        let at = (free..self.all.len()).find(|&at| self.all[at].0 == shape).unwrap_or(self.all.len());
        if at == MOST_HELPERS {
            return Err(
                Mistake::TooLarge { limit: MOST_HELPERS, of: "different or nested windows in one SELECT" }.at(place)
            );
        }
        let axes = (0..shape.groupings.len()).filter(|&axis| shape.keeps(axis)).collect();
        self.all.extend((at == self.all.len()).then(|| (shape, Vec::new())));
        Ok(HelperColumn { table: self.first_table + at, variable: intern(&mut self.all[at].1, work), data_type, axes })
    }

    /// Each stage with the number of its table, given the SELECT's axes and all of its operands.
    pub(super) fn into_stages(self, axes: &[Axis], operands: &[Operand]) -> Vec<(usize, Stage)> {
        (self.first_table..).zip(self.all.into_iter().map(|(shape, work)| stage(shape, work, axes, operands))).collect()
    }
}

fn stage(shape: Shape, work: Vec<Work>, axes: &[Axis], operands: &[Operand]) -> Stage {
    let axis = |(own, grouping): (&Axis, &Grouping)| Axis {
        name: own.name.clone(),
        grouping: grouping.clone(),
        result_shape: Vec::new(),
    };
    let axes = axes.iter().zip(&shape.groupings).map(axis).collect();
    let operands = shape.operands.as_deref().unwrap_or(operands).to_vec();
    let mut stage = Stage {
        axes,
        operands,
        extent: shape.extent.clone(),
        outputs: (0..work.len()).map(Expr::Input).collect(),
        ..Stage::default()
    };
    for work in work {
        stage.aggregates.push(match work {
            Work::Aggregate(aggregate) => aggregate,
            Work::Window(window) => {
                Aggregate::cell(Expr::Input(stage.operands.len() + intern(&mut stage.windows, window)))
            }
        });
    }
    stage.prune();
    let (mut dimensions, types) = (Vec::new(), stage.types());
    for axis in (0..stage.axes.len()).filter(|&axis| shape.keeps(axis)) {
        let len = stage.result_range(axis, &(0..shape.groupings[axis].groups())).len();
        stage.axes[axis].result_shape.push(len);
        dimensions.push(Dimension { name: stage.axes[axis].name.clone(), len, coordinate: None });
    }
    let variable = |(at, aggregate): (usize, &Aggregate)| {
        let element = match aggregate.data_type(&types) {
            DataType::F32 => ElementType::F32,
            DataType::F64 => ElementType::F64,
            DataType::I64 => ElementType::I64,
        };
        ResultVariable {
            name: format!("(window {})", at + 1),
            element,
            attributes: Default::default(),
            lacks_first_dimension: false,
        }
    };
    let variables = stage.aggregates.iter().enumerate().map(variable).collect();
    Stage { schema: ResultSchema { dimensions, variables, ..ResultSchema::default() }, ..stage }
}
