//! Many files as one table.
//!
//! ```text
//! files ─ options ─ earliest first ─ for each dimension: one set of units ─ Axis: the union of the coordinates
//!                                  └ for each variable:  each file's runs along those axes ─ Mosaic
//! ```
//!
//! Scalar coordinates must agree between files, except under `concatDim`, and except times and heights of up to 10 m.
//! `concatDim` needs the same times at every position of the new dimension.

mod axis;
mod error;
mod held;
mod labels;
mod order;
mod prepare;
mod rounding;
mod steps;
#[cfg(test)]
mod tests;
mod tiling;
mod union;
mod units;

use std::collections::HashMap;

use arrayjob_array::{
    CellBox, Dimension, ElementType, Overlap, Piece, ReadOptions, Table, Values, Variable, WarningKind, Warnings,
};
pub use error::MergeError;

use self::axis::Axis;
use self::held::{Held, Input, by_name};

/// One of the files to merge.
#[derive(Clone, Debug, PartialEq)]
pub struct FileTable {
    /// What messages call it.
    pub name: String,
    /// Its header.
    pub table: Table,
    /// The value of its scalar variable that [`ReadOptions::concat_dim`] names, if it has one.
    pub label: Option<Values>,
}

/// Cells of which several files each carry a copy, as of a land mask. Headers cannot tell whether the copies agree, so
/// the table is right only once they have been compared.
#[derive(Clone, Debug, PartialEq)]
pub struct Repeat {
    /// An index into the table's variables.
    pub variable: usize,
    /// Where each copy is. The table has the first.
    pub copies: Vec<(Piece, CellBox)>,
}

/// The table that many files make together.
#[derive(Clone, Debug, PartialEq)]
pub struct Merged {
    /// Each `Piece::file` in it is an index into the files as they were given.
    pub table: Table,
    /// What is yet to be compared.
    pub repeats: Vec<Repeat>,
    /// The auxiliary coordinates that have no mosaic, each with the way in which the files disagree about it.
    pub conflicts: Vec<(usize, MergeError)>,
    /// What is odd about the files, but leaves no doubt about their values.
    pub warnings: Warnings,
}

/// Joins files' tables by their coordinates, along whichever dimensions they differ in.
///
/// Attributes and the units of time are those of the earliest file. The files must agree on the `wanted` variables and
/// on their dimensions, or on all dimensions if they have no such variable. The rest is described as the earliest file
/// has it.
pub fn merge(
    files: Vec<FileTable>,
    options: &ReadOptions,
    wanted: &dyn Fn(&str) -> bool,
) -> Result<Merged, MergeError> {
    let mut inputs = Vec::new();
    for (index, FileTable { name, mut table, label }) in files.into_iter().enumerate() {
        if let Some(dimension) = &options.concat_dim {
            prepare::add_dimension(&name, &mut table, dimension, label)?;
        }
        prepare::reinterpret(&mut table, options);
        inputs.push(Input { index, name, table });
    }
    let (mut variables, mut repeats, mut conflicts) = (Vec::new(), Vec::new(), Vec::new());
    let mut warnings = Warnings::default();
    if inputs.len() <= 1 && !inputs.iter().any(|input| steps::has_repeats(&input.table)) {
        return Ok(Merged { table: inputs.pop().ok_or(MergeError::NoFiles)?.table, repeats, conflicts, warnings });
    }
    inputs.sort_by_cached_key(|input| (order::start(&input.table), order::natural(&input.name)));
    prepare::name_time_alike(&mut inputs);

    let is_wanted = |variable: &Variable| variable.mosaic.is_some() && wanted(&variable.name);
    let axes = join_dimensions(&inputs, options, &is_wanted, &mut warnings)?;
    if let Some((name, start)) = order::stray(&inputs, &is_wanted) {
        warnings.add(
            WarningKind::UnusedFile,
            format!("{name:?} has none of the query's variables, and no file that does covers its times, from {start}"),
        );
    }
    let axis_named: HashMap<&str, usize> = axes.iter().map(|axis| axis.dimension.name.as_str()).zip(0..).collect();

    for mut holders in by_name(&inputs, |table| &table.variables, |variable| &variable.name) {
        let is_needed = holders.iter().any(|holder| is_wanted(holder.item));
        let is_mapped = holders.iter().any(|holder| holder.item.mosaic.is_some());
        if is_mapped && !is_needed {
            // An auxiliary coordinate counts only in the files where it describes a wanted variable.
            holders.retain(|holder| holder.item.mosaic.is_some());
        }
        let first = holders[0];
        let mut variable = Variable {
            name: first.item.name.clone(),
            dimensions: first.dimension_names().map(|name| axis_named[name]).collect(),
            element: common_element(holders.iter().map(|holder| holder.item.element)),
            attributes: first.item.attributes.clone(),
            mosaic: None,
        };
        variable.attributes.remove("actual_range");
        if is_mapped {
            let mut lay = |warnings: &mut Warnings| {
                check_agreement(&holders, warnings)?;
                if options.overlap == Overlap::Last {
                    holders.reverse();
                }
                let own = variable.dimensions.iter().map(|&at| &axes[at]).collect();
                tiling::lay(&holders, own, options.overlap, warnings)
            };
            let laid = match is_needed {
                true => Some(lay(&mut warnings)?),
                false => lay(&mut Warnings::default()).map_err(|error| conflicts.push((variables.len(), error))).ok(),
            };
            if let Some((mosaic, copies)) = laid {
                variable.mosaic = Some(mosaic);
                repeats.extend(copies.into_iter().map(|copies| Repeat { variable: variables.len(), copies }));
            }
        }
        variables.push(variable);
    }
    let dimensions = axes.into_iter().map(|axis| axis.dimension).collect();
    let table = Table { dimensions, variables, attributes: inputs[0].table.attributes.clone() };
    Ok(Merged { table, repeats, conflicts, warnings })
}

/// Joins each dimension among the files in which a wanted variable spans it.
fn join_dimensions(
    inputs: &[Input],
    options: &ReadOptions,
    is_wanted: &dyn Fn(&Variable) -> bool,
    warnings: &mut Warnings,
) -> Result<Vec<Axis>, MergeError> {
    let wants_none = !inputs.iter().flat_map(|input| &input.table.variables).any(is_wanted);
    let is_used = |Held { input, item }: &Held<Dimension>| {
        let wanted = input.table.variables.iter().filter(|variable| is_wanted(variable));
        wants_none
            || wanted.flat_map(|variable| &variable.dimensions).any(|&at| input.table.dimensions[at].name == item.name)
    };
    let join = |holders: Vec<Held<Dimension>>| {
        let users: Vec<_> = holders.iter().copied().filter(is_used).collect();
        if users.is_empty() { Ok(Axis::unused(&holders)) } else { Axis::join(&users, options, warnings) }
    };
    by_name(inputs, |table| &table.dimensions, |dimension| &dimension.name).into_iter().map(join).collect()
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

fn check_agreement(holders: &[Held<Variable>], warnings: &mut Warnings) -> Result<(), MergeError> {
    let first = holders[0];
    let name = &first.item.name;
    if let Some(&other) = holders.iter().find(|other| !other.dimension_names().eq(first.dimension_names())) {
        let dimensions = [first, other].map(|holder| holder.dimension_names().collect::<Vec<_>>().join(", "));
        return Err(MergeError::Dimensions { variable: name.clone(), files: first.and(other), dimensions });
    }
    units::check_same(name, holders.iter().map(|holder| (holder.input, &holder.item.attributes)), warnings)
}
