//! Finds NetCDF's shared dimensions among HDF5's dimension scales, and names the axes that have none.

use std::collections::HashMap;

use hdf5_reader::error::Result;
use hdf5_reader::io::Cursor;

use super::dataset::{Dataset, UNLIMITED};
use super::file::File;

/// A file's dimensions: first its scales, then the anonymous ones.
#[derive(Default)]
pub(super) struct Dimensions {
    /// Names and lengths.
    pub(super) all: Vec<(String, usize)>,
    /// For each scale, whether it is as long as the longest of its variables.
    is_unlimited: Vec<bool>,
    by_name: HashMap<String, usize>,
    by_address: HashMap<u64, usize>,
    by_id: HashMap<i64, usize>,
}

impl Dimensions {
    /// `id` is the scale's number in NetCDF.
    pub(super) fn add_scale(&mut self, name: String, scale: &Dataset, id: Option<i64>) {
        let at = self.add(name, scale.shape[0] as usize);
        self.is_unlimited.push(scale.largest[0] == UNLIMITED);
        self.by_address.insert(scale.object.address, at);
        self.by_id.extend(id.map(|id| (id, at)));
    }

    /// The dimension of each axis. All scales must have been added.
    pub(super) fn of(&mut self, file: &File, dataset: &Dataset) -> Result<Vec<usize>> {
        let attached = attached_scales(file, dataset)?;
        // A scale cannot have scales attached, so one of several dimensions lists them by number.
        let ids = dataset.integers(file, "_Netcdf4Coordinates")?;
        let dimension = |(axis, &len): (usize, &u64)| {
            let own = self.by_address.get(&dataset.object.address).filter(|_| axis == 0);
            let attached = || self.by_address.get(attached.get(axis)?.as_ref()?);
            let (scale, len) = (own.or_else(attached).or_else(|| self.by_id.get(ids.get(axis)?)), len as usize);
            match scale.copied() {
                Some(at) if self.is_unlimited[at] => {
                    self.all[at].1 = self.all[at].1.max(len);
                    at
                }
                Some(at) if (len..=dataset.largest[axis] as usize).contains(&self.all[at].1) => at,
                // Plain HDF5 lets a scale of any length be attached.
                _ => self.anonymous(axis, len),
            }
        };
        Ok(dataset.shape.iter().enumerate().map(dimension).collect())
    }

    /// `dim_0`, `dim_1` …, with the length appended if that name is taken.
    fn anonymous(&mut self, axis: usize, len: usize) -> usize {
        let mut name = format!("dim_{axis}");
        while let Some(&at) = self.by_name.get(&name) {
            if at >= self.is_unlimited.len() && self.all[at].1 == len {
                return at;
            }
            name = format!("{name}_{len}");
        }
        self.add(name, len)
    }

    fn add(&mut self, name: String, len: usize) -> usize {
        self.by_name.insert(name.clone(), self.all.len());
        self.all.push((name, len));
        self.all.len() - 1
    }
}

/// For each axis, the address of the first scale that is attached to it.
fn attached_scales(file: &File, dataset: &Dataset) -> Result<Vec<Option<u64>>> {
    let Some(list) = dataset.attribute("DIMENSION_LIST") else { return Ok(Vec::new()) };
    let scales = list.sequences(file, file.offsets.into())?;
    Ok(scales.iter().map(|addresses| Cursor::new(addresses).read_offset(file.offsets).ok()).collect())
}
