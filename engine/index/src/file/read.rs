//! Reads an index. No byte of it is used before its checksum has been.

use std::fs::File;
use std::os::unix::fs::{FileExt, MetadataExt};

use arrayjob_array::{DataType, Values};
use serde::de::DeserializeOwned;
use xxhash_rust::xxh3::xxh3_64;

use super::{Directory, Entry, FORMAT, IndexError, MAGIC, Place, Subject, TRAILER_BYTES};
use crate::tail::{Side, Tail};
use crate::{Block, Blocking, ReadCosts, Summary, TailEdges};

/// An open index, with its directory in memory.
#[derive(Debug)]
pub struct Index {
    file: File,
    size: u64,
    blocking: Blocking,
    costs: ReadCosts,
    data_type: DataType,
    entries: Vec<Option<Entry>>,
    edges: TailEdges,
    tails: [Vec<(usize, Place)>; 2],
}

impl Index {
    /// Fails unless the file is a sound index of that very subject.
    pub fn open(file: File, subject: Subject) -> Result<Self, IndexError> {
        let metadata = file.metadata().map_err(IndexError::Unreadable)?;
        let size = metadata.len();
        let end = size.checked_sub(TRAILER_BYTES as u64).ok_or(IndexError::Damaged("end"))?;
        let mut trailer = [0; TRAILER_BYTES];
        file.read_exact_at(&mut trailer, end).map_err(IndexError::Unreadable)?;
        let (words, _) = trailer.as_chunks();
        let [len, checksum, last] = [0, 1, 2].map(|word| u64::from_le_bytes(words[word]));
        match (trailer.ends_with(&MAGIC), last as u32) {
            (true, 1..=FORMAT) => {}
            (true, newer @ 1..) => return Err(IndexError::NewerFormat(newer)),
            _ => return Err(IndexError::Damaged("end")),
        }
        let start = end.checked_sub(len).ok_or(IndexError::Damaged("end"))?;
        let Directory { stamp, meaning, sides, costs, entries, edges, tails } =
            read(&file, start, len, checksum, "directory")?;
        let is_current = match last as u32 {
            1 => stamp == subject.stamp.identity && subject.stamp.changed <= (metadata.mtime(), metadata.mtime_nsec()),
            _ => stamp == subject.stamp.digest(),
        };
        if !is_current {
            return Err(IndexError::Stale);
        }
        if meaning != subject.meaning() {
            return Err(IndexError::OtherMeaning);
        }
        let blocking = Blocking { shape: subject.piece.layout.shape.clone(), sides };
        let mut places = entries.iter().flatten().map(|it| it.bins).chain(tails.iter().flatten().map(|it| it.1));
        let is_sound = blocking.sides.len() == blocking.shape.len()
            && blocking.sides.iter().zip(&blocking.shape).all(|(&side, &len)| (1..=len.max(1)).contains(&side))
            && blocking.blocks() == entries.len()
            && places.all(|place| place.offset.saturating_add(place.len.into()) <= start)
            && edges.of(Side::Low) <= edges.of(Side::High);
        let index = Self { file, size, blocking, costs, data_type: subject.data_type, entries, edges, tails };
        is_sound.then_some(index).ok_or(IndexError::Damaged("directory"))
    }

    /// The file's size.
    pub fn bytes(&self) -> u64 {
        self.size
    }

    /// How the variable is cut.
    pub fn blocking(&self) -> &Blocking {
        &self.blocking
    }

    pub(crate) fn costs(&self) -> ReadCosts {
        self.costs
    }

    /// There is none for a block that is not indexed here.
    pub fn summary(&self, block: usize) -> Option<Summary> {
        Some(self.entries[block]?.summary)
    }

    /// Whether it has a block, and every record of that is as it was written.
    pub fn is_whole(&self, block: usize) -> bool {
        self.block(block).is_ok() && Side::BOTH.into_iter().all(|side| self.tail(block, side).is_ok())
    }

    /// Reads the bins of a block that has a summary.
    pub(crate) fn block(&self, number: usize) -> Result<Block, IndexError> {
        const PART: &str = "record of a block";
        let Entry { bins, .. } = self.entries[number].ok_or(IndexError::Damaged("directory"))?;
        let block: Block = read(&self.file, bins.offset, bins.len.into(), bins.checksum, PART)?;
        block.is_sound(self.blocking.cells(number).cells()).then_some(block).ok_or(IndexError::Damaged(PART))
    }

    pub(crate) fn edges(&self) -> TailEdges {
        self.edges
    }

    pub(crate) fn has_tail(&self, block: usize, side: Side) -> bool {
        self.tail_place(block, side).is_some()
    }

    pub(crate) fn tail(&self, block: usize, side: Side) -> Result<Option<Tail>, IndexError> {
        const PART: &str = "copy of a block's extremes";
        let Some(Place { offset, len, checksum }) = self.tail_place(block, side) else { return Ok(None) };
        let (len, cells) = (len as usize, self.blocking.cells(block).cells());
        let mut record = Values::zeros(self.data_type, len.div_ceil(self.data_type.size()));
        fill(&self.file, offset, &mut record.bytes_mut()[..len], checksum, PART)?;
        Tail::parse(record, len, cells).map(Some).ok_or(IndexError::Damaged(PART))
    }

    fn tail_place(&self, block: usize, side: Side) -> Option<Place> {
        let tails = &self.tails[side as usize];
        tails.binary_search_by_key(&block, |&(number, _)| number).ok().map(|at| tails[at].1)
    }
}

fn read<T: DeserializeOwned>(
    file: &File,
    offset: u64,
    len: u64,
    checksum: u64,
    part: &'static str,
) -> Result<T, IndexError> {
    let mut bytes = vec![0; len as usize];
    fill(file, offset, &mut bytes, checksum, part)?;
    postcard::from_bytes(&bytes).map_err(|_| IndexError::Damaged(part))
}

fn fill(file: &File, offset: u64, bytes: &mut [u8], checksum: u64, part: &'static str) -> Result<(), IndexError> {
    file.read_exact_at(bytes, offset).map_err(IndexError::Unreadable)?;
    if xxh3_64(bytes) == checksum { Ok(()) } else { Err(IndexError::Damaged(part)) }
}
