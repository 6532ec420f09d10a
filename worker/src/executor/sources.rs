//! Opens a stage's files, wherever they are: on this node's disk, or through the worker that has them.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::io;
use std::sync::Arc;

use arrayjob_formats::{ByteSource, ReadError};
use arrayjob_planner::Node;
use arrayjob_protocol::execution_client::ExecutionClient;
use parking_lot::Mutex;
use tokio::runtime::Handle;
use tonic::transport::Channel;

use crate::Failure;
use crate::link::peer_client;
use crate::messages::{Fetch, FileKey, StagePlan, encode};
use crate::node::Files;

/// A stage's files, as one node reaches them.
pub(super) struct Sources {
    plan: Arc<StagePlan>,
    node: Node,
    files: Arc<Files>,
    runtime: Handle,
    clients: Mutex<HashMap<Node, ExecutionClient<Channel>>>,
}

/// An open file.
pub(super) struct Source {
    pub(super) bytes: Arc<dyn ByteSource>,
    pub(super) is_remote: bool,
}

impl Sources {
    pub(super) fn new(plan: Arc<StagePlan>, node: Node, files: Arc<Files>) -> Self {
        Self { plan, node, files, runtime: Handle::current(), clients: Mutex::default() }
    }

    pub(super) fn open(&self, table: usize, file: usize) -> Result<Source, Failure> {
        let file = &self.plan.files[table][file];
        if file.holders.contains(&self.node) {
            return Ok(Source { bytes: self.files.open(&file.key)?, is_remote: false });
        }
        let holder = file.holders[self.node % file.holders.len()];
        let peer = &self.plan.peers[holder];
        let client = match self.clients.lock().entry(holder) {
            Entry::Occupied(entry) => entry.get().clone(),
            Entry::Vacant(entry) => entry.insert(peer_client(peer)?).clone(),
        };
        let (key, node, runtime) = (file.key.clone(), peer.node.clone(), self.runtime.clone());
        Ok(Source { bytes: Arc::new(RemoteFile { key, size: file.size, node, client, runtime }), is_remote: true })
    }

    pub(super) fn check_unchanged(&self) -> Result<(), Failure> {
        self.files.check_unchanged()
    }
}

/// What a failed read means for the job. A remote file carries its worker's failure inside the I/O error.
pub(super) fn read_failure(error: ReadError) -> Failure {
    match &error {
        ReadError::Io { source, .. } => source.get_ref().and_then(|inner| inner.downcast_ref::<Failure>()).cloned(),
        _ => None,
    }
    .unwrap_or_else(|| Failure::input(error))
}

struct RemoteFile {
    key: FileKey,
    size: u64,
    node: String,
    client: ExecutionClient<Channel>,
    runtime: Handle,
}

impl ByteSource for RemoteFile {
    fn name(&self) -> &str {
        &self.key.name
    }

    fn size(&self) -> u64 {
        self.size
    }

    fn read_at(&self, offset: u64, into: &mut [u8]) -> Result<(), ReadError> {
        let request = encode(&Fetch { file: self.key.clone(), offset, len: into.len() });
        let failure = match self.runtime.block_on(self.client.clone().fetch(request)) {
            Ok(reply) if reply.get_ref().body.len() == into.len() => {
                into.copy_from_slice(&reply.get_ref().body);
                return Ok(());
            }
            Ok(_) => Failure::interrupted(format!("{} sent too few bytes of {}", self.node, self.key.name)),
            Err(status) => Failure::from_status(&self.node, &status),
        };
        Err(ReadError::Io { name: self.key.name.clone(), source: io::Error::other(failure) })
    }

    /// A round trip within a cluster takes about as long as sending this much.
    fn negligible_gap(&self) -> u64 {
        64 << 10
    }
}
