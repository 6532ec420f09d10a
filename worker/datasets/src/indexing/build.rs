//! A worker's side: reads the blocks of one variable that lie on its node, and writes their index.

use std::io::{self, BufWriter, IntoInnerError, Write};
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

use arrayjob_array::url::public_name;
use arrayjob_array::{CellBox, Values};
use arrayjob_executor::files::{Files, index_name};
use arrayjob_formats::Reader;
use arrayjob_index::{Blocking, Index, IndexWriter, ReadCosts, Records, Subject, TailEdges};
use arrayjob_io::ByteSource;
use arrayjob_planner::address;
use arrayjob_planner::physical::{Budget, Resources};
use arrayjob_protocol::{Failure, catching};
use arrayjob_store::Writer;
use parking_lot::Mutex;

use crate::request::IndexTarget;

/// So many blocks are timed, to learn what a read costs on the file's storage.
const TIMED_BLOCKS: usize = 5;
/// A block's cells, their runs and their bitmaps take at most so many times the cells' size.
const WORKING_COPIES: usize = 4;
/// The writer has one part in so many of the memory.
const WRITER_SHARE: usize = 16;

/// One index that is being built.
struct Build<'a> {
    target: &'a IndexTarget,
    subject: Subject<'a>,
    files: &'a Files,
    source: Arc<dyn ByteSource>,
    blocking: Blocking,
    /// The blocks that are this node's to index.
    own: Vec<usize>,
    resources: Resources,
    is_abandoned: &'a (dyn Fn() -> bool + Sync),
}

/// Returns the size of the index. With a dataset's `store` it goes there, and otherwise beside the file.
pub(crate) fn build_index(
    target: &IndexTarget,
    files: &Files,
    store: Option<&Writer>,
    resources: Resources,
    is_abandoned: &(dyn Fn() -> bool + Sync),
) -> Result<u64, Failure> {
    let IndexTarget { file, variable, piece, data_type } = target;
    let name = public_name(&file.name);
    let home =
        files.index_home(file).ok_or_else(|| Failure::interrupted(format!("{name} was not listed on this node")))?;
    let (subject, blocking) =
        (Subject { stamp: home.stamp, piece, data_type: *data_type }, Blocking::of(&piece.layout));
    // A block that lies across several of a dataset's is indexed wherever any of them is.
    let is_own = |block: &usize| {
        let cells = blocking.cells(*block);
        let ends = [cells.corner(), cells.0.iter().map(|positions| positions.end - 1).collect()];
        match (ends.map(|cell| address(&piece.layout, &cell)), files.staged(file)) {
            ([Some(a), Some(b)], Some(staged)) => staged.holds_any(a.start.min(b.start)..a.end.max(b.end)),
            _ => true,
        }
    };
    let own: Vec<usize> = (0..blocking.blocks()).filter(is_own).collect();

    let earlier = if store.is_some() { home.open_stored(variable) } else { home.open_beside(variable) };
    let earlier = earlier.ok().flatten().and_then(|file| Index::open(file, subject).ok());
    let is_whole = |index: &Index| *index.blocking() == blocking && own.iter().all(|&block| index.is_whole(block));
    if let Some(index) = earlier.filter(is_whole) {
        return Ok(index.bytes());
    }

    let build = Build { target, subject, files, source: files.open(file)?, blocking, own, resources, is_abandoned };
    if let Some(store) = store {
        let (out, bytes) =
            build.write(store.create_index(&index_name(&file.name, variable)).map_err(Failure::storing)?)?;
        return out.finish().map(|()| bytes).map_err(Failure::storing);
    }
    let refusal = || {
        Failure::query(format!("{name} is not on a disk, so no index can lie beside it. Index it as an ArrayDataset."))
    };
    let (out, path) = home.create_beside(variable).ok_or_else(refusal)?.map_err(|error| build.unwritten(&error))?;
    let (out, bytes) = build.write(out)?;
    // It is not synced: a torn index fails its checksums.
    out.persist(path).map(|_| bytes).map_err(|refused| build.unwritten(&refused.error))
}

impl Build<'_> {
    /// Returns what it wrote to, and how many bytes.
    fn write<W: Write + Send>(&self, out: W) -> Result<(W, u64), Failure> {
        let largest = self.own.first().map_or(0, |_| self.blocking.cells(0).cells()) * self.target.data_type.size();
        let budget = Budget::new(self.resources, largest * WORKING_COPIES / 2);
        let threads =
            budget.map_err(|error| Failure::too_little_memory(error, 0))?.resources.threads.min(self.own.len());
        let (costs, cell_bytes) = (self.time_reads()?, self.target.piece.layout.element.size());
        let edges = self.tail_edges(cell_bytes)?;
        let (out, memory) = (BufWriter::with_capacity(1 << 20, out), self.resources.memory / WRITER_SHARE);
        let writer = Mutex::new(IndexWriter::new(out, self.subject, costs, edges, memory));
        let next = &AtomicUsize::new(0);
        let drain = &|| {
            let (mut reader, mut values) = (Reader::default(), Values::empty(self.target.data_type));
            while let Some(&number) = self.own.get(next.fetch_add(1, Ordering::Relaxed)) {
                self.read(&mut reader, &self.blocking.cells(number), &mut values)?;
                if let Some(records) = Records::new(&values, cell_bytes, edges) {
                    writer.lock().add(number, records).map_err(|error| self.unwritten(&error))?;
                }
            }
            Ok(())
        };
        std::thread::scope(|scope| {
            let stop_others = move |_: &Failure| next.store(self.own.len(), Ordering::Relaxed);
            let threads: Vec<_> =
                (0..threads).map(|_| scope.spawn(move || catching(drain).inspect_err(stop_others))).collect();
            threads
                .into_iter()
                .try_for_each(|thread| thread.join().unwrap_or_else(|_| Err(Failure::internal("a thread panicked"))))
        })?;
        if self.files.staged(&self.target.file).is_none() {
            self.files.check_file(&self.target.file)?;
        }
        let finished = writer.into_inner().finish();
        let flushed =
            finished.and_then(|(out, bytes)| Ok((out.into_inner().map_err(IntoInnerError::into_error)?, bytes)));
        flushed.map_err(|error| self.unwritten(&error))
    }

    /// Reads the first and the last cell of a few blocks, and then each of them whole.
    fn time_reads(&self) -> Result<ReadCosts, Failure> {
        let (mut reader, mut values) = (Reader::default(), Values::empty(self.target.data_type));
        let mut timed = |cells: &CellBox| {
            values.resize(cells.cells());
            let start = Instant::now();
            self.read(&mut reader, cells, &mut values).map(|()| start.elapsed().as_nanos() as f64)
        };
        let (mut requests, mut cells) = (Vec::new(), Vec::new());
        for &number in self.own.iter().step_by((self.own.len() / TIMED_BLOCKS).max(TIMED_BLOCKS)) {
            let block = self.blocking.cells(number);
            let mut cell_at = |pick: fn(&Range<usize>) -> usize| {
                timed(&CellBox(block.0.iter().map(|at| pick(at)..pick(at) + 1).collect()))
            };
            let first = cell_at(|at| at.start)?.min(cell_at(|at| at.end - 1)?);
            let (whole, len) = (timed(&block)?, block.cells() as f64);
            let chunk = self.target.piece.layout.encoded_chunk().map_or(0, |sides| sides.iter().product()) as f64;
            requests.push((first - whole * chunk / len).max(0.0));
            cells.push(whole / len);
        }
        // What else the machine does only ever adds time.
        let least = |times: Vec<f64>| times.into_iter().reduce(f64::min).unwrap_or(0.0);
        Ok(ReadCosts { request: least(requests), cell: least(cells) })
    }

    fn tail_edges(&self, cell_bytes: usize) -> Result<TailEdges, Failure> {
        let mut reader = Reader::default();
        TailEdges::sample(self.own.len(), cell_bytes, |at| {
            let mut values = Values::empty(self.target.data_type);
            self.read(&mut reader, &self.blocking.cells(self.own[at]), &mut values).map(|()| values)
        })
    }

    fn read(&self, reader: &mut Reader, cells: &CellBox, values: &mut Values) -> Result<(), Failure> {
        if (self.is_abandoned)() {
            return Err(Failure::interrupted("the indexing was cancelled"));
        }
        values.resize(cells.cells());
        let (shape, corner) = (cells.shape(), vec![0; cells.0.len()]);
        reader.read(&*self.source, &self.target.piece, cells, values, &shape, &corner).map(drop).map_err(Failure::read)
    }

    fn unwritten(&self, error: &io::Error) -> Failure {
        Failure::output(format!("the index of {} cannot be written: {error}", self.target.file.name))
    }
}
