//! A dimension whose coordinate is text, across all files.

use std::collections::HashMap;

use arrayjob_array::{Coordinate, Dimension};

use super::{Held, MergeError};

/// The joined dimension, and where each file starts on it. Some file must have labels.
///
/// Files with the same labels in the same order share their positions, and those with none in common follow each
/// other. Along a dimension that `is_stacked` all do, and it keeps its labels only if every file has them.
pub(super) fn join(holders: &[Held<Dimension>], is_stacked: bool) -> Result<(Dimension, Vec<usize>), MergeError> {
    let first = *holders.iter().find(|holder| holder.item.labels().is_some()).expect("some file has labels");
    let name = &first.item.name;
    let differ = |a: Held<Dimension>, b| MergeError::Labels { dimension: name.clone(), files: a.and(b) };
    let (mut all, mut starts, mut len) = (Vec::new(), Vec::new(), 0usize);
    // The first file that has each label.
    let mut owners: HashMap<&String, usize> = HashMap::new();
    for (at, &holder) in holders.iter().enumerate() {
        let labels = match holder.item.labels() {
            Some(labels) => labels,
            None if holder.item.len == 0 || (is_stacked && holder.item.coordinate.is_none()) => &[],
            None => return Err(differ(first, holder)),
        };
        match labels.iter().find_map(|label| owners.get(label)).filter(|_| !is_stacked) {
            Some(&owner) if holders[owner].item.labels() == Some(labels) => starts.push(starts[owner]),
            Some(&owner) => return Err(differ(holders[owner], holder)),
            None => {
                owners.extend(labels.iter().map(|label| (label, at)));
                all.extend_from_slice(labels);
                starts.push(len);
                len = len.saturating_add(holder.item.len);
            }
        }
    }
    let described = first.item.coordinate.as_ref().filter(|_| all.len() == len);
    let coordinate = described.map(|first| Coordinate::labelled(all, first.attributes.clone()));
    Ok((Dimension { name: name.clone(), len, coordinate }, starts))
}
