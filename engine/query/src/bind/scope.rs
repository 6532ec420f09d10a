//! Which dimensions a query spans, and what its names stand for.

use std::cmp::Reverse;

use arrayjob_array::{Dimension, Table, Variable};

use crate::error::Mistake;
use crate::syntax::{Name, Select, TermKind};
use crate::{QueryError, names};

pub(super) struct Scope<'a> {
    pub table: &'a Table,
    /// For each axis of the grid, an index into the table's dimensions.
    spanned: Vec<usize>,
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
    Dimension(usize),
}

impl<'a> Scope<'a> {
    pub(super) fn new(select: &Select, table: &'a Table) -> Result<Self, QueryError> {
        let mut variables = Vec::new();
        let terms = select.items.iter().map(|item| &item.term).chain(&select.condition);
        for term in terms.flat_map(|term| term.descendants()) {
            if let TermKind::Column(name) = &term.kind
                && let Entry::Variable(variable) = entry(table, name)?
            {
                let variable = &table.variables[variable];
                if (1..variable.dimensions.len()).any(|d| variable.dimensions[..d].contains(&variable.dimensions[d])) {
                    return Err(Mistake::RepeatedDimension(variable.name.clone()).at(name.place));
                }
                variables.push(variable);
            }
        }
        if variables.is_empty() {
            variables.extend(table.variables.iter().filter(|variable| is_data(variable, table)));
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

        let scope = Self { table, spanned };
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
    pub(super) fn dimensions(&self) -> impl ExactSizeIterator<Item = &'a Dimension> {
        self.spanned.iter().map(|&dimension| &self.table.dimensions[dimension])
    }

    pub(super) fn dimension(&self, axis: usize) -> &'a Dimension {
        &self.table.dimensions[self.spanned[axis]]
    }

    /// The axis that runs along one of the table's dimensions, if any does.
    pub(super) fn axis_along(&self, dimension: usize) -> Option<usize> {
        self.spanned.iter().position(|&spanned| spanned == dimension)
    }

    pub(super) fn column(&self, name: &Name) -> Result<Column, QueryError> {
        match entry(self.table, name)? {
            Entry::Variable(variable) => Ok(Column::Variable(variable)),
            Entry::Dimension(dimension) => self.spanned_axis(dimension, name).map(Column::Axis),
        }
    }

    /// Resolves a name that must be a dimension's.
    pub(super) fn axis(&self, name: &Name) -> Result<usize, QueryError> {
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
    let dimensions = table.dimensions.iter().enumerate().map(|(d, dimension)| (&*dimension.name, Entry::Dimension(d)));
    names::resolve("variable or dimension", name, variables.chain(dimensions))
}

/// Whether a variable holds data, and does not merely describe another.
fn is_data(variable: &Variable, table: &Table) -> bool {
    const REFERENCES: [&str; 7] =
        ["coordinates", "bounds", "climatology", "edges", "cell_measures", "grid_mapping", "formula_terms"];
    let coordinates = table.dimensions.iter().filter_map(|dimension| dimension.coordinate.as_ref());
    let others = table.variables.iter().filter(|other| other.name != variable.name);
    !(others.map(|other| &other.attributes).chain(coordinates.map(|coordinate| &coordinate.attributes)))
        .flat_map(|attributes| REFERENCES.iter().filter_map(|reference| attributes.text(reference)))
        .any(|names| names.split_whitespace().any(|name| name == variable.name))
}
