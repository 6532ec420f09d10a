//! A worker: the files that one node can read, and the stage that it is running.

mod file;
mod files;
mod holding;
pub(crate) mod indexes;
mod peers;
mod roots;
mod scratch;
mod staged;

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use arrayjob_array::url::is_url;
use arrayjob_array::{ResultBlock, Values, Warnings};
use arrayjob_formats::{Probe, read_header, read_whole_header};
use arrayjob_output::{ChunkPlan, ChunkWriter};
use arrayjob_planner::Node;
use arrayjob_protocol::{Encoded, Identity};
pub(crate) use file::identity;
pub(crate) use files::Files;
use futures::Stream;
pub(crate) use holding::{consult, pin};
use parking_lot::Mutex;
pub(crate) use peers::Peers;
pub use roots::{Root, Roots};
pub(crate) use scratch::{Disk, Segment};
pub(crate) use staged::StagedFile;

use crate::dataset::Keeper;
use crate::dialer::Dialer;
use crate::executor::{Execution, Remains, weigh};
use crate::messages::{
    Consult, Consultation, Describe, Description, Disposal, Event, Fetch, FileKey, Inspection, Introduction, KeptBlock,
    Listing, MAX_MESSAGE_BYTES, Orders, RoundId, Survey,
};
use crate::{Failure, Resources, Secrets};

/// Headers in an object store that are read at once. Their threads do little but wait.
const DISTANT_HEADERS: usize = 64;

/// One node's part in a job.
pub struct Worker {
    roots: Roots,
    secrets: Secrets,
    pub(crate) resources: Resources,
    files: Mutex<Arc<Files>>,
    keeper: Keeper,
    prepared: Mutex<Option<Execution>>,
    latest: Mutex<Option<Remains>>,
}

impl Worker {
    /// A worker that finds its inputs under `roots`.
    pub fn new(roots: Roots, resources: Resources) -> Self {
        Self {
            roots,
            resources,
            files: Mutex::default(),
            keeper: Keeper::default(),
            prepared: Mutex::default(),
            latest: Mutex::default(),
            secrets: Secrets::default(),
        }
    }

    /// The same, with credentials from these Secrets.
    #[must_use]
    pub fn with_secrets(self, secrets: Secrets) -> Self {
        Self { secrets, ..self }
    }

    /// The same, able to call the other workers that have this identity.
    pub(crate) fn known_as(self, identity: &Identity) -> Self {
        Self { files: Mutex::new(Arc::new(Files::none(Dialer::new(identity)))), ..self }
    }

    /// Finds a job's files. Only these can be read afterwards, by this worker or on behalf of another.
    pub(crate) fn list(&self, survey: &Survey) -> Result<Listing, Failure> {
        self.leave_round().into_iter().for_each(Remains::discard);
        let dialer = self.files.lock().peers.dialer.clone();
        let (files, tables) = Files::list(&self.roots, &self.secrets, dialer, survey)?;
        *self.files.lock() = Arc::new(files);
        Ok(Listing { resources: self.resources, tables })
    }

    pub(crate) fn consult(&self, request: &Consult) -> Result<Consultation, Failure> {
        consult(&self.roots, request)
    }

    pub(crate) async fn introduce(&self, introduction: Introduction) -> Vec<Node> {
        let peers = self.files.lock().peers.clone();
        peers.introduce(introduction).await
    }

    pub(crate) fn warnings(&self) -> Warnings {
        self.files.lock().warnings()
    }

    pub(crate) fn verify(&self) -> Result<(), Failure> {
        let files = self.files.lock().clone();
        files.check_unchanged()
    }

    pub(crate) fn describe(&self, request: &Describe) -> Result<Vec<Description>, Failure> {
        let files = self.files.lock().clone();
        let wanted = |variable: &str| request.wanted.spells(variable);
        let taken = AtomicUsize::new(0);
        let read = |key: &FileKey| {
            let header = read_header(files.open_for_header(key)?, &wanted).map_err(Failure::read)?;
            Ok(Description::within(request.room, &taken, header))
        };
        in_parallel(self.threads_for(&request.files), &request.files, read)
    }

    pub(crate) fn inspect(&self, keys: &[FileKey]) -> Result<Vec<Inspection>, Failure> {
        let files = self.files.lock().clone();
        in_parallel(self.threads_for(keys), keys, |key| {
            let source = files.open_for_header(key)?;
            let members = source.folder().map(|folder| folder.members().to_vec());
            Ok((read_whole_header(&source).map_err(Failure::read)?, members))
        })
    }

    pub(crate) fn digest(&self, keys: &[FileKey]) -> Result<Vec<u128>, Failure> {
        let files = self.files.lock().clone();
        in_parallel(self.resources.threads, keys, |key| files.digest(key))
    }

    pub(crate) fn probe(&self, probes: &[(FileKey, Probe)]) -> Result<Vec<Values>, Failure> {
        let files = self.files.lock().clone();
        let threads = self.threads_for(probes.iter().map(|(key, _)| key));
        in_parallel(threads, probes, |(key, probe)| probe.run(&*files.open(key)?).map_err(Failure::read))
    }

    pub(crate) fn fetch(&self, request: &Fetch) -> Result<Vec<u8>, Failure> {
        let files = self.files.lock().clone();
        let mut bytes = vec![0; request.len.min(MAX_MESSAGE_BYTES)];
        files.read_own(&request.file, request.offset, &mut bytes)?;
        Ok(bytes)
    }

    pub(crate) fn tend(&self, errand: &Encoded) -> Result<Encoded, Failure> {
        self.leave_round().into_iter().for_each(Remains::discard);
        let files = self.files.lock().clone();
        self.keeper.run(&errand.value, &self.roots, self.resources, &files)
    }

    pub(crate) fn keep(&self, table: usize, block: &ResultBlock) -> Result<KeptBlock, Failure> {
        let files = self.files.lock().clone();
        files.keep(table, block)
    }

    pub(crate) fn release(&self, tables: &[usize]) -> Result<(), Failure> {
        self.files.lock().release(tables);
        Ok(())
    }

    pub(crate) fn weigh(&self, orders: &Orders) -> Option<Vec<u64>> {
        let files = self.files.lock().clone();
        weigh(orders, files)
    }

    pub(crate) fn prepare(&self, orders: Orders) -> Result<(), Failure> {
        tracing::info!(threads = self.resources.threads, "preparing a stage");
        let chunks = match &orders.plan.disposal {
            Disposal::Write(plan) => self.chunk_writer(plan),
            Disposal::Send | Disposal::Keep(_) => None,
        };
        let memory = self.resources.memory - orders.plan.reserved_bytes;
        let (before, files) = (self.leave_round(), self.files.lock().clone());
        let (execution, remains) =
            Execution::new(orders, before, files, chunks, Resources { memory, ..self.resources })?;
        *self.latest.lock() = remains;
        *self.prepared.lock() = Some(execution);
        Ok(())
    }

    fn leave_round(&self) -> Option<Remains> {
        self.prepared.lock().take();
        self.latest.lock().take()
    }

    /// A pod writes to no volume. What a worker cannot write goes through the coordinator.
    fn chunk_writer(&self, plan: &ChunkPlan) -> Option<ChunkWriter> {
        let credentials = self.secrets.of_output().ok()?;
        (plan.is_in_store() || !self.roots.are_confined()).then(|| ChunkWriter::join(plan, &credentials))?
    }

    /// Runs the prepared stage until it ends or the stream is dropped.
    pub(crate) fn run(&self) -> Result<impl Stream<Item = Result<Event, Failure>> + use<>, Failure> {
        Ok(self.prepared.lock().take().ok_or_else(|| Failure::interrupted("no stage is prepared"))?.start())
    }

    /// The latest round, if it is that one. Nothing that is meant for one round may reach another.
    pub(crate) fn round(&self, round: RoundId) -> Result<Remains, Failure> {
        let latest = self.latest.lock().clone().filter(|latest| latest.round() == round);
        latest.ok_or_else(|| Failure::interrupted("that round of the stage is over"))
    }

    fn threads_for<'a>(&self, files: impl IntoIterator<Item = &'a FileKey>) -> usize {
        let any_is_distant = files.into_iter().any(|key| is_url(&key.name));
        self.resources.threads.max(if any_is_distant { DISTANT_HEADERS } else { 1 })
    }
}

/// Maps `items` in order on that many threads. The first failure stops the rest.
fn in_parallel<T: Sync, R: Send>(
    threads: usize,
    items: &[T],
    work: impl Fn(&T) -> Result<R, Failure> + Sync,
) -> Result<Vec<R>, Failure> {
    let (next, results) = (AtomicUsize::new(0), Mutex::new(Vec::new()));
    let drain = || {
        loop {
            let index = next.fetch_add(1, Ordering::Relaxed);
            let Some(item) = items.get(index) else { break };
            let result = work(item).inspect_err(|_| next.store(items.len(), Ordering::Relaxed));
            results.lock().push((index, result));
        }
    };
    std::thread::scope(|scope| {
        for _ in 1..threads.min(items.len()) {
            scope.spawn(drain);
        }
        drain();
    });
    let mut results = results.into_inner();
    results.sort_unstable_by_key(|(index, _)| *index);
    results.into_iter().map(|(_, result)| result).collect()
}
