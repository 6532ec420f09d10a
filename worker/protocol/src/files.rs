//! The files of a job, and the workers that hold them.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use arrayjob_array::Table;
use arrayjob_formats::Header;
use arrayjob_io::Member;
use arrayjob_planner::physical::Resources;
use arrayjob_planner::{BlockLocations, Node, Site};
use arrayjob_query::Wanted;
use arrayjob_store::Change;
use serde::{Deserialize, Serialize};

use crate::{DatasetVersion, footprint};

/// What a worker is told first of a job.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct ListRequest {
    /// Where to look for each table.
    pub searches: Vec<Search>,
    /// The most bytes that it may have on its scratch disk.
    pub spill_limit: Option<u64>,
    /// The tables that are datasets.
    pub datasets: Vec<(usize, Arc<DatasetVersion>)>,
    /// Which of the `peers` it is.
    pub node: Node,
    /// All the workers of the job.
    pub peers: Vec<Peer>,
}

/// Workers that have been started for another's sake.
pub type Introduction = Vec<(Node, Peer)>;

/// Where to look for one table's files.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Search {
    /// The input's name, which picks the worker's roots.
    pub input: String,
    /// Paths or URLs, with wildcards.
    pub patterns: Vec<String>,
    /// The variables that will be read. On a web server, the chunks of the others are not looked for.
    pub wanted: Wanted,
}

/// A worker's answer to a [`ListRequest`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Listing {
    /// What the worker may use.
    pub resources: Resources,
    /// The files that it found of each table.
    pub tables: Vec<Vec<Found>>,
}

/// A file that a worker can read.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Found {
    /// Its path or URL.
    pub name: String,
    /// What it was when it was listed.
    pub identity: FileIdentity,
    /// The last change to its inode.
    pub change: InodeChange,
    /// Whether every user of its machine may read it.
    pub is_public: bool,
    /// Which of the search's patterns match it.
    pub patterns: Vec<usize>,
    /// Every worker that finds it finds the very same file, not a replica.
    pub shared: bool,
}

/// Tells a file from others, and from what it was before a change, across mounts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FileIdentity {
    /// Its inode, or a hash of an object's name.
    pub inode: u64,
    /// Its length in bytes.
    pub size: u64,
    /// Seconds and nanoseconds.
    pub modified: (i64, i64),
}

/// The last change to a file's inode. It shows a rewrite that keeps the [`FileIdentity`], as `cp -p` does, but also a mere
/// `chmod`. An object has the default.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct InodeChange {
    /// Of the time, or of each Zarr member's own identity and change time.
    pub digest: u64,
    /// Seconds and nanoseconds. For a Zarr store, the latest of its members'.
    pub time: (i64, i64),
}

impl InodeChange {
    /// Whether a catalogue that recorded this of the file has seen the change.
    pub fn is_known(self, recorded: Change) -> bool {
        match recorded {
            Change::Digest(digest) => digest == self.digest,
            Change::NoneAfter(time) => self.time <= time,
        }
    }
}

/// A listed file: its table and its name.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct FileKey {
    /// The number of its table.
    pub table: usize,
    /// Its path or URL.
    pub name: String,
}

impl FileKey {
    /// What messages call such a file.
    pub const RESULT: &str = "the result of a sub-query";

    /// The file in which a worker keeps its part of a sub-query's result.
    pub fn of_result(table: usize) -> Self {
        Self { table, name: Self::RESULT.to_owned() }
    }
}

/// Asks for the headers of some files.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Describe {
    /// The files.
    pub files: Vec<FileKey>,
    /// The variables whose layouts are needed.
    pub wanted: Wanted,
    /// The memory that is left for them.
    pub room: usize,
}

/// The answer to [`Describe`] for one file.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Description {
    /// What it costs in memory.
    pub bytes: usize,
    /// There is none once the room has run out.
    pub header: Option<Header>,
    /// The size of its largest encoded chunk.
    pub chunk_bytes: usize,
}

impl Description {
    /// Counts a header among those that have `taken` some of the `room`.
    pub fn within(room: usize, taken: &AtomicUsize, header: Header) -> Self {
        let bytes = footprint::of_file(&header.table);
        let (chunk_bytes, fits) =
            (largest_chunk(&header.table), taken.fetch_add(bytes, Ordering::Relaxed) + bytes <= room);
        Self { bytes, header: fits.then_some(header), chunk_bytes }
    }
}

fn largest_chunk(table: &Table) -> usize {
    let chunks = table.variables.iter().flat_map(|variable| {
        let pieces = variable.mosaic.iter().flat_map(|mosaic| &mosaic.pieces);
        let chunks = pieces.filter_map(|piece| piece.layout.encoded_chunk());
        chunks.map(|chunk| chunk.iter().copied().fold(variable.element.data_type().size(), usize::saturating_mul))
    });
    chunks.max().unwrap_or(0)
}

/// A header with every variable, and the members if it is of a Zarr store.
pub type Inspection = (Header, Option<Vec<Member>>);

/// Asks for some bytes of a file.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Fetch {
    /// The file.
    pub file: FileKey,
    /// The first byte.
    pub offset: u64,
    /// How many bytes.
    pub len: usize,
}

/// A file and the nodes that hold it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PlacedFile {
    /// Which file it is.
    pub key: FileKey,
    /// Its length in bytes.
    pub size: u64,
    /// The nodes that hold its bytes.
    pub holders: BlockLocations,
}

/// How workers reach each other.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Peer {
    /// Its node's name.
    pub node: String,
    /// Empty for a worker that has not been started, and for one in the coordinator's process, which has no peers.
    pub address: String,
    /// Where its node stands.
    pub site: Site,
}
