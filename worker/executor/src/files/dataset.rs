//! One node's part of a dataset, as a job reads it.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use arrayjob_array::{Warning, WarningKind, Warnings};
use arrayjob_planner::Node;
use arrayjob_protocol::{DatasetContents, DatasetLookup, DatasetName, DatasetVersion, Failure, VersionBlock};
use arrayjob_store::{Pin, Shelf};
use parking_lot::Mutex;

use super::peers::Peers;
use super::roots::Roots;

/// What all of a dataset's files share on one worker.
pub(super) struct LocalDataset {
    pub(super) stored: Arc<DatasetVersion>,
    pub(super) peers: Arc<Peers>,
    pub(super) shelf: Option<Shelf>,
    _pin: Option<Pin>,
    /// The nodes that did not answer. They are tried last.
    lost: Mutex<BTreeSet<Node>>,
    /// For each node, its first failure to give a block.
    warnings: Mutex<BTreeMap<Node, Warning>>,
}

impl LocalDataset {
    pub(super) fn new(roots: &Roots, stored: Arc<DatasetVersion>, peers: Arc<Peers>) -> Self {
        let shelf = shelf(roots, &stored.dataset).ok().flatten();
        let pin = pin(roots, &stored.dataset, stored.version);
        Self { stored, peers, shelf, _pin: pin, lost: Mutex::default(), warnings: Mutex::default() }
    }

    pub(super) fn read(&self, block: &VersionBlock, offset: u64, into: &mut [u8]) -> Result<(), Failure> {
        let shelf = self.shelf.as_ref().ok_or_else(|| Failure::input("the dataset's store is not mounted"))?;
        shelf.read_block(block.id, offset, into).map_err(Failure::input)
    }

    /// Takes note that `node` failed to give a block of `file`.
    pub(super) fn note(&self, node: Node, file: &str, failure: &Failure) {
        if failure.is_interruption() {
            self.lost.lock().insert(node);
        }
        self.warnings.lock().entry(node).or_insert_with(|| {
            WarningKind::Replica.says(format!(
                "a block of {file} was read from a replica, since the copy on {} failed ({failure}). Refresh the \
                 dataset {:?} to restore it",
                self.peers.name(node),
                self.stored.dataset.name
            ))
        });
    }

    pub(super) fn is_lost(&self, node: Node) -> bool {
        self.lost.lock().contains(&node)
    }

    pub(super) fn warnings(&self) -> Warnings {
        self.warnings.lock().values().cloned().collect()
    }
}

/// What the store under `roots` has of a dataset.
pub fn look_up(
    roots: &Roots,
    DatasetLookup { dataset, load, build }: &DatasetLookup,
) -> Result<DatasetContents, Failure> {
    let Some(shelf) = shelf(roots, dataset)? else { return Ok(DatasetContents::default()) };
    let catalogue = load.map(|version| shelf.load(version)).transpose().map_err(Failure::input)?;
    Ok(DatasetContents {
        // A store that has lost its name serves no blocks, and the other replicas do.
        member: shelf.member().ok().flatten(),
        versions: shelf.versions().map_err(Failure::input)?,
        headers: catalogue.as_ref().and_then(|catalogue| shelf.headers(catalogue, *build)),
        catalogue,
    })
}

/// Keeps a version from being collected, if it is under `roots`.
pub fn pin(roots: &Roots, dataset: &DatasetName, version: u64) -> Option<Pin> {
    shelf(roots, dataset).ok()??.pin(version).ok()
}

fn shelf(roots: &Roots, DatasetName { namespace, name }: &DatasetName) -> Result<Option<Shelf>, Failure> {
    roots.store(name).map(|root| Shelf::open(root, namespace, name)).transpose().map_err(Failure::query)
}
