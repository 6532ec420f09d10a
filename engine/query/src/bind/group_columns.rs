//! Gathers the columns that a stage needs for its groups, each once: its aggregates and labels.

use arrayjob_array::{Aggregate, Expr, Values, path};

use super::aggregates;
use super::cell_columns::{CellColumns, Content, intern};
use super::dates::Reading;
use super::groups::Rules;
use super::typing::{Leaves, Typed};
use crate::error::{Mistake, Place};
use crate::syntax::{Call, GroupRule, Item, Name};
use crate::{Operand, QueryError};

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
        let labels = self.labels.iter().map(|&(axis, content)| (axis, self.cells.along(axis, content))).collect();
        (self.cells.operands(), self.aggregates, labels)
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
        let over: Vec<&str> = (self.cells.scope.dimensions().zip(self.rules))
            .filter(|(_, rule)| **rule != Some(GroupRule::Each))
            .map(|(dimension, _)| path::leaf(&dimension.name))
            .collect();
        aggregates::bind(&mut self.cells, call, 0, &over, |aggregate| intern(&mut self.aggregates, aggregate))
    }
}
