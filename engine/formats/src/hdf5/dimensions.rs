//! Finds NetCDF's shared dimensions among HDF5's dimension scales, and names the axes that have none.

use std::collections::HashMap;

use arrayjob_array::Attribute;
use hdf5_reader::error::Error;
use hdf5_reader::group::Group;

use super::{Member, attributes, little_endian};

/// How the `NAME` of a scale starts if it has no values.
const BARE_DIMENSION: &str = "This is a netCDF dimension but not a netCDF variable";

/// For each member its dimensions, or `None` if it is no variable.
type Axes = Vec<Option<Vec<usize>>>;

/// The dimensions' names and lengths, and which of them each member has.
pub(super) fn resolve(root: &Group, members: &[Member]) -> Result<(Vec<(String, usize)>, Axes), Error> {
    let says = |member: &Member, name, start| matches!(value(root, member, name), Some(Attribute::Text(text)) if text.starts_with(start));
    let is_scale = |member: &&Member| member.dataset.ndim() > 0 && says(member, "CLASS", "DIMENSION_SCALE");
    let mut scales: Vec<&Member> = members.iter().filter(is_scale).collect();
    let id = |scale: &Member| integers(root, scale, "_Netcdf4Dimid").first().copied();
    scales.sort_by_cached_key(|scale| id(scale));
    let by_address: HashMap<u64, usize> = scales.iter().map(|scale| scale.dataset.address()).zip(0..).collect();
    let by_id: HashMap<i64, usize> = scales.iter().zip(0..).filter_map(|(scale, at)| Some((id(scale)?, at))).collect();

    let mut dimensions: Vec<_> = scales.iter().map(|scale| (scale.name().to_owned(), scale.shape()[0])).collect();
    let mut axes = Vec::new();
    for member in members {
        if says(member, "NAME", BARE_DIMENSION) {
            axes.push(None);
            continue;
        }
        let (own, attached) = (by_address.get(&member.dataset.address()), attached_scales(root, member)?);
        // A scale cannot have scales attached, so one of several dimensions lists them by number.
        let ids = integers(root, member, "_Netcdf4Coordinates");
        let dimension = |(axis, len): (usize, usize)| {
            let attached = || by_address.get(attached.get(axis)?.as_ref()?);
            let shared = own.filter(|_| axis == 0).or_else(attached).or_else(|| by_id.get(ids.get(axis)?));
            let Some(&at) = shared else { return anonymous(&mut dimensions, scales.len(), axis, len) };
            // An unlimited dimension is as long as the longest of its variables.
            if scales[at].dataset.max_dims().and_then(<[u64]>::first) == Some(&u64::MAX) {
                dimensions[at].1 = dimensions[at].1.max(len);
            }
            at
        };
        axes.push(Some(member.shape().into_iter().enumerate().map(dimension).collect()));
    }
    Ok((dimensions, axes))
}

/// `dim_0`, `dim_1` …, with the length appended if that name is taken. The first `scales` dimensions are not for sharing.
fn anonymous(dimensions: &mut Vec<(String, usize)>, scales: usize, axis: usize, len: usize) -> usize {
    let mut name = format!("dim_{axis}");
    while let Some(at) = dimensions.iter().position(|(taken, _)| *taken == name) {
        if at >= scales && dimensions[at].1 == len {
            return at;
        }
        name = format!("{name}_{len}");
    }
    dimensions.push((name, len));
    dimensions.len() - 1
}

/// For each axis, the address of the first scale that is attached to it.
fn attached_scales(root: &Group, member: &Member) -> Result<Vec<Option<u64>>, Error> {
    let Some(list) = member.attribute("DIMENSION_LIST") else { return Ok(Vec::new()) };
    let size = usize::from(root.offset_size());
    let first = |reference| Ok(root.resolve_vlen_reference_bytes(reference, size)?.get(..size).map(little_endian));
    attributes::references(root, list).map(first).collect()
}

fn value(root: &Group, member: &Member, name: &str) -> Option<Attribute> {
    attributes::value(root, member.attribute(name)?)
}

fn integers(root: &Group, member: &Member, name: &str) -> Vec<i64> {
    match value(root, member, name) {
        Some(Attribute::Numbers(_, arrayjob_array::Values::I64(integers))) => integers,
        _ => Vec::new(),
    }
}
