//! One tail of every atom of a partition: how it is merged, sent and finished.

use arrayjob_array::vector::Level;
use arrayjob_array::{Values, with_values};

use super::Tail;
use super::backlog::{Backlog, Bank, DEPTH};
use super::buffers::{Buffers, MOST_COPIED, descending, facing, select};
use crate::holistic::{End, Ordered, Selector};
use crate::states::Route;

/// For more quantiles than this, one sort is quicker than a selection for each rank.
const MOST_SELECTED: usize = 2;

#[derive(Clone, Debug)]
pub(crate) struct TailState {
    tail: Tail,
    level: Level,
    /// A buffer for each atom, of which the first `lens` cells are in use.
    cells: Values,
    thresholds: Values,
    lens: Vec<u64>,
    /// How many cells each atom has seen that are not missing, but for those that the backlog has counted.
    counts: Vec<u64>,
    backlog: Backlog,
}

impl TailState {
    /// A state that has seen no cell, in the memory of a `spare` one if that is of the right size.
    pub(crate) fn new(level: Level, tail: &Tail, atoms: usize, spare: Option<Self>) -> Self {
        let len = atoms * tail.room();
        let spare =
            spare.map(|spare| spare.cells).filter(|cells| cells.data_type() == tail.data_type && cells.len() == len);
        let cells = spare.unwrap_or_else(|| Values::zeros(tail.data_type, len));
        let mut thresholds = Values::zeros(tail.data_type, atoms);
        with_values!(&mut thresholds, thresholds => thresholds.fill(Ordered::LEAST));
        let backlog = Backlog::new(tail.data_type, atoms);
        Self { tail: tail.clone(), level, cells, thresholds, lens: vec![0; atoms], counts: vec![0; atoms], backlog }
    }

    pub(crate) fn fold(&mut self, arguments: &[&Values], route: &Route) {
        with_values!(arguments[self.tail.argument], cells => self.level.run(
            #[inline(always)]
            || {
                let (mut buffers, backlog) = self.buffers();
                buffers.fold(cells, route, backlog);
            }
        ));
    }

    pub(crate) fn merge(&mut self, other: &Self) {
        with_values!(&other.cells, cells => {
            let (mut buffers, _) = self.buffers();
            for (atom, count) in other.counts.iter().enumerate() {
                buffers.counts[atom] += count + other.backlog.count(atom);
                other.buffer(cells, atom).chunks(DEPTH).for_each(|cells| buffers.offer_batch(atom, cells));
                other.backlog.cells(atom).for_each(|cell| buffers.offer(atom, cell));
            }
        });
    }

    /// Appends the counts, the lengths, and those cells that a quantile can still reach.
    pub(crate) fn pack(&mut self, bytes: &mut Vec<u8>) {
        match self.cells {
            Values::F32(_) => self.compact::<f32>(),
            Values::F64(_) => self.compact::<f64>(),
            Values::I64(_) => self.compact::<i64>(),
        }
        bytes.extend_from_slice(bytemuck::cast_slice(&self.counts));
        bytes.extend_from_slice(bytemuck::cast_slice(&self.lens));
        with_values!(&self.cells, cells => for atom in 0..self.lens.len() {
            bytes.extend_from_slice(bytemuck::cast_slice(self.buffer(cells, atom)));
        });
    }

    /// Makes a new state the one that was packed at the start of `bytes`, and moves past it.
    pub(crate) fn unpack(&mut self, bytes: &mut &[u8]) -> Option<()> {
        let mut fill = |target: &mut [u8]| bytes.split_off(..target.len()).map(|source| target.copy_from_slice(source));
        fill(bytemuck::cast_slice_mut(&mut self.counts))?;
        fill(bytemuck::cast_slice_mut(&mut self.lens))?;
        let (size, keep) = (self.tail.data_type.size(), self.tail.keep as u64);
        let mut buffers = self.cells.bytes_mut().chunks_exact_mut(self.tail.room() * size).zip(&self.lens);
        buffers.try_for_each(|(buffer, &len)| if len > keep { None } else { fill(&mut buffer[..len as usize * size]) })
    }

    /// A column for each of the tail's quantiles, given each group's atom. An empty group has none.
    pub(crate) fn quantiles(&self, atoms: &[Option<usize>]) -> Vec<Vec<f64>> {
        with_values!(&self.cells, cells => self.quantiles_of(cells, atoms))
    }

    fn quantiles_of<T: Ordered>(&self, cells: &[T], atoms: &[Option<usize>]) -> Vec<Vec<f64>> {
        let Tail { ref quantiles, end, keep, .. } = self.tail;
        let mut columns = vec![vec![f64::NAN; atoms.len()]; quantiles.len()];
        let (mut kept, mut selector, is_sorted) = (Vec::new(), Selector::default(), quantiles.len() > MOST_SELECTED);
        for (group, atom) in atoms.iter().enumerate().filter_map(|(group, atom)| Some((group, (*atom)?))) {
            kept.clear();
            kept.extend(self.backlog.cells::<T>(atom));
            let count = (self.counts[atom] + self.backlog.count(atom)) as usize;
            kept.extend_from_slice(self.buffer(cells, atom));
            kept.resize(kept.len().max(keep), T::LEAST);
            if is_sorted {
                kept.sort_unstable_by(descending);
            }
            for (quantile, column) in quantiles.iter().zip(&mut columns) {
                column[group] = quantile.among(count, |rank| {
                    let depth = if end == End::Least { rank } else { count - 1 - rank };
                    assert!(depth < keep, "a quantile must lie within its tail");
                    let cell = match kept.len() {
                        _ if is_sorted => kept[depth],
                        len @ ..=MOST_COPIED => selector.cell(self.level, &kept, len - 1 - depth),
                        _ => select(&mut kept, depth),
                    };
                    facing(cell, end).to_f64()
                });
            }
        }
        columns
    }

    fn compact<T: Ordered>(&mut self) {
        let (mut buffers, backlog) = self.buffers::<T>();
        for atom in 0..buffers.lens.len() {
            buffers.counts[atom] += backlog.count(atom);
            backlog.cells(atom).for_each(|cell| buffers.offer(atom, cell));
            buffers.compact(atom);
        }
        backlog.banks.fill(Bank::default());
    }

    fn buffer<'a, T>(&self, cells: &'a [T], atom: usize) -> &'a [T] {
        &cells[atom * self.tail.room()..][..self.lens[atom] as usize]
    }

    #[inline(always)]
    fn buffers<T: Ordered>(&mut self) -> (Buffers<'_, T>, &mut Backlog) {
        let Self { tail, level, cells, thresholds, lens, counts, backlog } = self;
        let (cells, thresholds) = (T::of_mut(cells), T::of_mut(thresholds));
        (Buffers { tail, cells, thresholds, lens, counts, level: *level, selector: Selector::default() }, backlog)
    }
}
