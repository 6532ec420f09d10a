//! A dimension whose coordinate is text, across all files.

use std::collections::{HashMap, HashSet};

use arrayjob_array::{Coordinate, Dimension, Positions};

use super::{Held, MergeError};

/// The joined dimension, and where each file's positions lie on it. Some file must have labels.
///
/// Positions with one label are one position, and labels come in the order in which they first occur. Along a
/// dimension that `is_stacked` the files follow each other, and it keeps its labels only if every file has them.
pub(super) fn join(holders: &[Held<Dimension>], is_stacked: bool) -> Result<(Dimension, Vec<Positions>), MergeError> {
    let first = *holders.iter().find(|holder| holder.item.labels().is_some()).expect("some file has labels");
    let name = &first.item.name;
    let differ = |a: Held<Dimension>, b| MergeError::Labels { dimension: name.clone(), files: a.and(b) };
    let (mut all, mut places, mut len) = (Vec::new(), Vec::<Positions>::new(), 0usize);
    // The first file that has each label, and its position.
    let mut owners: HashMap<&String, (usize, usize)> = HashMap::new();
    let mut has_repeats = false;
    for (at, &holder) in holders.iter().enumerate() {
        let labels = match holder.item.labels() {
            Some(labels) => labels,
            None if holder.item.len == 0 || (is_stacked && holder.item.coordinate.is_none()) => &[],
            None => return Err(differ(first, holder)),
        };
        let owner = labels.iter().find_map(|label| owners.get(label)).filter(|_| !is_stacked).map(|it| it.0);
        if let Some(owner) = owner.filter(|&owner| holders[owner].item.labels() == Some(labels)) {
            places.push(places[owner].clone());
            continue;
        }
        has_repeats |= labels.iter().collect::<HashSet<_>>().len() < labels.len();
        match owner {
            Some(owner) if has_repeats => return Err(differ(holders[owner], holder)),
            Some(_) => {
                let place = |label| {
                    let add = || {
                        all.push(String::clone(label));
                        len += 1;
                        (at, len - 1)
                    };
                    owners.entry(label).or_insert_with(add).1
                };
                places.push(labels.iter().map(place).collect());
            }
            None => {
                owners.extend(labels.iter().zip(len..).map(|(label, position)| (label, (at, position))));
                all.extend_from_slice(labels);
                let start = len;
                len = len.saturating_add(holder.item.len);
                places.push((start..len).into());
            }
        }
    }
    let described = first.item.coordinate.as_ref().filter(|_| all.len() == len);
    let coordinate = described.map(|first| Coordinate::labelled(all, first.attributes.clone()));
    Ok((Dimension { name: name.clone(), len, coordinate }, places))
}
