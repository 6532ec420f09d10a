//! HDF5 attributes as NetCDF shows them.

use arrayjob_array::{Attribute, Attributes};
use hdf5_reader::group::Group;
use hdf5_reader::{Datatype, StringSize, VarLenKind};

use super::number_type;
use crate::contents::{numbers, text};

/// Those in which NetCDF-4 keeps its own structure.
const HIDDEN: [&str; 8] = [
    "CLASS",
    "NAME",
    "DIMENSION_LIST",
    "REFERENCE_LIST",
    "_Netcdf4Dimid",
    "_Netcdf4Coordinates",
    "_NCProperties",
    "_nc3_strict",
];

/// The attributes that are numbers or text.
pub(super) fn convert(root: &Group, attributes: &[hdf5_reader::Attribute]) -> Attributes {
    let shown = attributes.iter().filter(|attribute| !HIDDEN.contains(&attribute.name.as_str()));
    Attributes(shown.filter_map(|attribute| Some((attribute.name.clone(), value(root, attribute)?))).collect())
}

/// Several strings become one, with spaces between them as in CF's lists.
pub(super) fn value(root: &Group, attribute: &hdf5_reader::Attribute) -> Option<Attribute> {
    let bytes = &attribute.raw_data;
    let strings: Vec<String> = match (&attribute.decoded_strings, &attribute.datatype) {
        (Some(strings), _) => strings.clone(),
        (None, Datatype::String { size: StringSize::Fixed(1), .. }) => vec![text(bytes)],
        (None, Datatype::String { size: StringSize::Fixed(len), .. }) => {
            // Whatever follows a terminator is left over from the writer's memory.
            let terminated = |string: &[u8]| text(string.split(|&byte| byte == 0).next().unwrap_or_default());
            bytes.chunks((*len as usize).max(1)).map(terminated).collect()
        }
        // The library decodes only UTF-8, though it has already fetched the bytes of a lone string.
        (None, Datatype::VarLen { kind: VarLenKind::String, .. }) if attribute.shape.is_empty() => vec![text(bytes)],
        (None, Datatype::String { .. } | Datatype::VarLen { kind: VarLenKind::String, .. }) => {
            let fetch = |reference| Some(text(&root.resolve_vlen_reference_bytes(reference, 1).ok()?));
            references(root, attribute).map(fetch).collect::<Option<_>>()?
        }
        (None, other) => return number_type(other).map(|(element, order)| numbers(element, order, bytes)),
    };
    Some(Attribute::Text(strings.join(" ")))
}

/// Splits an attribute of a variable-length type into its references: each a length, a heap's address and an index.
pub(super) fn references<'a>(root: &Group, attribute: &'a hdf5_reader::Attribute) -> std::slice::ChunksExact<'a, u8> {
    attribute.raw_data.chunks_exact(4 + usize::from(root.offset_size()) + 4)
}
