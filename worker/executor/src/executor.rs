//! What one node is asked to do for a job: find its files, read their headers, and run attempts at its stages.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use arrayjob_array::Values;
use arrayjob_array::url::is_url;
use arrayjob_formats::{Probe, read_header, read_whole_header};
use arrayjob_output::{ChunkPlan, ChunkWriter};
use arrayjob_planner::Node;
use arrayjob_planner::physical::Resources;
use arrayjob_protocol::{
    AttemptId, AttemptPlan, Describe, Description, Dialer, EventStream, Failure, Fetch, FileKey, Inspection,
    ListRequest, Listing, Loss, MAX_MESSAGE_BYTES, Orders, PacketStream, RecoveryReport, SinkPlan, catching,
};
use bytes::Bytes;
use futures::TryStreamExt;
use parking_lot::Mutex;

use crate::exchange::Intake;
use crate::execution::Execution;
use crate::files::{Files, Roots, Secrets};
use crate::input::weigh;

/// Headers in an object store that are read at once. Their threads do little but wait.
const DISTANT_HEADERS: usize = 64;

/// One node's part in a job. Its methods block, unless they are `async`.
pub struct Executor {
    roots: Roots,
    secrets: Secrets,
    resources: Resources,
    files: Mutex<Arc<Files>>,
    prepared: Mutex<Option<(Arc<Execution>, Intake)>>,
    /// The latest attempt that has peers.
    latest: Mutex<Option<Arc<Execution>>>,
}

impl Executor {
    /// An executor that finds its inputs under `roots`, and its peers through `dialer`.
    pub fn new(roots: Roots, secrets: Secrets, resources: Resources, dialer: Dialer) -> Self {
        let files = Mutex::new(Arc::new(Files::none(dialer)));
        Self { roots, secrets, resources, files, prepared: Mutex::default(), latest: Mutex::default() }
    }

    /// The files that were listed last.
    pub fn files(&self) -> Arc<Files> {
        self.files.lock().clone()
    }

    /// Ends the latest attempt and frees its memory, so that what comes next has the whole budget.
    pub fn end_attempt(&self) {
        self.take_latest();
    }

    /// Finds a job's files. Only these can be read afterwards, by this worker or on behalf of another.
    pub fn list(&self, request: &ListRequest) -> Result<Listing, Failure> {
        let (files, tables) = Files::list(&self.roots, &self.secrets, self.files().peers.dialer.clone(), request)?;
        *self.files.lock() = Arc::new(files);
        Ok(Listing { resources: self.resources, tables })
    }

    /// Reads the headers of some listed files, as far as there is room for them.
    pub fn describe(&self, request: &Describe) -> Result<Vec<Description>, Failure> {
        let (files, taken) = (self.files(), AtomicUsize::new(0));
        let wanted = |variable: &str| request.wanted.spells(variable);
        let read = |key: &FileKey| {
            let header = read_header(files.open_for_header(key)?, &wanted).map_err(Failure::read)?;
            Ok(Description::within(request.room, &taken, header))
        };
        in_parallel(self.threads_for(&request.files), &request.files, read)
    }

    /// Reads all that there is in the headers of some listed files.
    pub fn inspect(&self, keys: &[FileKey]) -> Result<Vec<Inspection>, Failure> {
        let files = self.files();
        in_parallel(self.threads_for(keys), keys, |key| {
            let source = files.open_for_header(key)?;
            let members = source.folder().map(|folder| folder.members().to_vec());
            Ok((read_whole_header(&source).map_err(Failure::read)?, members))
        })
    }

    /// Digests the content of some listed files.
    pub fn digest(&self, keys: &[FileKey]) -> Result<Vec<u128>, Failure> {
        let files = self.files();
        in_parallel(self.resources.threads, keys, |key| files.digest(key))
    }

    /// Answers each probe from its file.
    pub fn probe(&self, probes: &[(FileKey, Probe)]) -> Result<Vec<Values>, Failure> {
        let (files, threads) = (self.files(), self.threads_for(probes.iter().map(|(key, _)| key)));
        in_parallel(threads, probes, |(key, probe)| probe.run(&*files.open(key)?).map_err(Failure::read))
    }

    /// Reads bytes for another worker.
    pub fn fetch(&self, request: &Fetch) -> Result<Bytes, Failure> {
        let mut bytes = vec![0; request.len.min(MAX_MESSAGE_BYTES)];
        self.files().read_own(&request.file, request.offset, &mut bytes)?;
        Ok(bytes.into())
    }

    /// What each task of the share will cost, in cells that are read. None if this node has no index that tells.
    pub fn weigh(&self, orders: &Orders) -> Option<Vec<u64>> {
        weigh(orders, self.files())
    }

    /// Ends the attempt before, and makes the next ready to be sent packets.
    pub fn prepare(&self, orders: Orders) -> Result<(), Failure> {
        tracing::info!(threads = self.resources.threads, "preparing a stage");
        let AttemptPlan { sink, physical, reserved_bytes, .. } = &*orders.plan;
        let chunks = if let SinkPlan::Write(plan) = sink { self.chunk_writer(plan) } else { None };
        let resources = Resources { memory: self.resources.memory - reserved_bytes, ..self.resources };
        let budget =
            physical.budget.on(resources).map_err(|error| Failure::too_little_memory(error, *reserved_bytes))?;
        let before = self.take_latest().filter(|_| orders.retention.is_some());
        let (execution, intake) = Execution::new(orders, before, self.files(), chunks, budget)?;
        let execution = Arc::new(execution);
        *self.latest.lock() = execution.has_peers().then(|| execution.clone());
        *self.prepared.lock() = Some((execution, intake));
        Ok(())
    }

    /// Runs the prepared attempt until it ends or the stream is dropped. It does not block.
    pub fn run(&self) -> Result<EventStream, Failure> {
        let (execution, intake) =
            self.prepared.lock().take().ok_or_else(|| Failure::interrupted("no stage is prepared"))?;
        Ok(execution.start(intake))
    }

    /// Hands another worker's packets to an attempt's operator.
    pub async fn take_in(&self, attempt: AttemptId, from: Node, mut packets: PacketStream) -> Result<(), Failure> {
        let inbox = self.execution(attempt)?.inbox.clone();
        while let Some(packet) = packets.try_next().await? {
            inbox.put(from, packet).await;
        }
        Ok(())
    }

    /// Sends the lost workers no more, and begins no further task. It does not block.
    pub fn halt(&self, loss: &Loss) -> Result<(), Failure> {
        self.execution(loss.attempt)?.attempt.outbound.cut(loss.lost.iter().copied());
        Ok(())
    }

    /// What the lost workers have left in this one's partitions. None if those cannot be kept.
    pub async fn report(&self, loss: &Loss) -> Result<Option<RecoveryReport>, Failure> {
        self.execution(loss.attempt)?.report(loss).await
    }

    /// The latest attempt, if it is that one. Nothing that is meant for one attempt may reach another.
    fn execution(&self, attempt: AttemptId) -> Result<Arc<Execution>, Failure> {
        let latest = self.latest.lock().clone().filter(|latest| latest.attempt.plan().id == attempt);
        latest.ok_or_else(|| Failure::interrupted("that attempt at the stage is over"))
    }

    fn take_latest(&self) -> Option<Execution> {
        self.prepared.lock().take();
        let latest = self.latest.lock().take();
        latest?.end()
    }

    /// A pod writes to no volume. What a worker cannot write goes through the coordinator.
    fn chunk_writer(&self, plan: &ChunkPlan) -> Option<ChunkWriter> {
        let credentials = self.secrets.of_output().ok()?;
        (plan.is_in_store() || !self.roots.are_confined()).then(|| ChunkWriter::join(plan, &credentials))?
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
            let result = catching(|| work(item)).inspect_err(|_| next.store(items.len(), Ordering::Relaxed));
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
