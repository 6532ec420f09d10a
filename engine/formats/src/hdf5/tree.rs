//! Walks a file's groups, and finds the paths to its datasets.

use std::collections::{HashMap, HashSet, VecDeque};
use std::rc::Rc;

use hdf5_reader::error::{Error, Result};
use hdf5_reader::messages::{MSG_DATA_LAYOUT, MSG_DATASPACE};

use super::dataset::Dataset;
use super::file::File;
use super::links::{self, Target};
use super::object::Object;

const MAX_LINKS: usize = 250_000;
/// This also limits how deeply groups nest.
const MAX_PATH_BYTES: usize = 4096;
/// How many soft links one path may pass through. This is HDF5's own limit, and what ends a ring of them.
const MAX_SOFT_LINKS: usize = 16;

const EXTERNAL: &str = "is a link to another file, which is not followed. Name that file as an input instead.";
const DANGLING: &str = "is a link that leads nowhere";

#[derive(Default)]
pub(super) struct Tree {
    /// Paths and what they name. Hard links come first, and of those the shallowest.
    pub(super) datasets: Vec<(String, Rc<Dataset>)>,
    /// Paths that are not followed, and why.
    pub(super) dead_ends: Vec<(String, &'static str)>,
}

/// Where each link leads, by its group's address and its name.
type Targets = HashMap<(u64, String), Target>;

/// A dataset has a path for each link to it, but a group is entered only once, so that no ring is followed.
pub(super) fn walk(file: &File, root: u64) -> Result<Tree> {
    let (mut tree, mut targets, mut indirect) = (Tree::default(), Targets::new(), Vec::new());
    let (mut datasets, mut groups) = (HashMap::new(), HashSet::new());
    let mut queue = VecDeque::from([(String::new(), root)]);
    while let Some((path, address)) = queue.pop_front() {
        if let Some(dataset) = datasets.get(&address) {
            tree.datasets.push((path, Rc::clone(dataset)));
            continue;
        }
        if groups.contains(&address) {
            continue;
        }
        let object = Object::read(file, address)?;
        if address != root && [MSG_DATASPACE, MSG_DATA_LAYOUT].iter().any(|&kind| object.first(kind).is_some()) {
            let dataset = Rc::new(Dataset::new(file, object)?);
            datasets.insert(address, Rc::clone(&dataset));
            tree.datasets.push((path, dataset));
            continue;
        }
        groups.insert(address);
        for link in links::of(file, &object)? {
            let path = format!("{path}/{}", link.name);
            if path.len() > MAX_PATH_BYTES {
                return Err(Error::ResourceLimit(format!("a path is longer than the limit of {MAX_PATH_BYTES} bytes")));
            }
            if targets.len() == MAX_LINKS {
                return Err(Error::ResourceLimit(format!("it has more objects than the limit of {MAX_LINKS}")));
            }
            file.count(path.len())?;
            match link.target {
                Target::Hard(address) => queue.push_back((path, address)),
                Target::Soft(_) | Target::External => indirect.push((path, address, link.name.clone())),
            }
            targets.insert((address, link.name), link.target);
        }
    }
    for (path, group, name) in indirect {
        match follow(&targets, root, group, &name) {
            Ok(address) => tree.datasets.extend(datasets.get(&address).map(|dataset| (path, Rc::clone(dataset)))),
            Err(reason) => tree.dead_ends.push((path, reason)),
        }
    }
    Ok(tree)
}

/// The address to which the link of that name in the group `at` leads.
fn follow<'a>(targets: &'a Targets, root: u64, mut at: u64, name: &'a str) -> std::result::Result<u64, &'static str> {
    let (mut steps, mut soft_links) = (vec![name], 0..MAX_SOFT_LINKS);
    while let Some(step) = steps.pop() {
        match targets.get(&(at, step.to_owned())).ok_or(DANGLING)? {
            Target::Hard(address) => at = *address,
            Target::External => return Err(EXTERNAL),
            Target::Soft(path) => {
                soft_links.next().filter(|_| path.len() <= MAX_PATH_BYTES).ok_or(DANGLING)?;
                at = if path.starts_with('/') { root } else { at };
                steps.extend(path.rsplit('/').filter(|step| !matches!(*step, "" | ".")));
            }
        }
    }
    Ok(at)
}
