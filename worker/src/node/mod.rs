//! A worker: the files that one node can read, and the stage that it is running.

mod files;
mod roots;

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use arrayjob_array::Values;
use arrayjob_formats::{Header, Probe, read_header};
use arrayjob_protocol::Packet;
pub(crate) use files::{Files, identity};
use futures::Stream;
use parking_lot::Mutex;
pub use roots::{Root, Roots};
use tokio::sync::mpsc;

use crate::executor::Execution;
use crate::messages::{Describe, Event, Fetch, FileKey, Listing, MAX_MESSAGE_BYTES, Orders, Search};
use crate::{Failure, Resources};

/// One node's part in a job.
pub struct Worker {
    roots: Roots,
    resources: Resources,
    files: Mutex<Arc<Files>>,
    prepared: Mutex<Option<Execution>>,
    inbox: Mutex<Option<mpsc::WeakSender<Packet>>>,
}

impl Worker {
    /// A worker that finds its inputs under `roots`.
    pub fn new(roots: Roots, resources: Resources) -> Self {
        Self { roots, resources, files: Mutex::default(), prepared: Mutex::default(), inbox: Mutex::default() }
    }

    /// Finds a job's files. Only these can be read afterwards, by this worker or on behalf of another.
    pub(crate) fn list(&self, searches: &[Search]) -> Result<Listing, Failure> {
        let (files, tables) = Files::list(&self.roots, searches)?;
        *self.files.lock() = Arc::new(files);
        Ok(Listing { resources: self.resources, tables })
    }

    pub(crate) fn describe(&self, request: &Describe) -> Result<Vec<Header>, Failure> {
        let files = self.files.lock().clone();
        let wanted = |variable: &str| request.wanted.contains(variable);
        self.in_parallel(&request.files, |key| read_header(files.open(key)?, &wanted).map_err(Failure::input))
    }

    pub(crate) fn digest(&self, keys: &[FileKey]) -> Result<Vec<u128>, Failure> {
        let files = self.files.lock().clone();
        self.in_parallel(keys, |key| files.digest(key))
    }

    pub(crate) fn probe(&self, probes: &[(FileKey, Probe)]) -> Result<Vec<Values>, Failure> {
        let files = self.files.lock().clone();
        self.in_parallel(probes, |(key, probe)| probe.run(&*files.open(key)?).map_err(Failure::input))
    }

    pub(crate) fn fetch(&self, request: &Fetch) -> Result<Vec<u8>, Failure> {
        let files = self.files.lock().clone();
        let mut bytes = vec![0; request.len.min(MAX_MESSAGE_BYTES)];
        files.open(&request.file)?.read_at(request.offset, &mut bytes).map_err(Failure::input)?;
        Ok(bytes)
    }

    pub(crate) fn prepare(&self, orders: Orders) -> Result<(), Failure> {
        tracing::info!(tasks = orders.share.tasks.len(), threads = self.resources.threads, "preparing a stage");
        let execution = Execution::new(orders, self.files.lock().clone(), self.resources)?;
        *self.inbox.lock() = Some(execution.inbox());
        *self.prepared.lock() = Some(execution);
        Ok(())
    }

    /// Runs the prepared stage until it ends or the stream is dropped.
    pub(crate) fn run(&self) -> Result<impl Stream<Item = Result<Event, Failure>> + use<>, Failure> {
        Ok(self.prepared.lock().take().ok_or_else(|| Failure::interrupted("no stage is prepared"))?.start())
    }

    /// Where other workers' packets for the current stage go.
    pub(crate) fn inbox(&self) -> Result<mpsc::Sender<Packet>, Failure> {
        let inbox = self.inbox.lock().as_ref().and_then(mpsc::WeakSender::upgrade);
        inbox.ok_or_else(|| Failure::interrupted("no stage is running"))
    }

    /// Maps `items` in order on all threads. The first failure stops the rest.
    fn in_parallel<T: Sync, R: Send>(
        &self,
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
            for _ in 1..self.resources.threads.min(items.len()) {
                scope.spawn(drain);
            }
            drain();
        });
        let mut results = results.into_inner();
        results.sort_unstable_by_key(|(index, _)| *index);
        results.into_iter().map(|(_, result)| result).collect()
    }
}
