//! Which dimensions a query spans, and what its names stand for.

use std::borrow::Cow;
use std::cmp::Reverse;

use arrayjob_array::{Coordinate, Dimension, Positions, Table, path};

use crate::error::Mistake;
use crate::syntax::{Name, Select, TermKind};
use crate::{Operand, QueryError, names};

pub(super) struct Scope<'a> {
    pub table: &'a Table,
    /// For each axis of the grid, an index into the table's dimensions.
    spanned: Vec<usize>,
    /// Those dimensions, as the query sees them: a selection may renumber longitudes.
    dimensions: Vec<Cow<'a, Dimension>>,
}

/// What a name stands for in a query.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Column {
    /// An index into the table's variables.
    Variable(usize),
    Axis(usize),
}

/// What a name stands for in a table.
#[derive(Clone, Copy)]
enum Entry {
    Variable(usize),
    Dimension,
}

impl<'a> Scope<'a> {
    pub(super) fn new(select: &Select, table: &'a Table) -> Result<Self, QueryError> {
        let mut variables = Vec::new();
        for term in select.terms().flat_map(|term| term.descendants()) {
            if let TermKind::Column(name) = &term.kind
                && let Some(variable) = variable(table, name)?
            {
                let variable = &table.variables[variable];
                if (1..variable.dimensions.len()).any(|d| variable.dimensions[..d].contains(&variable.dimensions[d])) {
                    return Err(Mistake::RepeatedDimension(variable.name.clone()).at(name.place));
                }
                variables.push(variable);
            }
        }
        if variables.is_empty() {
            let descriptive = table.descriptive_names();
            variables.extend(table.variables.iter().filter(|variable| !descriptive.contains(variable.name.as_str())));
        }

        // The variable with the most dimensions is the costliest to read out of order, so it sets the order.
        variables.sort_by_key(|variable| Reverse(variable.dimensions.len()));
        let mut spanned = Vec::new();
        for &dimension in variables.iter().flat_map(|variable| &variable.dimensions) {
            if !spanned.contains(&dimension) {
                spanned.push(dimension);
            }
        }
        if variables.is_empty() {
            spanned.extend(0..table.dimensions.len());
        }

        let dimensions = spanned.iter().map(|&dimension| Cow::Borrowed(&table.dimensions[dimension])).collect();
        let scope = Self { table, spanned, dimensions };
        if let Some(empty) = scope.dimensions().find(|dimension| dimension.len == 0) {
            return Err(Mistake::EmptyDimension(empty.name.clone()).into());
        }
        let limit = isize::MAX as usize;
        if scope.dimensions().fold(1, |cells, dimension| dimension.len.saturating_mul(cells)) > limit {
            return Err(Mistake::TooLarge { limit, of: "cells" }.into());
        }
        Ok(scope)
    }

    /// The dimension of each axis.
    pub(super) fn dimensions(&self) -> impl ExactSizeIterator<Item = &Dimension> {
        self.dimensions.iter().map(AsRef::as_ref)
    }

    pub(super) fn dimension(&self, axis: usize) -> &Dimension {
        &self.dimensions[axis]
    }

    pub(super) fn coordinate_mut(&mut self, axis: usize) -> Option<&mut Coordinate> {
        self.dimensions[axis].to_mut().coordinate.as_mut()
    }

    /// What an axis is called in a result, which has no groups.
    pub(super) fn result_name(&self, axis: usize) -> String {
        let name = &self.dimension(axis).name;
        match self.dimensions().filter(|other| path::leaf(&other.name) == path::leaf(name)).count() {
            1 => path::leaf(name).to_owned(),
            _ => name.trim_start_matches('/').replace('/', "_"),
        }
    }

    /// The selected cells of a variable whose dimensions are all spanned.
    pub(super) fn stored(&self, variable: usize, positions: &[Positions]) -> Operand {
        let stored = &self.table.variables[variable];
        let axes = (stored.dimensions.iter())
            .map(|&dimension| self.axis_along(dimension).expect("a scope spans every variable that it reads"));
        let maps = axes.map(|axis| (axis, positions[axis].clone())).collect();
        Operand::Stored { table: 0, variable, lane: stored.element.lane(), maps }
    }

    /// The axis that runs along one of the table's dimensions, if any does.
    pub(super) fn axis_along(&self, dimension: usize) -> Option<usize> {
        self.spanned.iter().position(|&spanned| spanned == dimension)
    }

    pub(super) fn column(&self, name: &Name) -> Result<Column, QueryError> {
        match entry(self.table, name) {
            Ok(Entry::Variable(variable)) => Ok(Column::Variable(variable)),
            Ok(Entry::Dimension) => self.axis(name).map(Column::Axis),
            Err(error) => self.own_axis(name).map(Column::Axis).ok_or(error),
        }
    }

    /// Resolves a name that must be a dimension's.
    pub(super) fn axis(&self, name: &Name) -> Result<usize, QueryError> {
        if let Some(axis) = self.own_axis(name) {
            return Ok(axis);
        }
        let dimensions = self.table.dimensions.iter().enumerate().map(|(d, dimension)| (dimension.name.as_str(), d));
        match (names::resolve("dimension", name, dimensions), entry(self.table, name)) {
            (Ok(dimension), _) => self.spanned_axis(dimension, name),
            (Err(_), Ok(Entry::Variable(_))) => {
                let mistake = Mistake::WrongKind { name: name.text.clone(), found: "variable", expected: "dimension" };
                Err(mistake.at(name.place))
            }
            (Err(error), _) => Err(error),
        }
    }

    /// Resolves a name among the query's own dimensions, whatever other groups call theirs. Where nothing is called
    /// `time`, that is the only time axis.
    fn own_axis(&self, name: &Name) -> Option<usize> {
        let is_foreign = |(at, other): (usize, &Dimension)| {
            other.name == name.text
                && !self.spanned.contains(&at)
                && self.dimensions().all(|own| !own.name.contains('/'))
        };
        if self.table.dimensions.iter().enumerate().any(is_foreign) {
            return None;
        }
        let axes = self.dimensions.iter().enumerate().map(|(axis, dimension)| (dimension.name.as_str(), axis));
        names::resolve("dimension", name, axes).ok().or_else(|| {
            let times: Vec<usize> = (0..self.spanned.len()).filter(|&axis| self.dimension(axis).is_time()).collect();
            let is_free = name.text.eq_ignore_ascii_case("time") && entry(self.table, name).is_err();
            (is_free && times.len() == 1).then(|| times[0])
        })
    }

    /// Stretching the grid along a dimension that no variable has would silently multiply every sum and count.
    fn spanned_axis(&self, dimension: usize, name: &Name) -> Result<usize, QueryError> {
        self.axis_along(dimension).ok_or_else(|| {
            let spanned = self.dimensions().map(|dimension| dimension.name.clone()).collect();
            Mistake::NotSpanned { name: name.text.clone(), spanned }.at(name.place)
        })
    }
}

/// A variable hides a dimension of the same name, which `index`, `tile` and GROUP BY still reach.
fn entry(table: &Table, name: &Name) -> Result<Entry, QueryError> {
    let variables = table.variables.iter().enumerate().map(|(v, variable)| (&*variable.name, Entry::Variable(v)));
    let dimensions = table.dimensions.iter().map(|dimension| (&*dimension.name, Entry::Dimension));
    names::resolve("variable or dimension", name, variables.chain(dimensions))
}

/// The variable of that name, if it is not a dimension's. Which dimension it is can be told only once all of the
/// query's variables are known.
fn variable(table: &Table, name: &Name) -> Result<Option<usize>, QueryError> {
    let is_called = |other: &str| path::leaf(other).eq_ignore_ascii_case(&name.text);
    let is_dimension = |dimension: &Dimension| is_called(&dimension.name) || (dimension.is_time() && is_called("time"));
    match entry(table, name) {
        Ok(Entry::Variable(variable)) => Ok(Some(variable)),
        Err(error) if !table.dimensions.iter().any(is_dimension) => Err(error),
        _ => Ok(None),
    }
}
