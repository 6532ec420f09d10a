//! NetCDF-4 and plain HDF5. `hdf5-reader` walks the B-trees and heaps; it is never asked for cells.
//!
//! ```text
//! file ─ object ─ links ─ tree ─ dataset ┬ attributes, dimensions, names     for every variable
//!                                        └ layout ─ filters, chunks          for those that are wanted
//! ```
//!
//! The newer object headers' checksums are verified, but not those of the fixed and extensible arrays of chunks. There,
//! as in older structures, damage is found by what it makes impossible, such as chunks that overlap.
//!
//! A chunk index is read node after node, each for about 60 chunks, so a file with very many is slow to open over a
//! long round trip.

mod attributes;
mod chunks;
mod dataset;
mod datatype;
mod dense;
mod dimensions;
mod file;
mod filters;
mod layout;
mod links;
mod names;
mod object;
mod placement;
mod shared;
mod strips;
mod text;
mod tree;

use std::collections::HashSet;
use std::rc::Rc;
use std::sync::Arc;

use arrayjob_io::{ByteSource, ReadError};
use hdf5_reader::error::Error;

use self::dataset::Dataset;
use self::datatype::Datatype;
use self::dimensions::Dimensions;
use self::file::File;
use self::layout::Mapping;
use self::object::Object;
use crate::contents::{Contents, Fill, StoredVariable, bits, with_namesakes};

/// How the `NAME` of a scale starts if it has no values.
const BARE_DIMENSION: &str = "This is a netCDF dimension but not a netCDF variable";

/// Attributes that only NetCDF-4 writes.
const NETCDF_MARKS: [&str; 4] = ["_NCProperties", "_nc3_strict", "_Netcdf4Dimid", "_Netcdf4Coordinates"];

/// A variable that cannot be read is an error only if it is `wanted`.
pub(crate) fn contents(source: &Arc<dyn ByteSource>, wanted: &dyn Fn(&str) -> bool) -> Result<Contents, ReadError> {
    let file = Rc::new(File::open(source)?);
    file.parse(|| gather(&file, wanted))
}

fn gather(file: &Rc<File>, wanted: &dyn Fn(&str) -> bool) -> Result<Contents, Error> {
    let root = file.hdf5.superblock().root_object_header_address()?;
    let tree = tree::walk(file, root)?;
    let numeric = tree.datasets.iter().filter(|(_, dataset)| matches!(dataset.datatype, Datatype::Number(_)));
    let wanted = with_namesakes(wanted, numeric.map(|(path, _)| names::variable(path)));
    let refuse = |name: &str, problem: &str| Error::UnsupportedEncoding(format!("{name:?} {problem}"));
    if let Some((path, problem)) = tree.dead_ends.iter().find(|(path, _)| wanted(&names::variable(path))) {
        return Err(refuse(&names::variable(path), problem));
    }
    let mut dimensions = scales(file, &tree.datasets)?;
    let mut variables = Vec::new();
    for (path, dataset) in &tree.datasets {
        if !dataset.says(file, "NAME", BARE_DIMENSION)? {
            variables.push((names::variable(path), dataset));
        }
    }

    // Wanted variables go first, so that it is their anonymous axes that are called `dim_0`, `dim_1` ….
    let mut axes = vec![Vec::new(); variables.len()];
    for is_wanted in [true, false] {
        for ((name, dataset), axes) in variables.iter().zip(&mut axes) {
            if wanted(name) == is_wanted {
                *axes = dimensions.of(file, dataset)?;
            }
        }
    }

    let global = attributes::of(file, &Object::read(file, root)?)?;
    let mut marks = global.iter().chain(tree.datasets.iter().flat_map(|(_, dataset)| &dataset.attributes));
    let is_netcdf = variables.len() < tree.datasets.len() || marks.any(|it| NETCDF_MARKS.contains(&&*it.name));
    let attributes = attributes::shown(file, &global)?;
    let mut contents = Contents { dimensions: dimensions.all, attributes, ..Contents::default() };
    for ((name, dataset), dimensions) in variables.into_iter().zip(axes) {
        let attributes = attributes::shown(file, &dataset.attributes)?;
        let shape: Vec<usize> = dimensions.iter().map(|&at| contents.dimensions[at].1).collect();
        let number = match dataset.datatype {
            Datatype::Number(number) => number,
            Datatype::Exotic(kind) if wanted(&name) => {
                return Err(refuse(&name, &format!("holds {kind}, a type that is not read. Convert it to another.")));
            }
            _ => {
                contents.texts.extend(text::stored(file, dataset, &name, &dimensions, shape));
                contents.non_numeric.push((name, attributes));
                continue;
            }
        };
        let written = Some(dataset.shape.iter().map(|&len| len as usize).collect()).filter(|own| *own != shape);
        let has_scales = dataset.attribute("DIMENSION_LIST").is_some() || dataset.attribute("CLASS").is_some();
        let (file, dataset) = (Rc::clone(file), Rc::clone(dataset));
        let mapping = Mapping { file, dataset, name: name.clone(), shape, number, cell_bytes: number.size };
        let element = number.element();
        // A damaged fill is reported when the variable is mapped.
        let declared = || mapping.fill().map_or(0, |cell| bits(&cell, number.order));
        let fill = if is_netcdf { Fill::NetCdf } else { Fill::Hdf5 { cell: declared(), has_scales } };
        let layout = Box::new(move || mapping.layout());
        contents.variables.push(StoredVariable { name, dimensions, element, attributes, written, fill, layout });
    }
    Ok(contents)
}

/// The dimensions that the file's scales make.
fn scales(file: &File, datasets: &[(String, Rc<Dataset>)]) -> Result<Dimensions, Error> {
    let (mut scales, mut seen) = (Vec::new(), HashSet::new());
    for (path, dataset) in datasets {
        let is_scale = !dataset.shape.is_empty() && dataset.says(file, "CLASS", "DIMENSION_SCALE")?;
        if is_scale && seen.insert(dataset.object.address) {
            scales.push((dataset.integers(file, "_Netcdf4Dimid")?.first().copied(), path.as_str(), dataset));
        }
    }
    scales.sort_by_key(|(id, ..)| *id);
    let paths: Vec<&str> = scales.iter().map(|(_, path, _)| *path).collect();
    let root = datasets.iter().map(|(path, _)| path.as_str()).filter(|path| names::split(path).0.is_empty());
    let mut dimensions = Dimensions::default();
    for ((id, _, scale), name) in scales.into_iter().zip(names::dimensions(&paths, root)) {
        dimensions.add_scale(name, scale, id);
    }
    Ok(dimensions)
}
