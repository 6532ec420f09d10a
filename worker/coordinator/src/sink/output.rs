//! Takes a job's result to its target, on a thread of its own so that writing overlaps the work.

use std::io::Write;

use arrayjob_array::{CellBox, ResultBlock, ResultSchema, SparseBlock};
use arrayjob_crds::OutputStatus;
use arrayjob_output::{Collected, Destination, Sink as Encoder, Stored};
use arrayjob_protocol::{Failure, SinkPlan, blocking, catching};
use arrayjob_query::Query;
use bytes::Bytes;
use tokio::sync::{mpsc, oneshot};
use tokio::task::JoinHandle;

use super::summary::{Shown, Summary};
use super::target::Target;
use crate::catalogue::Catalogue;

type Writing = JoinHandle<Result<Writers, Failure>>;

/// A job's result on its way to a target that has passed the checks which need no data. Dropping it discards what has
/// been written.
pub(crate) struct JobOutput {
    /// It is taken when the result is opened.
    place: Option<Place>,
    has_rows: bool,
    /// What the encoder may keep in memory.
    memory: usize,
    status: Option<OutputStatus>,
    plan: SinkPlan,
    thread: Option<(mpsc::Sender<Slab>, Writing)>,
}

enum Place {
    Status,
    Terminal(Box<dyn Write + Send>),
    Memory(oneshot::Sender<Collected>),
    Files(Box<Destination>),
}

/// All that takes the blocks of one result.
#[derive(Default)]
struct Writers {
    encoder: Option<Encoder>,
    summary: Option<Summary>,
    memory: Option<(Collected, oneshot::Sender<Collected>)>,
}

/// A box of a result, as cells or as encoded rows, or several sparse ones.
pub(crate) enum Slab {
    Dense(ResultBlock),
    Encoded(CellBox, Bytes),
    Sparse(Vec<SparseBlock>),
}

impl Slab {
    pub(crate) fn cells(&self) -> usize {
        match self {
            Self::Dense(block) => block.cells.cells(),
            Self::Encoded(cells, _) => cells.cells(),
            Self::Sparse(blocks) => blocks.iter().map(|block| block.cells.cells()).sum(),
        }
    }
}

impl JobOutput {
    /// It blocks.
    pub(crate) fn new(target: Target, query: &Query) -> Result<Self, Failure> {
        let (place, status, has_rows) = match target {
            Target::Status => (Place::Status, None, true),
            Target::Terminal(out) => (Place::Terminal(out), None, true),
            Target::Memory(_) if query.picks_rows() => {
                return Err(Failure::query(
                    "an array in memory has no rows to order or limit. Write a .csv or .parquet.",
                ));
            }
            Target::Memory(sender) => (Place::Memory(sender), None, false),
            Target::Output(output) => {
                let destination = output.destination()?;
                let has_rows = match destination.check_has_rows() {
                    Err(error) if query.picks_rows() => return Err(Failure::writing(error)),
                    checked => checked.is_ok(),
                };
                (Place::Files(destination.into()), Some(output.status()), has_rows)
            }
        };
        Ok(Self { place: Some(place), has_rows, memory: usize::MAX, status, plan: SinkPlan::Send, thread: None })
    }

    /// Whether it is a table, and not an array.
    pub(crate) const fn has_rows(&self) -> bool {
        self.has_rows
    }

    /// Whether it must be opened with every value of its coordinates, however long they are.
    pub(crate) const fn needs_whole_coordinates(&self) -> bool {
        matches!(self.place, Some(Place::Memory(_)))
    }

    /// The same, with an encoder that keeps at most about so many bytes.
    pub(crate) fn with_memory(self, memory: usize) -> Self {
        Self { memory, ..self }
    }

    /// It blocks.
    pub(crate) fn refuse_to_touch_inputs(&self, catalogue: &Catalogue) -> Result<(), Failure> {
        if let Some(Place::Files(destination)) = &self.place {
            super::overlap::refuse(destination, catalogue)
        } else {
            Ok(())
        }
    }

    pub(crate) async fn open(&mut self, schema: ResultSchema, edges: Vec<Vec<usize>>) -> Result<(), Failure> {
        let (place, memory) =
            (self.place.take().ok_or_else(|| Failure::internal("a result is opened twice"))?, self.memory);
        let mut writers = blocking(move || Writers::new(place, schema, &edges, memory)).await?;
        // The status needs every block of a small result.
        if let Some(encoder) = writers.encoder.as_ref().filter(|_| writers.summary.is_none()) {
            let rows = || encoder.row_plan().map_or(SinkPlan::Send, |plan| SinkPlan::Encode(plan.into()));
            self.plan = encoder.chunk_plan().map_or_else(rows, SinkPlan::Write);
        }
        let (slabs, mut queue) = mpsc::channel::<Slab>(4);
        let write = move || {
            while let Some(slab) = queue.blocking_recv() {
                writers.add(&slab)?;
            }
            Ok(writers)
        };
        self.thread = Some((slabs, tokio::task::spawn_blocking(|| catching(write))));
        Ok(())
    }

    /// What the workers can do of the writing themselves.
    pub(crate) fn plan(&self) -> SinkPlan {
        self.plan.clone()
    }

    /// Waits while the thread is behind.
    pub(crate) async fn write(&mut self, slab: Slab) -> Result<(), Failure> {
        if let Some((slabs, _)) = &self.thread
            && slabs.send(slab).await.is_ok()
        {
            return Ok(());
        }
        self.join().await.and_then(|_| Err(Failure::internal("the writer stopped early")))
    }

    /// Makes the result visible. Returns where it lies, and its values if they fit in the status.
    pub(crate) async fn publish(
        mut self,
        by_workers: Stored,
    ) -> Result<(Option<OutputStatus>, Option<Shown>), Failure> {
        let Writers { encoder, summary, memory } = self.join().await?;
        let (shown, bytes) = blocking(move || {
            let shown = summary.map(Summary::finish).transpose()?;
            Ok((shown, encoder.map(|encoder| encoder.finish(by_workers)).transpose().map_err(Failure::writing)?))
        })
        .await?;
        memory.into_iter().for_each(|(array, sender)| _ = sender.send(array));
        Ok((self.status.zip(bytes).map(|(output, bytes)| OutputStatus { bytes, ..output }), shown))
    }

    async fn join(&mut self) -> Result<Writers, Failure> {
        let (slabs, thread) = self.thread.take().ok_or_else(|| Failure::internal("a result was not opened"))?;
        drop(slabs);
        thread.await.map_err(Failure::interrupted)?
    }
}

impl Writers {
    fn new(place: Place, schema: ResultSchema, edges: &[Vec<usize>], memory: usize) -> Result<Self, Failure> {
        let summary = Summary::new(&schema);
        let encoder = match place {
            Place::Status => return Ok(Self { summary: Some(summary?), ..Self::default() }),
            Place::Memory(sender) => {
                return Ok(Self { memory: Some((Collected::new(schema), sender)), ..Self::default() });
            }
            Place::Terminal(out) => Encoder::terminal(&schema, out, memory),
            Place::Files(destination) => Encoder::create(&destination.with_memory(memory), &schema, edges),
        };
        Ok(Self { encoder: Some(encoder.map_err(Failure::writing)?), summary: summary.ok(), memory: None })
    }

    fn add(&mut self, slab: &Slab) -> Result<(), Failure> {
        let Self { encoder, summary, memory } = self;
        match slab {
            Slab::Dense(block) => {
                memory.iter_mut().for_each(|(array, _)| array.add(block));
                summary.iter_mut().try_for_each(|summary| summary.add(block))?;
                encoder.iter_mut().try_for_each(|encoder| encoder.write(block)).map_err(Failure::writing)
            }
            Slab::Encoded(cells, rows) => {
                encoder.iter_mut().try_for_each(|it| it.write_encoded(cells, rows.clone())).map_err(Failure::writing)
            }
            Slab::Sparse(blocks) => blocks.iter().try_for_each(|block| {
                memory.iter_mut().for_each(|(array, _)| array.add(&block.to_dense()));
                summary.iter_mut().try_for_each(|summary| summary.add_sparse(block))?;
                encoder.iter_mut().try_for_each(|encoder| encoder.write_sparse(block)).map_err(Failure::writing)
            }),
        }
    }
}
