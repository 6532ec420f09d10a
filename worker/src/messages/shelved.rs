//! What a coordinator and its workers say to each other of the datasets that a job reads.

use arrayjob_io::Member;
use arrayjob_planner::Node;
use arrayjob_store::{BlockId, Catalogue};
use serde::{Deserialize, Serialize};

/// Marks the cached headers in a store. It differs between builds that might parse or encode a header differently.
pub(crate) const HEADERS_TAG: u64 = include!(concat!(env!("OUT_DIR"), "/headers_tag"));

/// Picks a dataset's directory in a store.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct DatasetName {
    pub(crate) namespace: String,
    pub(crate) name: String,
}

/// Asks what a store has of a dataset.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Consult {
    pub(crate) dataset: DatasetName,
    /// The version whose catalogue is wanted, if any is.
    pub(crate) load: Option<u64>,
}

/// The answer to [`Consult`].
#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct Consultation {
    /// The name by which catalogues know the store.
    pub(crate) member: Option<String>,
    pub(crate) versions: Vec<u64>,
    pub(crate) catalogue: Option<Catalogue>,
    /// If the catalogue was loaded, and this build can use them.
    pub(crate) headers: Option<Vec<u8>>,
}

/// The version of a dataset that a job reads. It is all that a worker needs, whether or not it has a store.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Shelved {
    pub(crate) dataset: DatasetName,
    pub(crate) version: u64,
    /// Each member's name, and its worker unless it is absent.
    pub(crate) members: Vec<(String, Option<Node>)>,
    /// Those that are staged.
    pub(crate) files: Vec<ShelvedFile>,
}

/// A file that lies in blocks.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct ShelvedFile {
    pub(crate) name: String,
    /// If it is a Zarr store.
    pub(crate) members: Option<Vec<Member>>,
    /// One more than there are blocks.
    pub(crate) edges: Vec<u64>,
    pub(crate) blocks: Vec<ShelvedBlock>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct ShelvedBlock {
    pub(crate) id: BlockId,
    /// Indexes into [`Shelved::members`].
    pub(crate) holders: Vec<usize>,
}

impl Shelved {
    /// The workers of those of the members that are present.
    pub(crate) fn nodes(&self, members: &[usize]) -> impl Iterator<Item = Node> {
        members.iter().filter_map(|&member| self.members[member].1)
    }

    /// Some members, for a message.
    pub(crate) fn describe(&self, members: &[usize]) -> String {
        let describe = |&member: &usize| match &self.members[member] {
            (name, Some(_)) => name.clone(),
            (name, None) => format!("{name} (absent)"),
        };
        members.iter().map(describe).collect::<Vec<_>>().join(" and ")
    }
}

impl ShelvedFile {
    pub(crate) fn size(&self) -> u64 {
        self.edges.last().copied().unwrap_or(0)
    }
}
