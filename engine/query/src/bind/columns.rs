//! Gathers the columns that a stage needs, each once: operands for its cells, aggregates and labels for its groups.

use arrayjob_array::{Aggregate, BinaryOp, Expr, Positions, Values, path};

use super::dates::Reading;
use super::groups::Rules;
use super::scope::{Column, Scope};
use super::selection::Selection;
use super::typing::{Leaves, Typed};
use crate::error::{Mistake, Place};
use crate::syntax::{Call, GroupRule, Item, Name, balanced};
use crate::{Operand, QueryError};

/// What a column holds.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Content {
    Variable(usize),
    Coordinate(usize),
    Index(usize),
    Calendar(usize, Reading),
}

/// The columns with a row for each cell.
pub(super) struct CellColumns<'a> {
    scope: &'a Scope<'a>,
    positions: &'a [Positions],
    operands: Vec<Content>,
    /// The terms of WHERE that mask, joined.
    mask: Option<Expr>,
}

impl<'a> CellColumns<'a> {
    pub(super) fn new(scope: &'a Scope<'a>, selection: &'a Selection<'a>) -> Result<Self, QueryError> {
        let mut columns = Self { scope, positions: &selection.positions, operands: Vec::new(), mask: None };
        let masks = selection.masks.iter().map(|term| columns.bind(term).map(|typed| typed.expr));
        columns.mask = all_of(masks.collect::<Result<_, _>>()?);
        Ok(columns)
    }

    fn masked(&self, value: Expr, filter: Option<Expr>) -> Expr {
        match all_of(self.mask.iter().cloned().chain(filter).collect()) {
            Some(condition) => value.mask(condition),
            None => value,
        }
    }

    fn content(&self, name: &Name) -> Result<Content, QueryError> {
        Ok(match self.scope.column(name)? {
            Column::Variable(variable) => Content::Variable(variable),
            Column::Axis(axis) if self.scope.dimension(axis).coordinate.is_some() => Content::Coordinate(axis),
            Column::Axis(axis) => Content::Index(axis),
        })
    }

    fn calendar_content(&self, name: &Name, reading: Reading) -> Result<Content, QueryError> {
        Ok(match (self.scope.column(name)?, reading) {
            (Column::Variable(variable), Reading::Moment) => Content::Variable(variable),
            _ => Content::Calendar(self.scope.axis(name)?, reading),
        })
    }

    fn typed(&self, content: Content, input: usize, name: &Name) -> Result<Typed, QueryError> {
        Ok(match content {
            Content::Variable(variable) => {
                let variable = &self.scope.table.variables[variable];
                Typed::stored(input, variable.element, &variable.attributes)
            }
            Content::Coordinate(axis) => Typed::coordinate(input, self.scope.dimension(axis)),
            Content::Index(_) => Typed::index(input),
            Content::Calendar(axis, reading) => reading.typed(input, self.scope.dimension(axis), name)?,
        })
    }

    fn read(&mut self, content: Content, name: &Name) -> Result<Typed, QueryError> {
        let input = intern(&mut self.operands, content);
        self.typed(content, input, name)
    }

    /// A value for each selected position of an axis: what `content` asks for, or else its index.
    fn along(&self, axis: usize, content: Content) -> Values {
        let positions = self.positions[axis].iter();
        match (&self.scope.dimension(axis).coordinate, content) {
            (Some(coordinate), Content::Coordinate(_)) => coordinate.values.take(positions),
            (_, Content::Calendar(_, reading)) => reading.values(self.scope.dimension(axis), positions),
            _ => Values::I64(positions.map(|position| position as i64).collect()),
        }
    }

    fn operand(&self, content: Content) -> Operand {
        match content {
            Content::Variable(variable) => self.scope.stored(variable, self.positions),
            Content::Coordinate(axis) | Content::Calendar(axis, _) => {
                Operand::Along { axis, values: self.along(axis, content) }
            }
            Content::Index(axis) => Operand::Index { axis, positions: self.positions[axis].clone() },
        }
    }
}

impl Leaves for CellColumns<'_> {
    fn column(&mut self, name: &Name) -> Result<Typed, QueryError> {
        self.read(self.content(name)?, name)
    }

    fn index(&mut self, dimension: &Name) -> Result<Typed, QueryError> {
        self.read(Content::Index(self.scope.axis(dimension)?), dimension)
    }

    fn calendar(&mut self, time: &Name, reading: Reading) -> Result<Typed, QueryError> {
        self.read(self.calendar_content(time, reading)?, time)
    }

    fn aggregate(&mut self, _: &Call, place: Place) -> Result<Typed, QueryError> {
        Err(Mistake::MisplacedAggregate("where a cell's value is needed").at(place))
    }
}

/// The columns with a row for each group.
pub(super) struct GroupColumns<'a> {
    cells: CellColumns<'a>,
    rules: &'a Rules,
    aggregates: Vec<Aggregate>,
    labels: Vec<(usize, Content)>,
}

impl<'a> GroupColumns<'a> {
    pub(super) fn new(cells: CellColumns<'a>, rules: &'a Rules) -> Self {
        Self { cells, rules, aggregates: Vec::new(), labels: Vec::new() }
    }

    /// The values of a query that does not aggregate.
    pub(super) fn keep_cells(&mut self, items: &[&Item]) -> Result<Vec<Typed>, QueryError> {
        let keep = |item: &&Item| {
            let value = self.cells.bind(&item.term)?;
            let input = intern(&mut self.aggregates, Aggregate::Cell(self.cells.masked(value.expr, None)));
            Ok(Typed { expr: Expr::Input(input), ..value })
        };
        items.iter().map(keep).collect()
    }

    /// The values of a query that does.
    pub(super) fn reduce(&mut self, items: &[&Item]) -> Result<Vec<Typed>, QueryError> {
        // Labels are numbered after the aggregates, so all of those must be known first.
        for (call, place) in items.iter().flat_map(|item| item.term.calls()) {
            self.aggregate(call, place)?;
        }
        items.iter().map(|item| self.bind(&item.term)).collect()
    }

    /// The stage's operands, aggregates and labels.
    pub(super) fn finish(self) -> (Vec<Operand>, Vec<Aggregate>, Vec<(usize, Values)>) {
        let operands = self.cells.operands.iter().map(|&content| self.cells.operand(content)).collect();
        let labels = self.labels.iter().map(|&(axis, content)| (axis, self.cells.along(axis, content))).collect();
        (operands, self.aggregates, labels)
    }

    fn label(&mut self, content: Content, name: &Name) -> Result<Typed, QueryError> {
        let (Content::Coordinate(axis) | Content::Index(axis) | Content::Calendar(axis, _)) = content else {
            return Err(Mistake::UngroupedVariable(name.text.clone()).at(name.place));
        };
        if self.rules[axis] != Some(GroupRule::Each) {
            return Err(Mistake::UngroupedDimension(name.text.clone()).at(name.place));
        }
        let input = self.aggregates.len() + intern(&mut self.labels, (axis, content));
        self.cells.typed(content, input, name)
    }
}

impl Leaves for GroupColumns<'_> {
    fn column(&mut self, name: &Name) -> Result<Typed, QueryError> {
        self.label(self.cells.content(name)?, name)
    }

    fn index(&mut self, dimension: &Name) -> Result<Typed, QueryError> {
        self.label(Content::Index(self.cells.scope.axis(dimension)?), dimension)
    }

    fn calendar(&mut self, time: &Name, reading: Reading) -> Result<Typed, QueryError> {
        self.label(self.cells.calendar_content(time, reading)?, time)
    }

    fn aggregate(&mut self, call: &Call, _: Place) -> Result<Typed, QueryError> {
        let argument = self.cells.bind(&call.argument)?;
        let filter = call.filter.as_ref().map(|filter| self.cells.bind(filter)).transpose()?;
        let cells = self.cells.masked(argument.expr.clone(), filter.map(|filter| filter.expr));
        let input = intern(&mut self.aggregates, call.reduction.of(cells));
        let over: Vec<&str> = (self.cells.scope.dimensions().zip(self.rules))
            .filter(|(_, rule)| **rule != Some(GroupRule::Each))
            .map(|(dimension, _)| path::leaf(&dimension.name))
            .collect();
        Ok(argument.reduced(call.reduction, &over, input))
    }
}

fn all_of(conditions: Vec<Expr>) -> Option<Expr> {
    balanced(conditions, |left, right| left.binary(BinaryOp::And, right))
}

/// The index of `entry` in `list`, to which it is added if it is new.
pub(super) fn intern<T: PartialEq>(list: &mut Vec<T>, entry: T) -> usize {
    list.iter().position(|known| *known == entry).unwrap_or_else(|| {
        list.push(entry);
        list.len() - 1
    })
}
