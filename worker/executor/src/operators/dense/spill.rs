//! The cells of partitions that do not fit in memory. They are written once, and read once to be finished.
//!
//! A partition gathers its parts, each a header and a dense box, and writes them as one *batch*. A batch starts with
//! the place of the partition's previous one in that file, so the memory does not grow with what is on the disk.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use arrayjob_array::Values;
use arrayjob_protocol::{Failure, take};

use super::part::Part;
use crate::scratch::{Disk, Segment};

/// Longer writes are no faster.
const MOST_BATCH_BYTES: usize = 1 << 20;

/// Where a batch starts and how long it is. A length of zero ends a chain.
type Place = [u64; 2];
const LINK_BYTES: usize = size_of::<Place>();

/// What a stage's spilled partitions share.
pub(super) struct Spill {
    disk: Disk,
    /// The memory for batches, of which each open partition has an equal part.
    gathered_bytes: usize,
    open: AtomicUsize,
    /// So that the first to open do not take more than their part.
    expected: usize,
}

/// One partition's cells.
pub(super) struct Spilled {
    /// Room for a link, and the parts that are not yet written.
    batch: Vec<u8>,
    /// Its last batch in each file.
    chains: Vec<(Arc<Segment>, Place)>,
}

impl Spill {
    pub(super) fn new(gathered_bytes: usize, disk: Disk) -> Self {
        Self { disk, gathered_bytes, open: AtomicUsize::new(0), expected: 0 }
    }

    /// The same, for a stage in which at least so many partitions will be spilled at once.
    pub(super) fn expecting(self, expected: usize) -> Self {
        Self { expected, ..self }
    }

    pub(super) fn open(&self) -> Spilled {
        self.open.fetch_add(1, Ordering::Relaxed);
        Spilled { batch: vec![0; LINK_BYTES], chains: Vec::new() }
    }

    /// Adds a part of the `held`th argument, whose cells have `size` bytes.
    pub(super) fn add(
        &self,
        spilled: &mut Spilled,
        part: &Part,
        (held, size): (usize, usize),
        source: &[u8],
    ) -> Result<(), Failure> {
        let header = postcard::to_extend(&(held, part.target_corner, part.shape), Vec::new()).map_err(damaged)?;
        self.append(spilled, header.len() + part.cells() as usize * size, |batch| {
            batch.extend(header);
            part.pack(source, size, batch);
        })
    }

    /// Adds a record of so many `bytes`, which `fill` appends. No record is split between batches.
    pub(super) fn append(
        &self,
        spilled: &mut Spilled,
        bytes: usize,
        fill: impl FnOnce(&mut Vec<u8>),
    ) -> Result<(), Failure> {
        let most = (self.gathered_bytes / self.open.load(Ordering::Relaxed).max(self.expected)).min(MOST_BATCH_BYTES);
        let Spilled { batch, chains } = spilled;
        if batch.len() > LINK_BYTES && batch.len() + bytes > most {
            self.write(batch, chains)?;
            batch.truncate(LINK_BYTES);
            batch.shrink_to(most);
        }
        if LINK_BYTES + bytes > most {
            // Growing and shrinking every partition's batch for these would leave the heap full of holes.
            let mut alone = Vec::with_capacity(LINK_BYTES + bytes);
            alone.resize(LINK_BYTES, 0);
            fill(&mut alone);
            return self.write(&mut alone, chains);
        }
        if batch.len() + bytes > batch.capacity() {
            batch.reserve_exact(most - batch.len());
        }
        fill(batch);
        Ok(())
    }

    /// Puts a complete partition's cells into dense arrays of its `footprint`.
    pub(super) fn restore(&self, spilled: Spilled, footprint: &[usize], arrays: &mut [Values]) -> Result<(), Failure> {
        self.replay(spilled, |parts| scatter(parts, footprint, arrays))
    }

    /// Visits the records of each batch, and frees them.
    pub(super) fn replay(
        &self,
        spilled: Spilled,
        mut visit: impl FnMut(&[u8]) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        let Spilled { mut batch, chains } = spilled;
        visit(&batch[LINK_BYTES..])?;
        for (segment, [mut offset, mut len]) in chains {
            while len > 0 {
                batch.resize(len as usize, 0);
                segment.read(offset, &mut batch)?;
                visit(&batch[LINK_BYTES..])?;
                let (words, _) = batch.as_chunks();
                [offset, len] = [words[0], words[1]].map(u64::from_le_bytes);
            }
        }
        self.open.fetch_sub(1, Ordering::Relaxed);
        Ok(())
    }

    /// Frees a partition's records unread.
    pub(super) fn discard(&self, spilled: Spilled) {
        drop(spilled);
        self.open.fetch_sub(1, Ordering::Relaxed);
    }

    fn write(&self, batch: &mut [u8], chains: &mut Vec<(Arc<Segment>, Place)>) -> Result<(), Failure> {
        let segment = self.disk.segment()?;
        let known = chains.pop_if(|(last, _)| Arc::ptr_eq(last, &segment));
        let previous = known.map_or([0, 0], |(_, place)| place);
        batch[..LINK_BYTES].copy_from_slice(previous.map(u64::to_le_bytes).as_flattened());
        let (offset, len) = (segment.append(batch)?, batch.len() as u64);
        chains.push((segment, [offset, len]));
        Ok(())
    }
}

fn scatter(mut parts: &[u8], footprint: &[usize], arrays: &mut [Values]) -> Result<(), Failure> {
    let source_corner = &vec![0; footprint.len()];
    while !parts.is_empty() {
        let ((held, corner, shape), rest): ((usize, Vec<usize>, Vec<usize>), _) =
            postcard::take_from_bytes(parts).map_err(damaged)?;
        parts = rest;
        let part = Part { partition: 0, shape: &shape, source_shape: &shape, source_corner, target_corner: &corner };
        let cells = take(&mut parts, part.cells() as usize * arrays[held].data_type().size())?;
        part.copy(cells, footprint, &mut arrays[held]);
    }
    Ok(())
}

fn damaged(error: postcard::Error) -> Failure {
    Failure::output(format!("the cells that were put on the scratch disk are damaged: {error}"))
}

#[cfg(test)]
mod tests {
    use arrayjob_array::DataType;

    use super::*;

    /// Spills an array of 50 rows of 20 cells, a row at a time from the last, and restores it.
    fn round_trip(spill: &Spill) -> Result<(), Failure> {
        let (cells, footprint) = (Values::I64((0..1000).collect()), &[50, 20]);
        let mut spilled = spill.open();
        for row in (0..50).rev() {
            let at = &[row, 0];
            let part =
                Part { partition: 0, shape: &[1, 20], source_shape: footprint, source_corner: at, target_corner: at };
            spill.add(&mut spilled, &part, (0, 8), cells.bytes())?;
        }
        let mut arrays = [Values::zeros(DataType::I64, 1000)];
        spill.restore(spilled, footprint, &mut arrays)?;
        assert_eq!(arrays[0].bytes(), cells.bytes());
        Ok(())
    }

    #[test]
    fn cells_come_back_from_several_files_whose_space_is_then_free() {
        for gathered_bytes in [0, 400, 3000, 100_000] {
            let spill = Spill::new(gathered_bytes, Disk::new(Some(10_000)));
            assert_eq!((0..3).try_for_each(|_| round_trip(&spill)), Ok(()));
        }
    }

    #[test]
    fn the_limit_is_kept() {
        assert!(round_trip(&Spill::new(400, Disk::new(Some(7000)))).unwrap_err().message.contains("spillLimit"));
    }
}
