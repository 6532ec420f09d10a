//! Gathers the columns that a stage needs for its cells, each once: its operands.

use std::sync::Arc;

use arrayjob_array::{Attributes, BinaryOp, DataType, Dimension, ElementType, Expr, Positions, Values};

use super::area::{self, Area};
use super::coordinates::values_at;
use super::dates::Reading;
use super::helpers::Helpers;
use super::scope::{Column, Scope};
use super::selection::Selection;
use super::typing::{Leaves, Typed};
use super::windows;
use crate::error::{Mistake, Place};
use crate::intern::intern;
use crate::plan::LoneBound;
use crate::syntax::{Call, Name, Over, Term, balanced};
use crate::{Check, Operand, QueryError};

/// What a column holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Content {
    Variable(usize),
    Coordinate(usize),
    Index(usize),
    Calendar(usize, Reading),
    /// What latitude or longitude gives to a cell's area.
    Extent(usize),
    /// One of the further operands, which no name stands for.
    Further(usize),
}

/// The columns with a row for each cell.
pub(super) struct CellColumns<'a> {
    pub(super) scope: &'a Scope<'a>,
    pub(super) positions: &'a [Positions],
    /// The terms of WHERE that mask.
    pub(super) masks: &'a [&'a Term],
    operands: Vec<Content>,
    further: Vec<Operand>,
    pub(super) helpers: Helpers,
    /// Those terms, joined.
    mask: Option<Expr>,
    pub(super) checks: Vec<Check>,
}

impl<'a> CellColumns<'a> {
    pub(super) fn new(
        scope: &'a Scope<'a>,
        selection: &'a Selection<'a>,
        first_helper: usize,
    ) -> Result<Self, QueryError> {
        let (Selection { positions, masks }, (operands, further, checks)) = (selection, Default::default());
        let mut columns = Self {
            scope,
            positions,
            masks,
            operands,
            further,
            helpers: Helpers::new(first_helper),
            mask: None,
            checks,
        };
        let masks = selection.masks.iter().map(|term| columns.bind(term).map(|typed| typed.expr));
        columns.mask = all_of(masks.collect::<Result<_, _>>()?);
        Ok(columns)
    }

    pub(super) fn masked(&self, value: Expr, filter: Option<Expr>) -> Expr {
        match all_of(self.mask.iter().cloned().chain(filter).collect()) {
            Some(condition) => value.mask(condition),
            None => value,
        }
    }

    pub(super) fn content(&self, name: &Name) -> Result<Content, QueryError> {
        Ok(match self.scope.column(name)? {
            Column::Variable(variable) => Content::Variable(variable),
            Column::Axis(axis) if self.scope.dimension(axis).coordinate.is_some() => Content::Coordinate(axis),
            Column::Axis(axis) => Content::Index(axis),
        })
    }

    pub(super) fn calendar_content(&self, name: &Name, reading: Reading) -> Result<Content, QueryError> {
        Ok(match (self.scope.column(name)?, reading) {
            (Column::Variable(variable), Reading::Moment) => Content::Variable(variable),
            _ => Content::Calendar(self.scope.axis(name)?, reading),
        })
    }

    pub(super) fn typed(&self, content: Content, input: usize, name: &Name) -> Result<Typed, QueryError> {
        Ok(match content {
            Content::Variable(variable) => {
                let variable = &self.scope.table.variables[variable];
                Typed::stored(input, variable.element, &variable.attributes)
            }
            Content::Coordinate(axis) => Typed::coordinate(input, self.scope.dimension(axis)),
            Content::Index(_) | Content::Further(_) => Typed::index(input),
            Content::Extent(_) => Typed::stored(input, ElementType::F64, &Attributes::default()),
            Content::Calendar(axis, reading) => reading.typed(input, self.scope.dimension(axis), name)?,
        })
    }

    pub(super) fn read(&mut self, content: Content, name: &Name) -> Result<Typed, QueryError> {
        let input = intern(&mut self.operands, content);
        self.typed(content, input, name)
    }

    /// A value for each selected position of an axis: what `content` asks for, or else its index.
    pub(super) fn along(&self, axis: usize, content: Content) -> Arc<Values> {
        let positions = self.positions[axis].iter();
        Arc::new(match (&self.scope.dimension(axis).coordinate, content) {
            (Some(coordinate), Content::Coordinate(_)) => return values_at(coordinate, &self.positions[axis]),
            (_, Content::Calendar(_, reading)) => reading.values(self.scope.dimension(axis), positions),
            (_, Content::Extent(_)) => self.scope.extents(axis).take(positions),
            _ => Values::I64(positions.map(|position| position as i64).collect()),
        })
    }

    /// The column of an operand that no name stands for.
    pub(super) fn further(&mut self, operand: Operand) -> Expr {
        let content = Content::Further(intern(&mut self.further, operand));
        Expr::Input(intern(&mut self.operands, content))
    }

    /// Those of the operands so far.
    pub(super) fn types(&self) -> Vec<DataType> {
        self.operands().iter().map(Operand::data_type).collect()
    }

    /// The operands of all that has been bound.
    pub(super) fn operands(&self) -> Vec<Operand> {
        self.operands.iter().map(|&content| self.operand(content)).collect()
    }

    fn operand(&self, content: Content) -> Operand {
        match content {
            Content::Variable(variable) => self.scope.stored(variable, self.positions),
            Content::Coordinate(axis) | Content::Calendar(axis, _) | Content::Extent(axis) => {
                Operand::Along { axis, values: self.along(axis, content) }
            }
            Content::Further(at) => self.further[at].clone(),
            Content::Index(axis) => Operand::Index { axis, positions: self.positions[axis].clone() },
        }
    }
}

impl Leaves for CellColumns<'_> {
    fn column(&mut self, name: &Name) -> Result<Typed, QueryError> {
        self.read(self.content(name)?, name)
    }

    fn axis(&self, name: &Name) -> Option<(&Dimension, &Positions)> {
        let Ok(Column::Axis(axis)) = self.scope.column(name) else { return None };
        Some((self.scope.dimension(axis), &self.positions[axis]))
    }

    fn check(&mut self, name: &Name, bound: LoneBound) {
        if let Ok(Column::Variable(variable)) = self.scope.column(name) {
            intern(&mut self.checks, Check::bound(self.scope.stored(variable, self.positions), bound));
        }
    }

    fn index(&mut self, dimension: &Name) -> Result<Typed, QueryError> {
        self.read(Content::Index(self.scope.axis(dimension)?), dimension)
    }

    fn calendar(&mut self, time: &Name, reading: Reading) -> Result<Typed, QueryError> {
        self.read(self.calendar_content(time, reading)?, time)
    }

    fn cell_area(&mut self, _: Place) -> Result<Typed, QueryError> {
        let scope = self.scope;
        let mut input = |content| Expr::Input(intern(&mut self.operands, content));
        Ok(area::product(match scope.area() {
            Area::Measure { variable, scale } => [input(Content::Variable(*variable)), Expr::Real(*scale)],
            Area::Sphere(factors) => factors.each_ref().map(|(dimension, _)| {
                input(Content::Extent(scope.axis_along(*dimension).expect("a scope spans its area")))
            }),
        }))
    }

    fn window(&mut self, over: &Over, place: Place) -> Result<Typed, QueryError> {
        windows::bind(self, over, place)
    }

    fn aggregate(&mut self, _: &Call, place: Place) -> Result<Typed, QueryError> {
        Err(Mistake::MisplacedAggregate("where a cell's value is needed").at(place))
    }
}

fn all_of(conditions: Vec<Expr>) -> Option<Expr> {
    balanced(conditions, |left, right| left.binary(BinaryOp::And, right))
}
