//! One node's part of a dataset, as a job reads it.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use arrayjob_array::{Warning, WarningKind, Warnings};
use arrayjob_planner::Node;
use arrayjob_store::{Pin, Shelf};
use parking_lot::Mutex;

use super::peers::Peers;
use crate::messages::{Consult, Consultation, DatasetName, HEADERS_TAG, Shelved, ShelvedBlock};
use crate::{Failure, FailureKind, Roots};

/// What all of a dataset's files share on one worker.
pub(super) struct Holding {
    pub(super) shelved: Arc<Shelved>,
    pub(super) peers: Arc<Peers>,
    pub(super) shelf: Option<Shelf>,
    _pin: Option<Pin>,
    /// The nodes that did not answer. They are tried last.
    lost: Mutex<BTreeSet<Node>>,
    /// For each node, its first failure to give a block.
    warnings: Mutex<BTreeMap<Node, Warning>>,
}

impl Holding {
    pub(super) fn new(roots: &Roots, shelved: Arc<Shelved>, peers: Arc<Peers>) -> Self {
        let shelf = shelf(roots, &shelved.dataset).ok().flatten();
        let pin = pin(roots, &shelved.dataset, shelved.version);
        Self { shelved, peers, shelf, _pin: pin, lost: Mutex::default(), warnings: Mutex::default() }
    }

    pub(super) fn read(&self, block: &ShelvedBlock, offset: u64, into: &mut [u8]) -> Result<(), Failure> {
        let shelf = self.shelf.as_ref().ok_or_else(|| Failure::input("the dataset's store is not mounted"))?;
        shelf.read_block(block.id, offset, into).map_err(Failure::input)
    }

    /// Takes note that `node` failed to give a block of `file`.
    pub(super) fn note(&self, node: Node, file: &str, failure: &Failure) {
        if failure.kind == FailureKind::Interrupted {
            self.lost.lock().insert(node);
        }
        self.warnings.lock().entry(node).or_insert_with(|| {
            WarningKind::Replica.says(format!(
                "a block of {file} was read from a replica, since the copy on {} failed ({failure}). Refresh the \
                 dataset {:?} to restore it",
                self.peers.name(node),
                self.shelved.dataset.name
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
pub(crate) fn consult(roots: &Roots, Consult { dataset, load }: &Consult) -> Result<Consultation, Failure> {
    let Some(shelf) = shelf(roots, dataset)? else { return Ok(Consultation::default()) };
    let catalogue = load.map(|version| shelf.load(version)).transpose().map_err(Failure::input)?;
    Ok(Consultation {
        // A store that has lost its name serves no blocks, and the other replicas do.
        member: shelf.member().ok().flatten(),
        versions: shelf.versions().map_err(Failure::input)?,
        headers: catalogue.as_ref().and_then(|catalogue| shelf.headers(catalogue, HEADERS_TAG)),
        catalogue,
    })
}

/// Keeps a version from being collected, if it is under `roots`.
pub(crate) fn pin(roots: &Roots, dataset: &DatasetName, version: u64) -> Option<Pin> {
    shelf(roots, dataset).ok()??.pin(version).ok()
}

fn shelf(roots: &Roots, DatasetName { namespace, name }: &DatasetName) -> Result<Option<Shelf>, Failure> {
    roots.store(name).map(|root| Shelf::open(root, namespace, name)).transpose().map_err(Failure::query)
}
