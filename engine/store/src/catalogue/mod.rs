//! One version of a dataset: its files, and which nodes have their bytes.
//!
//! These types are the stored format. A new field needs `#[serde(default)]`, and any other change a new format.

mod check;
mod file;
mod id;
mod options;

use arrayjob_array::ReadOptions;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::{Xxh3, xxh3_64};

pub use self::file::{Block, Blocks, CataloguedFile, Change, Content, Identity, Original, Sighting};
pub use self::id::{BlockId, SourceKey};

/// The same on every member.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Catalogue {
    /// Counts from 1.
    pub version: u64,
    /// Of the ArrayDataset, on a cluster. It tells this dataset from an earlier one of the same name.
    pub uid: Option<String>,
    /// Differs between specs that give different versions.
    pub spec_digest: String,
    /// The source's volume, or its claims.
    #[serde(default)]
    pub places: Vec<String>,
    /// Whether every user could read all of the source. If not, only its owner may read the store.
    #[serde(default)]
    pub is_public: bool,
    /// How the files make one table.
    #[serde(with = "options")]
    pub options: ReadOptions,
    /// None if the files stay where they are.
    pub placement: Option<Placement>,
    /// The nodes, which holders count from 0.
    pub members: Vec<Member>,
    /// The source's files and Zarr stores.
    pub files: Vec<CataloguedFile>,
}

/// How files were cut into blocks and spread.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Placement {
    /// As a manifest names it.
    pub policy: String,
    /// Steps of the outermost dimension in a record, if the user chose.
    pub record_steps: Option<u64>,
    /// In bytes.
    pub block_size: u64,
    /// How many copies of a block there should be.
    pub replicas: usize,
}

/// A disk or a claim that holds a part of the dataset.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Member {
    /// What its own [`Shelf::member`](crate::Shelf::member) says, whichever node it is on now.
    pub name: String,
    /// Its node's zone.
    pub zone: Option<String>,
    /// Its node's region.
    pub region: Option<String>,
}

impl Catalogue {
    /// The index of the member of that name.
    pub fn member(&self, name: &str) -> Option<usize> {
        self.members.iter().position(|member| member.name == name)
    }

    /// A digest of what makes it a version. It leaves out what a refresh only observes, such as change times.
    pub fn digest(&self) -> u64 {
        let mut bare = Self { places: Vec::new(), is_public: false, ..self.clone() };
        for file in &mut bare.files {
            file.seen = Sighting::default();
            file.set_change(Change::default());
        }
        xxh3_64(&json(&bare))
    }

    /// The blocks of all the files, in order.
    pub fn blocks(&self) -> impl Iterator<Item = Block<'_>> {
        self.files.iter().flat_map(CataloguedFile::blocks)
    }

    /// Ties cached headers to the files and options that they were parsed from, and to the caller's `tag`.
    pub(crate) fn headers_key(&self, tag: u64) -> [u8; 16] {
        let mut hasher = Xxh3::with_seed(tag);
        self.files.iter().for_each(|file| hasher.update(&file.key().0));
        hasher.update(&json(&options::Stored::from(&self.options)));
        hasher.digest128().to_be_bytes()
    }
}

pub(crate) fn json(value: &impl Serialize) -> Vec<u8> {
    serde_json::to_vec(value).expect("a catalogue has no maps, so it is always JSON")
}
