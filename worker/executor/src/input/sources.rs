//! Opens a stage's files, wherever they are: on this node's disk, in an object store, or with another worker.

use std::collections::HashMap;
use std::io;
use std::ops::Range;
use std::sync::Arc;

use arrayjob_array::url::is_url;
use arrayjob_io::{ByteSource, ReadError, Request};
use arrayjob_planner::physical::Budget;
use arrayjob_planner::{BlockLocations, Node};
use arrayjob_protocol::{AttemptPlan, Failure, Fetch, FileKey, Orders, PlacedFile};
use parking_lot::Mutex;

use crate::files::{Files, Peers, StagedFile};

/// What one thread reads ahead at most. Over round trips of 30 ms that is 1 GB/s, which is more than it can decode.
const MOST_READ_AHEAD_BYTES: usize = 32 << 20;

/// A stage's files, as one node reaches them.
pub(super) struct Sources {
    /// For each thread.
    pub(super) read_ahead_bytes: u64,
    pub(super) files: Arc<Files>,
    plan: Arc<AttemptPlan>,
    node: Node,
    any_is_distant: bool,
    /// By table and file.
    is_distant: Vec<Vec<bool>>,
    /// By table and file. What was read ahead is found again by its source's address.
    remote: Mutex<HashMap<(usize, usize), Arc<RemoteFile>>>,
}

impl Sources {
    pub(super) fn new(orders: &Orders, files: Arc<Files>, budget: Budget) -> Self {
        let (plan, node) = (orders.plan.clone(), orders.node);
        files.peers.follow(&plan.peers);
        let of_table = |files: &Vec<PlacedFile>| files.iter().map(|file| is_distant(file, node)).collect();
        let is_distant: Vec<Vec<bool>> = plan.files.iter().map(of_table).collect();
        Self {
            read_ahead_bytes: (budget.most_read_ahead_bytes() / budget.resources.threads).min(MOST_READ_AHEAD_BYTES)
                as u64,
            any_is_distant: is_distant.iter().flatten().any(|&is_distant| is_distant),
            is_distant,
            remote: Mutex::default(),
            plan,
            node,
            files,
        }
    }

    pub(super) fn any_is_distant(&self) -> bool {
        self.any_is_distant
    }

    /// Whether a table is the result of an earlier stage, and not the user's.
    pub(super) fn is_result(&self, table: usize) -> bool {
        table >= self.plan.sources
    }

    pub(super) fn open(&self, table: usize, file: usize) -> Result<Opened, Failure> {
        let placed = &self.plan.files[table][file];
        if let Some(staged) = self.files.staged(&placed.key) {
            return Ok(Opened::Staged(staged.clone()));
        }
        if placed.holders.is_whole_on(self.node) {
            return self.files.open(&placed.key).map(Opened::Whole);
        }
        let reach = || {
            let (key, peers) = (placed.key.clone(), self.files.peers.clone());
            Arc::new(RemoteFile {
                holder: peers.nearest(placed.holders.holders_at(0))[0],
                key,
                size: placed.size,
                peers,
            })
        };
        Ok(Opened::Whole(self.remote.lock().entry((table, file)).or_insert_with(reach).clone()))
    }

    /// Whether any of the file is elsewhere.
    pub(super) fn is_distant(&self, table: usize, file: usize) -> bool {
        self.is_distant[table][file]
    }

    /// The file, unless all of it is on this node.
    pub(super) fn distant(&self, table: usize, file: usize) -> Result<Option<Arc<dyn ByteSource>>, Failure> {
        self.is_distant(table, file).then(|| self.open(table, file).map(Opened::into_source)).transpose()
    }
}

pub(crate) fn is_distant(file: &PlacedFile, node: Node) -> bool {
    let is_in_object_store = matches!(file.holders, BlockLocations::Whole(_)) && is_url(&file.key.name);
    is_in_object_store || !file.holders.is_whole_on(node)
}

/// A file that a thread can read.
pub(super) enum Opened {
    /// All of it is in one place.
    Whole(Arc<dyn ByteSource>),
    Staged(Arc<StagedFile>),
}

impl Opened {
    fn into_source(self) -> Arc<dyn ByteSource> {
        match self {
            Self::Whole(source) => source,
            Self::Staged(file) => file,
        }
    }
}

struct RemoteFile {
    key: FileKey,
    size: u64,
    holder: Node,
    peers: Arc<Peers>,
}

impl ByteSource for RemoteFile {
    fn name(&self) -> &str {
        &self.key.name
    }

    fn size(&self) -> u64 {
        self.size
    }

    fn read_at(&self, offset: u64, into: &mut [u8]) -> Result<(), ReadError> {
        Request::read(self, offset, into)
    }

    fn is_distant(&self) -> bool {
        true
    }

    fn request(&self, range: Range<u64>) -> Option<Request> {
        let fetch = Fetch { file: self.key.clone(), offset: range.start, len: (range.end - range.start) as usize };
        let (peers, holder) = (self.peers.clone(), self.holder);
        Some(Request::start(async move {
            let fetched = peers.fetch(holder, &fetch).await;
            fetched.map_err(|failure| ReadError::Io { name: fetch.file.name, source: io::Error::other(failure) })
        }))
    }

    /// A round trip within a cluster takes about as long as sending this much.
    fn negligible_gap(&self) -> u64 {
        64 << 10
    }
}
