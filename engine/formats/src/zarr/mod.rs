//! Zarr 2 and 3. Offsets are those of the [`Folder`], so past the layout map a store is like any file.
//!
//! ```text
//! hierarchy ─ array ┬ dimensions, attributes ──────────── Contents
//!                   └ grid ─ codecs, shards ─ layout ──── Layout, for the arrays that are read
//! ```

mod array;
mod attributes;
mod codecs;
mod data_type;
mod dimensions;
mod grid;
mod hierarchy;
mod json;
mod keys;
mod layout;
mod problem;
mod requests;
mod shards;
#[cfg(test)]
mod tests;
mod text;

use std::collections::HashSet;
use std::sync::Arc;

use arrayjob_array::ByteOrder;
use arrayjob_array::url::HIDDEN_QUERY;
use arrayjob_io::{ByteSource, Folder, ReadError};

use self::array::Array;
use self::dimensions::Dimensions;
use self::hierarchy::{Format, Hierarchy};
pub use self::keys::zarr_keys;
use crate::contents::{Contents, Fill, ReadStrings, StoredText, StoredVariable, bits};

pub(crate) fn contents(source: &Arc<dyn ByteSource>) -> Result<Contents, ReadError> {
    let store = source.name();
    let members = folder(&**source)?;
    let exists = |prefix: &str| hierarchy::below(members, prefix).next().is_some();
    let Hierarchy { format, attributes, arrays: nodes } = hierarchy::read(members, &exists)?;
    if nodes.is_empty() {
        return Err(ReadError::unsupported(store, "it holds no Zarr array"));
    }
    let mut contents = Contents { attributes: attributes::convert(&attributes), ..Contents::default() };
    let (mut arrays, mut texts) = (Vec::new(), Vec::new());
    for node in nodes {
        let name = variable_name(store, &node.prefix);
        let attributes = attributes::convert(&node.attributes);
        match Array::new(&name, node, format).map_err(|problem| problem.at(store, &name))? {
            Some(array) if array.text.is_some() => {
                contents.non_numeric.push((name, attributes));
                texts.push(array);
            }
            Some(array) => arrays.push(array),
            None => contents.non_numeric.push((name, attributes)),
        }
    }
    arrays.sort_by_key(|array| (array.group().matches('/').count(), !array.is_coordinate()));
    let bounds = |array: &Array| Some(format!("{}{}", array.group(), array.node.attributes["bounds"].as_str()?));
    let bounds: HashSet<String> = arrays.iter().filter_map(bounds).collect();

    let mut all_dimensions = Dimensions::default();
    for array in arrays {
        let (name, element) = (array.name.clone(), array.data_type.cell.element);
        let (dimensions, conflict) = all_dimensions.of(&array);
        // xarray keeps the missing value in format 2's fill. But a coordinate has none, and its 0 is a place.
        let is_by_xarray = format == Format::V2 && array.node.attributes["_ARRAY_DIMENSIONS"].is_array();
        let cell = array.fill().filter(|_| !array.node.metadata["fill_value"].is_null());
        let fill = Fill::Zarr {
            cell: cell.map(|cell| bits(&cell, ByteOrder::Little)),
            marks_missing: is_by_xarray && !array.is_coordinate() && !bounds.contains(&name),
        };
        let attributes = attributes::of_array(&array.node.attributes, array.data_type);
        let source = Arc::clone(source);
        let layout = Box::new(move || {
            array.check_current(folder(&*source)?)?;
            match &conflict {
                Some(problem) => Err(problem.clone().at(source.name(), &array.name)),
                None => layout::map(folder(&*source)?, &array),
            }
        });
        contents.variables.push(StoredVariable { name, dimensions, element, attributes, written: None, fill, layout });
    }
    for array in texts {
        let (name, (dimensions, conflict)) = (array.name.clone(), all_dimensions.of(&array));
        let read: ReadStrings = Box::new(move |source| match &conflict {
            Some(problem) => Err(problem.clone().at(source.name(), &array.name)),
            None => text::read(folder(source)?, &array),
        });
        contents.texts.push(StoredText { name, dimension: dimensions[0], read });
    }
    contents.dimensions = all_dimensions.list;
    Ok(contents)
}

fn folder(source: &dyn ByteSource) -> Result<&Folder, ReadError> {
    source.folder().ok_or_else(|| ReadError::unsupported(source.name(), "it is not a Zarr store"))
}

/// `tas` in the root group and `/forecast/tas` in another. A store that is one array lends it its own name.
fn variable_name(store: &str, prefix: &str) -> String {
    let (_, last) = hierarchy::split(store.trim_end_matches(HIDDEN_QUERY).trim_end_matches('/'));
    match prefix.trim_end_matches('/') {
        "" => match last.trim_end_matches(".zarr") {
            "" | "." | ".." => "data".to_owned(),
            name => name.to_owned(),
        },
        path if path.contains('/') => format!("/{path}"),
        path => path.to_owned(),
    }
}
