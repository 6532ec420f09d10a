//! Many files as one table.
//!
//! ```text
//! files ─ earliest first ─ for each dimension: one set of units ─ Axis: the union of the coordinates
//!                        └ for each variable:  each file's runs along those axes ─ Mosaic
//! ```

mod axis;
mod error;
#[cfg(test)]
mod tests;
mod tiling;
mod units;

use std::collections::HashMap;

use arrayjob_array::{ElementType, Table, Variable};
pub use error::MergeError;

use self::axis::Axis;

/// The table that many files make together.
#[derive(Clone, Debug, PartialEq)]
pub struct Merged {
    /// Each `Piece::file` in it is an index into the files as they were given.
    pub table: Table,
    /// What is odd about the files, but leaves no doubt about their values.
    pub warnings: Vec<String>,
}

/// One of the files.
struct Input {
    /// Its place as given.
    index: usize,
    name: String,
    table: Table,
}

/// Joins named files' tables by their coordinates, along whichever dimensions they differ in.
///
/// Attributes and the units of time are those of the earliest file. The files must agree on the variables that come
/// with a mosaic; the others are described as the earliest file has them.
pub fn merge(files: Vec<(String, Table)>) -> Result<Merged, MergeError> {
    let numbered = files.into_iter().enumerate();
    let mut inputs: Vec<Input> = numbered.map(|(index, (name, table))| Input { index, name, table }).collect();
    if inputs.len() <= 1 {
        return Ok(Merged { table: inputs.pop().ok_or(MergeError::NoFiles)?.table, warnings: Vec::new() });
    }
    inputs.sort_by_cached_key(|input| units::start(&input.table));

    let mut warnings = Vec::new();
    let dimensions = by_name(&inputs, |table| &table.dimensions, |dimension| &dimension.name);
    let axes = dimensions.iter().map(|holders| Axis::join(holders, &mut warnings)).collect::<Result<Vec<_>, _>>()?;
    let axis_named: HashMap<&str, usize> = axes.iter().map(|axis| axis.dimension.name.as_str()).zip(0..).collect();

    let mut variables = Vec::new();
    for holders in by_name(&inputs, |table| &table.variables, |variable| &variable.name) {
        let first = holders[0];
        let mut variable = Variable {
            name: first.item.name.clone(),
            dimensions: first.dimension_names().map(|name| axis_named[name]).collect(),
            element: common_element(holders.iter().map(|holder| holder.item.element)),
            attributes: first.item.attributes.clone(),
            mosaic: None,
        };
        variable.attributes.remove("actual_range");
        if holders.iter().any(|holder| holder.item.mosaic.is_some()) {
            check_agreement(&holders, &mut warnings)?;
            variable.mosaic = Some(tiling::lay(&holders, &variable.dimensions, &axes, &mut warnings)?);
        }
        variables.push(variable);
    }
    let dimensions = axes.into_iter().map(|axis| axis.dimension).collect();
    Ok(Merged { table: Table { dimensions, variables, attributes: inputs[0].table.attributes.clone() }, warnings })
}

/// A dimension or a variable, and the file that holds it.
struct Held<'a, T> {
    input: &'a Input,
    item: &'a T,
}

impl<T> Clone for Held<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Held<'_, T> {}

impl<T> Held<'_, T> {
    /// The names of this file and another, for an error.
    fn and(self, other: Self) -> [String; 2] {
        [self.input.name.clone(), other.input.name.clone()]
    }
}

impl<'a> Held<'a, Variable> {
    fn dimension_names(self) -> impl Iterator<Item = &'a str> {
        self.item.dimensions.iter().map(|&at| self.input.table.dimensions[at].name.as_str())
    }
}

/// Gathers the files' namesakes, in order of first appearance. No group is empty.
fn by_name<T>(inputs: &[Input], items: fn(&Table) -> &Vec<T>, name: fn(&T) -> &String) -> Vec<Vec<Held<'_, T>>> {
    let mut groups: Vec<Vec<Held<T>>> = Vec::new();
    let mut places = HashMap::new();
    for input in inputs {
        for item in items(&input.table) {
            let place = *places.entry(name(item)).or_insert_with(|| {
                groups.push(Vec::new());
                groups.len() - 1
            });
            groups[place].push(Held { input, item });
        }
    }
    groups
}

/// A type that holds the values of all of them.
fn common_element(elements: impl Iterator<Item = ElementType>) -> ElementType {
    let widen = |a: ElementType, b: ElementType| match (a, b) {
        _ if a == b => a,
        (ElementType::U64, _) | (_, ElementType::U64) => ElementType::F64,
        _ if a.is_integer() && b.is_integer() => ElementType::I64,
        _ => ElementType::F64,
    };
    elements.reduce(widen).unwrap_or(ElementType::F64)
}

fn check_agreement(holders: &[Held<Variable>], warnings: &mut Vec<String>) -> Result<(), MergeError> {
    let first = holders[0];
    let name = &first.item.name;
    if let Some(&other) = holders.iter().find(|other| !other.dimension_names().eq(first.dimension_names())) {
        let dimensions = [first, other].map(|holder| holder.dimension_names().collect::<Vec<_>>().join(", "));
        return Err(MergeError::Dimensions { variable: name.clone(), files: first.and(other), dimensions });
    }
    units::check_same(name, holders.iter().map(|holder| (holder.input, &holder.item.attributes)), warnings)
}
