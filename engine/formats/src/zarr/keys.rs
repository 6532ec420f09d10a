//! The keys that a store may have, from its metadata alone, for a store that cannot be listed.

use std::collections::HashSet;

use arrayjob_io::{ByteSource, Folder, ReadError, ZarrKeys};
use serde_json::Value;

use super::array::Array;
use super::hierarchy::{self, Format, Hierarchy};
use super::{json, variable_name};

/// The most chunks and shards that are looked for in one store. Each takes a request.
const MAX_CHUNKS: usize = 250_000;

/// The keys of the `wanted` variables and their coordinates. `root` holds only the documents at the top of a store.
pub fn zarr_keys(root: &Folder, wanted: &dyn Fn(&str) -> bool) -> Result<ZarrKeys, ReadError> {
    let Hierarchy { format, arrays: nodes, .. } = hierarchy::read(root, &|_| true)?;
    let (store, mut keys, mut arrays) = (root.name(), ZarrKeys::default(), Vec::new());
    for node in nodes {
        let documents: &[&str] = if format == Format::V2 { &[".zarray", ".zattrs"] } else { &["zarr.json"] };
        keys.possible.extend(documents.iter().map(|name| node.prefix.clone() + name));
        let name = variable_name(store, &node.prefix);
        arrays.extend(Array::new(&name, node, format).map_err(|problem| problem.at(store, &name))?);
    }
    let is_needed = |array: &Array| wanted(&array.name) || array.is_coordinate() || is_identifier(array);
    let named: HashSet<&str> = arrays.iter().filter(|array| is_needed(array)).flat_map(companions).collect();
    // An auxiliary coordinate brings its own bounds.
    let is_named = |array: &&Array| is_needed(array) || named.contains(hierarchy::split(&array.name).1);
    let companions: HashSet<&str> = arrays.iter().filter(is_named).flat_map(companions).collect();

    let mut room = MAX_CHUNKS;
    for array in &arrays {
        let is_read = is_needed(array) || companions.contains(hierarchy::split(&array.name).1);
        let Some(grid) = array.grid().ok().filter(|_| is_read) else {
            keys.unlisted.push(array.node.prefix.clone());
            continue;
        };
        let counts = Vec::from_iter(array.shape.iter().zip(&grid.member_shape).map(|(len, &step)| len.div_ceil(step)));
        let count = counts.iter().fold(1, |count: usize, &along| count.saturating_mul(along));
        room = room.checked_sub(count).ok_or_else(|| too_many(store, &array.name))?;
        let own = (0..count).map(|index| grid.key(&place(index, &counts)));
        keys.possible.extend(own.chain([grid.misspelt_key()]).map(|key| array.node.prefix.clone() + &key));
    }
    Ok(keys)
}

fn is_identifier(array: &Array) -> bool {
    array.node.attributes["cf_role"].is_string()
}

/// The names, without their groups, of the arrays that may be read along with this one.
fn companions(array: &Array) -> impl Iterator<Item = &str> {
    let lists = ["bounds", "coordinates", "cell_measures"].into_iter().map(|key| &array.node.attributes[key]);
    let texts = lists.flat_map(json::items);
    let names = texts.filter_map(Value::as_str).flat_map(|text| text.split([' ', '\t', '\n', ',']));
    names.map(|name| hierarchy::split(name.trim_end_matches(':')).1)
}

/// The place that has that row-major `index`.
fn place(mut index: usize, counts: &[usize]) -> Vec<usize> {
    let mut place = vec![0; counts.len()];
    for (at, count) in place.iter_mut().zip(counts).rev() {
        (*at, index) = (index % count, index / count);
    }
    place
}

fn too_many(store: &str, array: &str) -> ReadError {
    let problem = format!(
        "with {array:?}, more than {MAX_CHUNKS} chunks would have to be looked for one by one, since a web server \
         cannot list them. Use the store's s3://, gs:// or az:// form, or a copy."
    );
    ReadError::unsupported(store, problem)
}
