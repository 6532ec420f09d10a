//! Computes a cell-by-cell sub-query inside the stages that read it, so that its result is never stored.

use std::collections::HashMap;

use arrayjob_array::{DataType, Expr, Grouping, Positions};

use crate::intern::intern;
use crate::{Operand, Stage};

/// A column is written out wherever it is used. A larger one is stored, so that a chain of sub-queries that each use a
/// column twice does not double the plan at every link.
const MOST_OPERATIONS: usize = 128;

/// The columns of a sub-query's [table](crate::result_table), as expressions over the sub-query's own operands.
#[derive(Clone, Debug)]
pub struct Pipeline {
    operands: Vec<Operand>,
    /// Each with the axes along its dimensions. A grid mapping has no cells, and so none.
    columns: Vec<Option<(Expr, Vec<usize>)>>,
}

impl Pipeline {
    /// That of a stage which has just been bound, if each cell of its result depends on one cell of its grid alone.
    pub fn of(stage: &Stage) -> Option<Self> {
        let is_cell_by_cell = stage.aggregates.iter().all(|aggregate| aggregate.is_cell())
            && stage.axes.iter().all(|axis| {
                let len = axis.grouping.positions();
                axis.grouping == Grouping::each(len) && axis.result_shape == [len]
            })
            && (stage.windows.is_empty() && stage.keys.is_empty() && stage.labels.is_empty() && stage.layers.is_none());
        if !is_cell_by_cell {
            return None;
        }
        let (mut operands, rank) = (stage.operands.clone(), stage.axes.len());
        let column = |output: &Expr| {
            let expr = output.substitute(&mut |at| stage.aggregates[at].arguments[0].clone());
            (expr.size() <= MOST_OPERATIONS).then(|| Some((expr, (0..rank).collect())))
        };
        let mut columns: Vec<_> = stage.outputs.iter().map(column).collect::<Option<_>>()?;
        for (at, auxiliary) in stage.schema.auxiliaries.iter().enumerate() {
            let axes = auxiliary.dimensions.iter().copied().chain(auxiliary.vertices.map(|_| rank)).collect();
            let carried = stage.carried.iter().find(|(carried, _)| *carried == at);
            columns.push(carried.map(|(_, operand)| (Expr::Input(intern(&mut operands, operand.clone())), axes)));
        }
        Some(Self { operands, columns })
    }

    /// Changes a stage that reads `table` to read what the sub-query does. None if it needs cells of that table which
    /// have to be computed before it runs, as those of its coordinates do. The stage is then of no further use.
    pub fn inline(&self, table: usize, stage: &mut Stage) -> Option<()> {
        let mut operands = Vec::new();
        let early = stage.checks.iter_mut().flat_map(|check| &mut check.operands);
        for operand in early.chain(stage.carried.iter_mut().map(|(_, operand)| operand)) {
            if !matches!(operand, Operand::Stored { table: its, .. } if *its == table) {
                continue;
            }
            let mut read = Vec::new();
            let is_stored = self.resolve(table, operand, &mut read)? == Expr::Input(0);
            *operand = read.pop().filter(|operand| is_stored && matches!(operand, Operand::Stored { .. }))?;
        }
        let resolve = |operand| self.resolve(table, operand, &mut operands);
        let mut columns: Vec<Expr> = stage.operands.iter().map(resolve).collect::<Option<_>>()?;
        columns.extend((operands.len()..).take(stage.windows.len()).map(Expr::Input));
        for expr in stage.cell_exprs_mut() {
            *expr = expr.substitute(&mut |column| columns[column].clone());
        }
        stage.operands = operands;
        stage.helpers.iter_mut().try_for_each(|(_, helper)| self.inline(table, helper))
    }

    /// An operand as an expression over `operands`, to which those that it needs are added.
    fn resolve(&self, own_table: usize, operand: &Operand, operands: &mut Vec<Operand>) -> Option<Expr> {
        let (variable, data_type, maps) = match operand {
            Operand::Stored { table, variable, data_type, maps } if *table == own_table => {
                (*variable, *data_type, maps)
            }
            _ => return Some(Expr::Input(intern(operands, operand.clone()))),
        };
        let (expr, axes) = self.columns[variable].as_ref()?;
        let outer: HashMap<usize, &(usize, Positions)> = axes.iter().copied().zip(maps).collect();
        let mut inputs = HashMap::new();
        let expr = expr.substitute(&mut |at| {
            Expr::Input(*inputs.entry(at).or_insert_with(|| intern(operands, seen_through(&self.operands[at], &outer))))
        });
        let types: Vec<DataType> = operands.iter().map(Operand::data_type).collect();
        Some(match expr {
            // A result's reals are float64, and those that were float32 are read back as that.
            Expr::Cast(DataType::F64, inner)
                if (inner.data_type(&types), data_type) == (DataType::F32, DataType::F32) =>
            {
                *inner
            }
            expr if expr.data_type(&types) == data_type => expr,
            expr => expr.cast(data_type),
        })
    }
}

/// An operand of the sub-query, on the grid of a stage that has an axis and some positions for each of its own axes.
fn seen_through(operand: &Operand, outer: &HashMap<usize, &(usize, Positions)>) -> Operand {
    let compose = |axis: &usize, inner: &Positions| {
        let (axis, positions) = outer[axis];
        (*axis, positions.runs().flat_map(|run| inner.runs_in(run)).collect::<Positions>())
    };
    match operand {
        &Operand::Stored { table, variable, data_type, ref maps } => Operand::Stored {
            table,
            variable,
            data_type,
            maps: maps.iter().map(|(axis, it)| compose(axis, it)).collect(),
        },
        Operand::Along { axis, values } => {
            Operand::Along { axis: outer[axis].0, values: values.take(outer[axis].1.iter()).into() }
        }
        Operand::Index { axis, positions } => {
            let (axis, positions) = compose(axis, positions);
            Operand::Index { axis, positions }
        }
    }
}
