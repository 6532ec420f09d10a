//! Takes a result's blocks to its target, on a thread of its own so that writing overlaps the work.

use std::io::Write;

use arrayjob_array::{ResultBlock, ResultSchema, SparseBlock};
use arrayjob_crds::OutputStatus;
use arrayjob_output::{ChunkPlan, Destination, Sink, Stored};
use arrayjob_query::Query;
use tokio::sync::mpsc;
use tokio::task::JoinHandle;

use super::catalogue::Catalogue;
use super::summary::{Shown, Summary};
use super::{Target, overlap};
use crate::Failure;
use crate::failure::blocking;

/// A target that has passed the checks which need no data.
pub(super) enum Delivery {
    Status,
    /// With the memory that its writer may keep.
    Terminal(Box<dyn Write + Send>, usize),
    Output(Box<Destination>, OutputStatus),
}

impl Delivery {
    pub(super) fn new(target: Target) -> Result<Self, Failure> {
        Ok(match target {
            Target::Status => Self::Status,
            Target::Terminal(out) => Self::Terminal(out, usize::MAX),
            Target::Output(output) => Self::Output(output.destination()?.into(), output.status()),
        })
    }

    /// The same, with a writer that keeps at most about so many bytes.
    pub(super) fn with_memory(self, bytes: usize) -> Self {
        match self {
            Self::Status => Self::Status,
            Self::Terminal(out, _) => Self::Terminal(out, bytes),
            Self::Output(destination, status) => Self::Output(destination.with_memory(bytes).into(), status),
        }
    }

    pub(super) fn check_suits(&self, query: &Query) -> Result<(), Failure> {
        match self {
            Self::Output(destination, _) if query.picks_rows() => {
                destination.check_has_rows().map_err(Failure::writing)
            }
            _ => Ok(()),
        }
    }

    pub(super) fn refuse_to_touch_inputs(&self, catalogue: &Catalogue) -> Result<(), Failure> {
        match self {
            Self::Output(destination, _) => overlap::refuse(destination, catalogue),
            _ => Ok(()),
        }
    }

    /// `edges` has, for each dimension, the positions at which blocks start or end.
    pub(super) fn open(self, schema: ResultSchema, edges: &[Vec<usize>]) -> Result<Writer, Failure> {
        let summary = Summary::new(&schema);
        let (sink, output) = match self {
            Self::Status => summary.as_ref().map(|_| (None, None)).map_err(Failure::clone)?,
            Self::Terminal(out, memory) => (Some(Sink::terminal(&schema, out, memory)), None),
            Self::Output(destination, status) => (Some(Sink::create(&destination, &schema, edges)), Some(status)),
        };
        let sink = sink.transpose().map_err(Failure::writing)?;
        // The status needs every block of a small result.
        let chunks = sink.as_ref().and_then(Sink::chunk_plan).filter(|_| summary.is_err());
        let mut written = Written { sink, kept: summary.ok() };
        let (blocks, mut queue) = mpsc::channel::<Slab>(4);
        let thread = tokio::task::spawn_blocking(move || {
            while let Some(block) = queue.blocking_recv() {
                written.add(&block)?;
            }
            Ok(written)
        });
        Ok(Writer { blocks, thread, chunks, output })
    }
}

struct Written {
    sink: Option<Sink>,
    kept: Option<Summary>,
}

impl Written {
    fn add(&mut self, slab: &Slab) -> Result<(), Failure> {
        let Self { kept, sink } = self;
        match slab {
            Slab::Dense(block) => {
                kept.iter_mut().try_for_each(|kept| kept.add(block))?;
                sink.iter_mut().try_for_each(|sink| sink.write(block)).map_err(Failure::writing)
            }
            Slab::Sparse(blocks) => blocks.iter().try_for_each(|block| {
                kept.iter_mut().try_for_each(|kept| kept.add_sparse(block))?;
                sink.iter_mut().try_for_each(|sink| sink.write_sparse(block)).map_err(Failure::writing)
            }),
        }
    }
}

/// A box of a result, or several sparse ones.
pub(super) enum Slab {
    Dense(ResultBlock),
    Sparse(Vec<SparseBlock>),
}

impl Slab {
    pub(super) fn cells(&self) -> usize {
        match self {
            Self::Dense(block) => block.cells.cells(),
            Self::Sparse(blocks) => blocks.iter().map(|block| block.cells.cells()).sum(),
        }
    }
}

/// A result that is being written. Dropping it discards what there is.
pub(super) struct Writer {
    blocks: mpsc::Sender<Slab>,
    thread: JoinHandle<Result<Written, Failure>>,
    chunks: Option<ChunkPlan>,
    output: Option<OutputStatus>,
}

impl Writer {
    /// How workers can write their own parts of the result, if they can.
    pub(super) fn chunk_plan(&self) -> Option<ChunkPlan> {
        self.chunks.clone()
    }

    /// Waits while the thread is behind.
    pub(super) async fn write(self, block: Slab) -> Result<Self, Failure> {
        match self.blocks.send(block).await {
            Ok(()) => Ok(self),
            Err(_) => Err(self.drain().await.err().unwrap_or_else(|| Failure::output("the writer stopped early"))),
        }
    }

    /// Makes the result visible. Returns where it lies, and the values if they were kept.
    pub(super) async fn publish(
        mut self,
        by_workers: Stored,
    ) -> Result<(Option<OutputStatus>, Option<Shown>), Failure> {
        let output = self.output.take();
        let Written { sink, kept } = self.drain().await?;
        let (kept, bytes) = blocking(move || {
            let kept = kept.map(Summary::finish).transpose()?;
            Ok((kept, sink.map(|sink| sink.finish(by_workers)).transpose().map_err(Failure::writing)?))
        })
        .await?;
        Ok((output.zip(bytes).map(|(output, bytes)| OutputStatus { bytes, ..output }), kept))
    }

    async fn drain(self) -> Result<Written, Failure> {
        drop(self.blocks);
        self.thread.await.map_err(|error| Failure::output(format!("internal error: {error}")))?
    }
}
