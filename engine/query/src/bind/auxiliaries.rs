//! The auxiliary coordinates and grid mappings that a result takes over from its input.

use arrayjob_array::{Auxiliary, DataType, ElementType, Positions, ResultSchema, Table, Values, Variable, path};

use super::groups::Groups;
use super::metadata;
use super::scope::{Column, Scope};
use crate::Operand;
use crate::syntax::{Item, Term, TermKind};

/// Finds what still describes a result's grid.
pub(super) struct Carrier<'a> {
    pub scope: &'a Scope<'a>,
    pub positions: &'a [Positions],
    pub groups: &'a Groups,
}

impl Carrier<'_> {
    /// Adds to the schema the auxiliaries of the variables that each item names, and says where their cells are.
    pub(super) fn carry(&self, items: &[&Item], schema: &mut ResultSchema) -> Vec<(usize, Operand)> {
        let mut carried = Vec::new();
        // The variable that each of the schema's auxiliaries comes from.
        let mut origins = Vec::new();
        for (at, item) in items.iter().enumerate() {
            let coordinates = self.coordinates(&item.term).into_iter().map(|variable| ("coordinates", variable));
            for (key, index) in coordinates.chain(self.mapping(&item.term).map(|variable| ("grid_mapping", variable))) {
                let variable = &self.scope.table.variables[index];
                let name = path::leaf(&variable.name);
                if !origins.contains(&index) {
                    if is_taken(name, schema) {
                        continue;
                    }
                    let mut auxiliary = self.describe(variable, schema);
                    if key == "coordinates" {
                        carried.push((origins.len(), self.scope.stored(index, self.positions)));
                    } else {
                        // A mapping is all in its attributes.
                        (auxiliary.element, auxiliary.values) = (ElementType::I32, Values::nulls(DataType::I64, 1));
                    }
                    origins.push(index);
                    schema.auxiliaries.push(auxiliary);
                    if key == "coordinates"
                        && let Some((bounds, auxiliary, operand)) = self.bounds(index, schema)
                        && !is_taken(&auxiliary.name, schema)
                    {
                        schema.auxiliaries[origins.len() - 1].attributes.set_text("bounds", &auxiliary.name);
                        carried.push((origins.len(), operand));
                        origins.push(bounds);
                        schema.auxiliaries.push(auxiliary);
                    }
                }
                let attributes = &mut schema.variables[at].attributes;
                let list = attributes.text(key).map_or_else(|| name.to_owned(), |list| format!("{list} {name}"));
                attributes.set_text(key, list);
            }
        }
        carried
    }

    /// The auxiliary coordinates of a term's variables whose dimensions all stay as they are.
    pub(super) fn coordinates(&self, term: &Term) -> Vec<usize> {
        let lists = self.variables(term).filter_map(|variable| variable.attributes.text("coordinates"));
        let mut found = Vec::new();
        for index in lists.flat_map(str::split_whitespace).filter_map(|name| self.named(name)) {
            let dimensions = &self.scope.table.variables[index].dimensions;
            if !found.contains(&index) && dimensions.iter().all(|&at| self.kept(at).is_some()) {
                found.push(index);
            }
        }
        found
    }

    /// The variable that holds the vertices of an auxiliary coordinate's cells, its description, and where it is.
    fn bounds(&self, coordinate: usize, schema: &ResultSchema) -> Option<(usize, Auxiliary, Operand)> {
        let Table { variables, dimensions, .. } = self.scope.table;
        let index = self.named(variables[coordinate].attributes.text("bounds")?)?;
        let bounds = &variables[index];
        let (&last, along) = bounds.dimensions.split_last()?;
        let count = dimensions[last].len;
        if along != variables[coordinate].dimensions || count == 0 || self.scope.axis_along(last).is_some() {
            return None;
        }
        let Operand::Stored { table, mut maps, .. } = self.scope.stored(coordinate, self.positions) else {
            return None;
        };
        // The vertices run along no axis of the query, so they get one past the last.
        maps.push((self.positions.len(), (0..count).into()));
        let operand = Operand::Stored { table, variable: index, data_type: bounds.element.data_type(), maps };
        Some((index, Auxiliary { vertices: Some(count), ..self.describe(bounds, schema) }, operand))
    }

    /// The grid mapping of a term's variables, while some dimension of space is left for it to map.
    fn mapping(&self, term: &Term) -> Option<usize> {
        let table = self.scope.table;
        let is_grouped = |at| self.scope.axis_along(at).is_some_and(|axis| self.groups.find(axis, |_| true).is_some());
        let is_space = |&at: &usize| is_grouped(at) && !table.dimensions[at].is_time();
        let mut mapped = self.variables(term).filter(|variable| variable.dimensions.iter().any(is_space));
        let mappings = mapped.find_map(|variable| variable.attributes.text("grid_mapping"))?;
        // In the long form, `crs: x y wgs84: lat lon`, the first is taken.
        self.named(mappings.split_whitespace().next()?.trim_end_matches(':'))
            .filter(|&index| table.variables[index].dimensions.is_empty())
    }

    fn variables<'t>(&'t self, term: &'t Term) -> impl Iterator<Item = &'t Variable> {
        term.descendants().filter_map(|term| match &term.kind {
            TermKind::Column(name) => match self.scope.column(name) {
                Ok(Column::Variable(variable)) => Some(&self.scope.table.variables[variable]),
                _ => None,
            },
            _ => None,
        })
    }

    fn named(&self, name: &str) -> Option<usize> {
        self.scope.table.variables.iter().position(|variable| variable.name == name)
    }

    /// The term of GROUP BY that keeps one of the table's dimensions as it is.
    fn kept(&self, dimension: usize) -> Option<usize> {
        self.groups.keeping(self.scope.axis_along(dimension)?)
    }

    /// An auxiliary with no cells yet.
    fn describe(&self, variable: &Variable, schema: &ResultSchema) -> Auxiliary {
        let first_term = schema.dimensions.len() - self.groups.terms.len();
        let terms = variable.dimensions.iter().filter_map(|&dimension| self.kept(dimension));
        Auxiliary {
            name: path::leaf(&variable.name).to_owned(),
            dimensions: terms.map(|term| first_term + term).collect(),
            vertices: None,
            element: variable.element,
            attributes: metadata::of_cells(&variable.attributes),
            values: Values::empty(variable.element.data_type()),
        }
    }
}

fn is_taken(name: &str, schema: &ResultSchema) -> bool {
    let bounds =
        schema.dimensions.iter().filter_map(|dimension| dimension.coordinate.as_ref()?.attributes.text("bounds"));
    (schema.dimensions.iter().map(|dimension| dimension.name.as_str()))
        .chain(schema.variables.iter().map(|variable| variable.name.as_str()))
        .chain(schema.auxiliaries.iter().map(|auxiliary| auxiliary.name.as_str()))
        .chain(bounds)
        .any(|taken| taken == name)
}
