//! NetCDF-4 and plain HDF5. `hdf5-reader` parses the metadata; it is never asked for cells.

mod attributes;
mod chunks;
mod dimensions;
mod file;
mod layout;
mod old_layout;

use std::rc::Rc;
use std::sync::Arc;

use arrayjob_array::{ByteOrder, ElementType};
use hdf5_reader::{Dataset, Datatype};

use self::file::File;
use crate::contents::{Contents, StoredVariable};
use crate::{ByteSource, ReadError};

/// What NetCDF-4 puts before the name of a variable that shares it with a dimension, yet is not its coordinate.
const NOT_A_COORDINATE: &str = "_nc4_non_coord_";

/// A dataset and its attributes, which the library would decode anew on each request.
struct Member {
    dataset: Dataset,
    attributes: Vec<hdf5_reader::Attribute>,
}

impl Member {
    fn name(&self) -> &str {
        self.dataset.name().strip_prefix(NOT_A_COORDINATE).unwrap_or(self.dataset.name())
    }

    fn shape(&self) -> Vec<usize> {
        self.dataset.shape().iter().map(|&len| len as usize).collect()
    }

    fn attribute(&self, name: &str) -> Option<&hdf5_reader::Attribute> {
        self.attributes.iter().find(|attribute| attribute.name == name)
    }
}

pub(crate) fn contents(source: &Arc<dyn ByteSource>) -> Result<Contents, ReadError> {
    let file = Rc::new(File::open(source)?);
    let root = file.parse(|| file.hdf5.root_group())?;
    let (groups, datasets) = file.parse(|| root.members())?;
    let member = |dataset: Dataset| Member { attributes: dataset.attributes(), dataset };
    let members: Vec<Member> = file.parse(|| Ok(datasets.into_iter().map(member).collect()))?;
    let (dimensions, axes) = file.parse(|| dimensions::resolve(&root, &members))?;
    let attributes = file.parse(|| Ok(attributes::convert(&root, &root.attributes()?)))?;

    let mut contents = Contents { dimensions, attributes, ..Contents::default() };
    if let Some(group) = groups.first() {
        let (name, group) = (source.name(), group.name());
        contents.warnings.push(format!("{name:?} has groups, such as {group:?}; only its root group is read"));
    }
    for (member, dimensions) in members.into_iter().zip(axes) {
        let (name, Some(dimensions)) = (member.name().to_owned(), dimensions) else { continue };
        let is_void = dimensions.is_empty() && member.dataset.num_elements().is_ok_and(|cells| cells == 0);
        let Some((element, byte_order)) = number_type(member.dataset.dtype()).filter(|_| !is_void) else {
            let attributes = file.parse(|| Ok(attributes::convert(&root, &member.attributes)));
            contents.non_numeric.push((name, attributes.unwrap_or_default()));
            continue;
        };
        let shape: Vec<usize> = dimensions.iter().map(|&at| contents.dimensions[at].1).collect();
        let written = Some(member.shape()).filter(|written| *written != shape);
        let attributes = file.parse(|| Ok(attributes::convert(&root, &member.attributes)))?;
        let file = Rc::clone(&file);
        let layout = Box::new(move || layout::map(&file, &member, &shape, element, byte_order));
        contents.variables.push(StoredVariable { name, dimensions, element, attributes, written, layout });
    }
    Ok(contents)
}

fn number_type(datatype: &Datatype) -> Option<(ElementType, ByteOrder)> {
    use ElementType::{F32, F64, I8, I16, I32, I64, U8, U16, U32, U64};
    let (candidates, size, order) = match datatype {
        Datatype::FixedPoint { size, signed: true, byte_order } => (&[I8, I16, I32, I64][..], size, byte_order),
        Datatype::FixedPoint { size, signed: false, byte_order } => (&[U8, U16, U32, U64][..], size, byte_order),
        Datatype::FloatingPoint { size, byte_order } => (&[F32, F64][..], size, byte_order),
        Datatype::Enum { base, .. } => return number_type(base),
        _ => return None,
    };
    let element = *candidates.iter().find(|element| element.size() == usize::from(*size))?;
    Some((element, if *order == hdf5_reader::ByteOrder::BigEndian { ByteOrder::Big } else { ByteOrder::Little }))
}

fn little_endian(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte))
}
