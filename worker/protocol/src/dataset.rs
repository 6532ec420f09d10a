//! What a coordinator and its workers say to each other of the datasets that a job reads.

use arrayjob_io::Member;
use arrayjob_planner::Node;
use arrayjob_store::{BlockId, Catalogue};
use serde::{Deserialize, Serialize};

/// Picks a dataset's directory in a store.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct DatasetName {
    /// Its namespace.
    pub namespace: String,
    /// Its name.
    pub name: String,
}

/// Asks what a store has of a dataset.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct DatasetLookup {
    /// The dataset.
    pub dataset: DatasetName,
    /// The version whose catalogue is wanted, if any is.
    pub load: Option<u64>,
    /// The caller's build. Headers that another build has cached are of no use.
    pub build: u64,
}

/// The answer to [`DatasetLookup`].
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct DatasetContents {
    /// The name by which catalogues know the store.
    pub member: Option<String>,
    /// The versions that the store has, ascending.
    pub versions: Vec<u64>,
    /// The catalogue that was asked for.
    pub catalogue: Option<Catalogue>,
    /// If the catalogue was loaded, and this build can use them.
    pub headers: Option<Vec<u8>>,
}

/// The version of a dataset that a job reads. It is all that a worker needs, whether or not it has a store.
#[derive(Debug, Serialize, Deserialize)]
pub struct DatasetVersion {
    /// The dataset.
    pub dataset: DatasetName,
    /// The number of the version.
    pub version: u64,
    /// Each member's name, and its worker unless it is absent.
    pub members: Vec<(String, Option<Node>)>,
    /// Those that are staged.
    pub files: Vec<VersionFile>,
}

/// A file that lies in blocks.
#[derive(Debug, Serialize, Deserialize)]
pub struct VersionFile {
    /// Its path in the source.
    pub name: String,
    /// If it is a Zarr store.
    pub members: Option<Vec<Member>>,
    /// One more than there are blocks.
    pub edges: Vec<u64>,
    /// Its blocks, in order.
    pub blocks: Vec<VersionBlock>,
}

/// One block of such a file.
#[derive(Debug, Serialize, Deserialize)]
pub struct VersionBlock {
    /// What the block is stored under.
    pub id: BlockId,
    /// Indexes into [`DatasetVersion::members`].
    pub holders: Vec<usize>,
}

impl DatasetVersion {
    /// The workers of those of the members that are present.
    pub fn nodes(&self, members: &[usize]) -> impl Iterator<Item = Node> {
        members.iter().filter_map(|&member| self.members[member].1)
    }

    /// Some members, for a message.
    pub fn describe(&self, members: &[usize]) -> String {
        let describe = |&member: &usize| match &self.members[member] {
            (name, Some(_)) => name.clone(),
            (name, None) => format!("{name} (absent)"),
        };
        members.iter().map(describe).collect::<Vec<_>>().join(" and ")
    }
}

impl VersionFile {
    /// Its length in bytes.
    pub fn size(&self) -> u64 {
        self.edges.last().copied().unwrap_or(0)
    }
}
