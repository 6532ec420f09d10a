//! Writes an index from the front to the back.

use std::io::{self, Write};

use arrayjob_array::Values;
use xxhash_rust::xxh3::xxh3_64;

use super::{Directory, Entry, FORMAT, MAGIC, Place, Subject, TRAILER_BYTES};
use crate::tail::{MOST_SIZE_SHARE, Side, Tail};
use crate::{Block, Blocking, ReadCosts, Summary, TailEdges};

/// Longer stretches of tails are read no faster.
const MOST_BATCH_BYTES: usize = 32 << 20;
/// Tails may take so much whatever the variable's size.
const LEAST_TAIL_BYTES: u64 = 256;

/// All that an index has of one block.
pub struct Records {
    summary: Summary,
    bins: Vec<u8>,
    tails: [Option<Vec<u8>>; 2],
}

impl Records {
    /// Indexes cells that are stored in `cell_bytes` each. None if a float64 cannot tell their values apart.
    pub fn new(cells: &Values, cell_bytes: usize, edges: TailEdges) -> Option<Self> {
        let block = Block::new(cells, cell_bytes)?;
        let summary = block.summary();
        let tail = |side: Side| {
            summary.extreme(side).filter(|&extreme| side.is_beyond(extreme, edges.of(side)))?;
            Tail::new(cells, side, edges.of(side)).as_ref().map(Tail::record)
        };
        let bins = postcard::to_stdvec(&block).expect("a vector takes every byte");
        Some(Self { summary, bins, tails: Side::BOTH.map(tail) })
    }
}

/// An index that is being made. It is none until it is finished.
pub struct IndexWriter<W> {
    out: W,
    len: u64,
    directory: Directory,
    /// For each side, the tails that wait to be written together, so that the system reads ahead of a search in them.
    batches: [Batch; 2],
    batch_bytes: usize,
    /// How many more bytes of tails there may be.
    tail_room: u64,
}

#[derive(Default)]
struct Batch {
    /// With their blocks.
    tails: Vec<(usize, Vec<u8>)>,
    bytes: usize,
}

impl<W: Write> IndexWriter<W> {
    /// For blocks as [`Blocking::of`] cuts the subject, whose records are made with these `edges`. It holds back about
    /// so much `memory` of them.
    pub fn new(out: W, subject: Subject, costs: ReadCosts, edges: TailEdges, memory: usize) -> Self {
        let (layout, blocking) = (&subject.piece.layout, Blocking::of(&subject.piece.layout));
        let (stamp, meaning, entries) = (subject.stamp.digest(), subject.meaning(), vec![None; blocking.blocks()]);
        let raw_bytes = layout.shape.iter().product::<usize>() as u64 * layout.element.size() as u64;
        let directory =
            Directory { stamp, meaning, sides: blocking.sides, costs, entries, edges, tails: Default::default() };
        let tail_room = (raw_bytes / MOST_SIZE_SHARE).max(LEAST_TAIL_BYTES);
        Self {
            out,
            len: 0,
            directory,
            batches: Default::default(),
            batch_bytes: (memory / 2).min(MOST_BATCH_BYTES),
            tail_room,
        }
    }

    /// Adds the block of that number.
    pub fn add(&mut self, number: usize, Records { summary, bins, tails }: Records) -> io::Result<()> {
        self.directory.entries[number] = Some(Entry { summary, bins: self.append(&bins)? });
        for (side, tail) in Side::BOTH.into_iter().zip(tails) {
            let Some(tail) = tail.filter(|tail| tail.len() as u64 <= self.tail_room) else { continue };
            self.tail_room -= tail.len() as u64;
            let batch = &mut self.batches[side as usize];
            batch.bytes += tail.len();
            batch.tails.push((number, tail));
            if batch.bytes >= self.batch_bytes {
                self.write_batch(side)?;
            }
        }
        Ok(())
    }

    /// Returns what it was written to, and its size.
    pub fn finish(mut self) -> io::Result<(W, u64)> {
        for side in Side::BOTH {
            self.write_batch(side)?;
            self.directory.tails[side as usize].sort_unstable_by_key(|&(number, _)| number);
        }
        let directory = postcard::to_stdvec(&self.directory).map_err(io::Error::other)?;
        let [len, checksum] = [directory.len() as u64, xxh3_64(&directory)].map(u64::to_le_bytes);
        self.out.write_all(&[&directory[..], &len, &checksum, &FORMAT.to_le_bytes(), &MAGIC].concat())?;
        Ok((self.out, self.len + (directory.len() + TRAILER_BYTES) as u64))
    }

    fn write_batch(&mut self, side: Side) -> io::Result<()> {
        let mut batch = std::mem::take(&mut self.batches[side as usize]).tails;
        batch.sort_unstable_by_key(|&(number, _)| number);
        for (number, tail) in batch {
            let place = self.append(&tail)?;
            self.directory.tails[side as usize].push((number, place));
        }
        Ok(())
    }

    fn append(&mut self, record: &[u8]) -> io::Result<Place> {
        let (offset, len) = (self.len, u32::try_from(record.len()).map_err(io::Error::other)?);
        self.len += u64::from(len);
        self.out.write_all(record).map(|()| Place { offset, len, checksum: xxh3_64(record) })
    }
}
