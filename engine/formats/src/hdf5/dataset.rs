//! What is read of every dataset, whether or not its cells are wanted.

use arrayjob_array::{Attribute, Values};
use hdf5_reader::error::Result;
use hdf5_reader::messages::dataspace::{self, DataspaceType};
use hdf5_reader::messages::{MSG_DATASPACE, MSG_DATATYPE};

use super::attributes::{self, StoredAttribute};
use super::datatype::Datatype;
use super::file::{File, invalid};
use super::object::Object;

/// The greatest length of an axis that can grow without end.
pub(super) const UNLIMITED: u64 = u64::MAX;

pub(super) struct Dataset {
    pub(super) object: Object,
    pub(super) shape: Vec<u64>,
    /// The shape to which it may grow.
    pub(super) largest: Vec<u64>,
    /// [`Datatype::Other`] for a dataset that has no cell, not even a scalar's one.
    pub(super) datatype: Datatype,
    pub(super) attributes: Vec<StoredAttribute>,
}

impl Dataset {
    pub(super) fn new(file: &File, object: Object) -> Result<Self> {
        let flaw = |flaw| invalid(format!("the dataset at address {} has {flaw}", object.address));
        let space = object.parse(file, MSG_DATASPACE, dataspace::parse)?.ok_or_else(|| flaw("no shape"))?;
        let (datatype, _) = Datatype::parse(object.first(MSG_DATATYPE).ok_or_else(|| flaw("no type"))?)?;
        let datatype = if space.dataspace_type == DataspaceType::Null { Datatype::Other } else { datatype };
        let all_ones = UNLIMITED >> (64 - 8 * u32::from(file.lengths));
        let largest = space.max_dims.as_ref().unwrap_or(&space.dims).iter();
        let largest: Vec<u64> = largest.map(|&len| if len == all_ones { UNLIMITED } else { len }).collect();
        if space.dims.iter().zip(&largest).any(|(len, most)| len > most) {
            return Err(flaw("a shape beyond its own greatest"));
        }
        Ok(Self { attributes: attributes::of(file, &object)?, object, shape: space.dims, largest, datatype })
    }

    pub(super) fn attribute(&self, name: &str) -> Option<&StoredAttribute> {
        self.attributes.iter().find(|attribute| attribute.name == name)
    }

    /// Whether it has a text attribute of that name that starts so.
    pub(super) fn says(&self, file: &File, name: &str, start: &str) -> Result<bool> {
        Ok(matches!(self.value(file, name)?, Some(Attribute::Text(text)) if text.starts_with(start)))
    }

    /// The integers in the attribute of that name, if any.
    pub(super) fn integers(&self, file: &File, name: &str) -> Result<Vec<i64>> {
        Ok(match self.value(file, name)? {
            Some(Attribute::Numbers(_, Values::I64(integers))) => integers,
            _ => Vec::new(),
        })
    }

    fn value(&self, file: &File, name: &str) -> Result<Option<Attribute>> {
        self.attribute(name).map_or(Ok(None), |attribute| attribute.value(file))
    }
}
