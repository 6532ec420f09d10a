//! Which dimensions a query spans, and what its names stand for.

use std::borrow::Cow;

use arrayjob_array::{Coordinate, Dimension, Positions, Table, Values, Variable, path};

use super::area::Area;
use super::join::Joined;
use super::metadata::REPEATED;
use super::spans::Span;
use crate::error::Mistake;
use crate::syntax::Name;
use crate::{Operand, QueryError, names};

pub(super) struct Scope<'a> {
    /// The tables of FROM, as one.
    pub table: &'a Table,
    joined: &'a Joined<'a>,
    /// For each axis of the grid, an index into the table's dimensions.
    spanned: &'a [usize],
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

impl<'a> Scope<'a> {
    pub(super) fn new(joined: &'a Joined<'a>) -> Result<Self, QueryError> {
        let Joined { table, spanned, .. } = joined;
        let dimensions = spanned.iter().map(|&dimension| Cow::Borrowed(&table.dimensions[dimension])).collect();
        let scope = Self { table, joined, spanned, dimensions };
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

    /// For each axis, the positions that all of the joined tables have.
    pub(super) fn shared_positions(&self) -> Vec<Positions> {
        self.spanned.iter().map(|&dimension| self.joined.kept[dimension].clone()).collect()
    }

    pub(super) fn coordinate_mut(&mut self, axis: usize) -> Option<&mut Coordinate> {
        self.dimensions[axis].to_mut().coordinate.as_mut()
    }

    /// What an axis is called in a result, which has no NetCDF groups and so no paths.
    pub(super) fn result_name(&self, axis: usize) -> String {
        let name = &self.dimension(axis).name;
        match self.dimensions().filter(|other| path::leaf(&other.name) == path::leaf(name)).count() {
            1 => path::leaf(name).to_owned(),
            _ => name.trim_start_matches('/').replace('/', "_"),
        }
    }

    /// The selected cells of a variable whose dimensions are all spanned.
    pub(super) fn stored(&self, variable: usize, positions: &[Positions]) -> Operand {
        self.joined.stored(variable, |dimension| {
            let axis = self.axis_along(dimension).expect("a scope spans every variable that it reads");
            (axis, &positions[axis])
        })
    }

    /// Where `cell_area()` comes from, in a query that calls it.
    pub(super) fn area(&self) -> &'a Area {
        self.joined.area.as_ref().expect("a query that calls cell_area() has an area")
    }

    /// The variables that make the grid, and the areas.
    pub(super) fn spans(&self) -> Vec<Span> {
        self.joined.spanning.iter().map(|&variable| self.span(variable)).chain(self.area_span()).collect()
    }

    pub(super) fn span(&self, variable: usize) -> Span {
        let Variable { name, dimensions, attributes, .. } = &self.table.variables[variable];
        let repeated: Vec<usize> =
            attributes.text(REPEATED).unwrap_or_default().split(' ').flat_map(str::parse).collect();
        let own = dimensions.iter().enumerate().filter(|(at, _)| !repeated.contains(at));
        let name = if names::is_mask(name) { "the mask of a sub-query" } else { path::leaf(name) };
        Span { name: name.to_owned(), axes: own.filter_map(|(_, &at)| self.axis_along(at)).collect() }
    }

    pub(super) fn area_span(&self) -> Option<Span> {
        let axes = self.joined.area.as_ref()?.dimensions(self.table).into_iter().filter_map(|at| self.axis_along(at));
        Some(Span { name: "cell_area()".to_owned(), axes: axes.collect() })
    }

    /// Whether a CROSS JOIN lies between two axes.
    pub(super) fn are_crossed(&self, a: usize, b: usize) -> bool {
        self.joined.are_crossed(self.spanned[a], self.spanned[b])
    }

    /// What each position of an axis gives to that area.
    pub(super) fn extents(&self, axis: usize) -> &'a Values {
        match self.area() {
            Area::Sphere([(north, bands), _]) if *north == self.spanned[axis] => bands,
            Area::Sphere([_, (_, widths)]) => widths,
            Area::Measure { .. } => unreachable!("a measure is read, and has no extents"),
        }
    }

    /// The axis that runs along one of the table's dimensions, if any does.
    pub(super) fn axis_along(&self, dimension: usize) -> Option<usize> {
        self.spanned.iter().position(|&spanned| spanned == dimension)
    }

    pub(super) fn column(&self, name: &Name) -> Result<Column, QueryError> {
        match self.joined.variable(name)? {
            Some(variable) => Ok(Column::Variable(variable)),
            None => self.axis(name).map(Column::Axis),
        }
    }

    /// Resolves a name that must be a dimension's.
    pub(super) fn axis(&self, name: &Name) -> Result<usize, QueryError> {
        if let Some(dimension) = self.joined.dimension(name)? {
            return self.spanned_axis(dimension, name);
        }
        if let Some(axis) = self.own_axis(name) {
            return Ok(axis);
        }
        let dimensions = self.table.dimensions.iter().enumerate().map(|(d, dimension)| (dimension.name.as_str(), d));
        match (names::resolve("dimension", name, dimensions), self.joined.variable(name)) {
            (Ok(dimension), _) => self.spanned_axis(dimension, name),
            (Err(_), Ok(Some(_))) => {
                let mistake = Mistake::WrongKind { name: name.text.clone(), found: "variable", expected: "dimension" };
                Err(mistake.at(name.place))
            }
            (Err(error), _) => Err(error),
        }
    }

    /// Resolves a name among the query's own dimensions, whatever other NetCDF groups call theirs. Where nothing is
    /// called `time`, that is the only time axis.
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
            let is_taken = || {
                let dimensions = self.table.dimensions.iter().map(|dimension| (dimension.name.as_str(), ()));
                matches!(self.joined.variable(name), Ok(Some(_)))
                    || names::resolve("dimension", name, dimensions).is_ok()
            };
            let is_free = name.text.eq_ignore_ascii_case("time") && !is_taken();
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
