//! Keeps the decoded cells of operands that a node would otherwise fetch or decode again and again.
//!
//! Reads follow the largest variable. Another is read more than once if it is broadcast (a mask), if its positions
//! recur (a climatology), or if the reads cut through its chunks or across its rows. Such an operand is loaded a block
//! at a time, when it is first needed, and kept with its dimensions in the order of the stage's axes.
//! The tasks tell how often each block will be used, so it is freed after its last use and never
//! before. What does not fit in the cache's share of the memory goes to the scratch disk.

mod blocks;

use std::collections::BTreeMap;
use std::sync::Arc;

use arrayjob_array::{
    Cell, CellBox, DataType, Layout, Mosaic, Odometer, Piece, Positions, Transfer, Values, strides, with_values,
};
use arrayjob_planner::Task;
use arrayjob_protocol::{Failure, Orders};
use arrayjob_query::Operand;
use parking_lot::Mutex;

use self::blocks::{BlockAxis, ChunkAxis, Cut};
use super::fetcher::{Fetcher, Target};
use super::spans::{tight_span, tight_spans};
use super::spread::transposed;
use crate::memory::{MemoryPool, Reservation};
use crate::scratch::{Disk, Segment};

/// A read that takes less than so many cells of each of an operand's rows costs more than their bytes.
const SHORT_RUN_CELLS: usize = 256;

/// One operand's blocks on one node.
pub(super) struct Cache {
    table: usize,
    data_type: DataType,
    axes: Vec<BlockAxis>,
    /// The dimensions, from the outermost in a block to the innermost.
    order: Vec<usize>,
    strides: Vec<usize>,
    slots: Vec<Mutex<Slot>>,
    room: Room,
}

/// The memory and the disk that a stage's caches share.
#[derive(Clone)]
struct Room {
    memory: MemoryPool,
    disk: Disk,
}

#[derive(Default)]
struct Slot {
    /// Uses that are yet to come. A wrong count costs time, and never changes what is read.
    left: usize,
    content: Option<Arc<Content>>,
}

enum Content {
    /// In memory, which goes back to the caches when the block is dropped.
    Held { values: Values, _memory: Reservation },
    /// On the scratch disk.
    Spilled(Arc<Segment>, Box<Piece>),
    /// Only in its own file, because a copy would be no quicker to read.
    InPlace,
}

impl Cache {
    /// For each of the stage's operands, a cache if it needs one. Together they hold at most `bytes`.
    pub(super) fn for_operands(orders: &Orders, bytes: usize, disk: &Disk) -> Vec<Option<Self>> {
        let room = Room { memory: MemoryPool::new(bytes), disk: disk.clone() };
        orders.plan.stage().operands.iter().map(|operand| Self::new(orders, operand, &room)).collect()
    }

    /// The size of all its blocks.
    pub(super) fn bytes(&self) -> usize {
        self.axes.iter().map(BlockAxis::span_len).fold(self.data_type.size(), usize::saturating_mul)
    }

    /// The dimensions, in the order in which [`read`](Self::read) gives them.
    pub(super) fn order(&self) -> &[usize] {
        &self.order
    }

    /// Never frees a block that several reads use. For a stage in which an index may make any number of boxes of a read.
    pub(super) fn keep_shared(&mut self) {
        self.slots.iter_mut().map(Mutex::get_mut).filter(|slot| slot.left > 1).for_each(|slot| slot.left = usize::MAX);
    }

    fn new(Orders { plan, share, .. }: &Orders, operand: &Operand, room: &Room) -> Option<Self> {
        let &Operand::Stored { table, variable, data_type, ref maps } = operand else { return None };
        let mosaic = plan.mosaic(table, variable);
        let chunk_axes = ChunkAxis::of(mosaic);
        let is_read_again = |axis: usize| {
            let strips = plan.grid().axes[axis].strips();
            match maps.iter().position(|(along, _)| *along == axis) {
                Some(d) => chunk_axes[d].is_shared(strips.map(|strip| maps[d].1.slice(strip))),
                None => strips.len() > 1,
            }
        };
        let mut order = Vec::from_iter(0..maps.len());
        order.sort_by_key(|&dimension| maps[dimension].0);
        let is_crossed = order.last().is_some_and(|&innermost| innermost + 1 < maps.len()) && {
            let mut strips = plan.grid().axes[maps[maps.len() - 1].0].strips();
            strips.len() > 2 && strips.all(|strip| strip.len() < SHORT_RUN_CELLS)
        };
        if !is_crossed && !(0..plan.grid().axes.len()).any(is_read_again) {
            return None;
        }
        let selected: Vec<Positions> = maps.iter().map(|(_, map)| map.clone()).collect();
        let axes = BlockAxis::lay(&chunk_axes, tight_spans(mosaic, &selected), is_crossed);
        let counts: Vec<usize> = axes.iter().map(BlockAxis::blocks).collect();
        let slots = (0..counts.iter().product()).map(|_| Mutex::default()).collect();
        let mut cache = Self { table, data_type, axes, order, strides: strides(&counts), slots, room: room.clone() };
        share.tasks.iter().for_each(|task| cache.count_uses(mosaic, maps, task));
        Some(cache)
    }

    fn count_uses(&mut self, mosaic: &Mosaic, maps: &[(usize, Positions)], task: &Task) {
        let along = |(d, map): (usize, &(usize, Positions))| {
            let mut uses: BTreeMap<usize, usize> = BTreeMap::new();
            for strip in &task.0[map.0] {
                let cuts = self.axes[d].cuts(&tight_span(mosaic, d, &map.1.slice(strip.clone())));
                cuts.iter().for_each(|cut| *uses.entry(cut.block * self.strides[d]).or_default() += 1);
            }
            uses.into_iter().collect()
        };
        let uses: Vec<Vec<(usize, usize)>> = maps.iter().enumerate().map(along).collect();
        let broadcast = task.0.iter().enumerate().filter(|(axis, _)| maps.iter().all(|(along, _)| along != axis));
        let repeats: usize = broadcast.map(|(_, strips)| strips.len()).product();
        let mut combinations = Odometer::new(uses.iter().map(Vec::len));
        while let Some(index) = combinations.advance() {
            let chosen = || index.iter().zip(&uses).map(|(&at, uses)| uses[at]);
            self.slots[chosen().map(|(offset, _)| offset).sum::<usize>()].get_mut().left +=
                repeats * chosen().map(|(_, uses)| uses).product::<usize>();
        }
    }

    /// As [`Fetcher::read`], but with the dimensions in the cache's [order](Self::order).
    pub(super) fn read(
        &self,
        fetcher: &mut Fetcher,
        mosaic: &Mosaic,
        spans: &[Positions],
        out: &mut Values,
    ) -> Result<(), Failure> {
        let fill = |fetcher: &mut Fetcher, slot: &mut Slot, cuts: &[&Cut]| {
            if slot.content.is_none() && slot.left > 1 {
                slot.content = Some(Arc::new(self.load(fetcher, mosaic, cuts)?));
            }
            Ok(())
        };
        // Threads that need the same blocks share out their loading, and then wait for the rest.
        self.for_each_part(spans, |slot, cuts| {
            slot.try_lock().map_or(Ok(()), |mut slot| fill(fetcher, &mut slot, cuts))
        })?;
        let target_shape: &[usize] = &self.order.iter().map(|&d| spans[d].len()).collect::<Vec<_>>();
        let [mut shape, mut source_shape, mut source_corner, mut target_corner] =
            [(); 4].map(|()| target_shape.to_vec());
        self.for_each_part(spans, |slot, cuts| {
            for (at, (&d, cut)) in self.order.iter().map(|d| (d, cuts[*d])).enumerate() {
                (shape[at], source_shape[at]) = (cut.positions.len(), self.axes[d].len(cut.block));
                (source_corner[at], target_corner[at]) = (cut.source, cut.target);
            }
            let content = {
                let mut slot = slot.lock();
                fill(fetcher, &mut slot, cuts)?;
                slot.use_once()
            };
            let (shape, source_shape, source_corner) = (&*shape, &*source_shape, &*source_corner);
            let part = Transfer { shape, source_shape, source_corner, target_shape, target_corner: &target_corner };
            let target = Target { values: out, shape: target_shape, corner: &target_corner };
            let spans = || Vec::from_iter(cuts.iter().map(|cut| Positions::from(cut.positions.clone())));
            match content.as_deref().unwrap_or(&Content::InPlace) {
                Content::Held { values, .. } => {
                    with_values!(target.values, cells => part.copy(Cell::of(values), cells))
                }
                Content::Spilled(segment, piece) => {
                    let cells =
                        CellBox(source_corner.iter().zip(shape).map(|(&start, len)| start..start + len).collect());
                    fetcher.read_scratch(segment, piece, &cells, target)?;
                }
                Content::InPlace if self.order.is_sorted() => {
                    fetcher.read_unannounced(self.table, mosaic, &spans(), target)?;
                }
                Content::InPlace => {
                    let part = Transfer { source_shape: shape, source_corner: &vec![0; shape.len()], ..part };
                    let values = self.fetch(fetcher, mosaic, &spans())?;
                    with_values!(target.values, cells => part.copy(Cell::of(&values), cells));
                }
            }
            Ok(())
        })
    }

    /// Counts a read for which the thread still had the cells.
    pub(super) fn pass(&self, spans: &[Positions]) -> Result<(), Failure> {
        self.for_each_part(spans, |slot, _| {
            slot.lock().use_once();
            Ok(())
        })
    }

    fn for_each_part(
        &self,
        spans: &[Positions],
        mut visit: impl FnMut(&Mutex<Slot>, &[&Cut]) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        let cuts: Vec<Vec<Cut>> = self.axes.iter().zip(spans).map(|(axis, span)| axis.cuts(span)).collect();
        let (mut combinations, mut chosen) = (Odometer::new(cuts.iter().map(Vec::len)), Vec::new());
        while let Some(index) = combinations.advance() {
            chosen.clear();
            chosen.extend(index.iter().zip(&cuts).map(|(&at, cuts)| &cuts[at]));
            let block: usize = chosen.iter().zip(&self.strides).map(|(cut, stride)| cut.block * stride).sum();
            visit(&self.slots[block], &chosen)?;
        }
        Ok(())
    }

    /// The whole of the block that these cuts are of.
    fn load(&self, fetcher: &mut Fetcher, mosaic: &Mosaic, cuts: &[&Cut]) -> Result<Content, Failure> {
        let spans: Vec<Positions> = self.axes.iter().zip(cuts).map(|(c, cut)| c.positions(cut.block)).collect();
        let shape: Vec<usize> = self.order.iter().map(|&d| spans[d].len()).collect();
        if let Some(memory) = self.room.memory.try_reserve(shape.iter().product::<usize>() * self.data_type.size()) {
            return Ok(Content::Held { values: self.fetch(fetcher, mosaic, &spans)?, _memory: memory });
        }
        let part = CellBox(cuts.iter().map(|cut| cut.positions.clone()).collect());
        if self.order.is_sorted() && fetcher.is_at_hand(self.table, mosaic, &part) {
            return Ok(Content::InPlace);
        }
        let (values, segment) = (self.fetch(fetcher, mosaic, &spans)?, self.room.disk.segment()?);
        let layout = Layout::native(self.data_type, shape, segment.append(values.bytes())?);
        Ok(Content::Spilled(segment, Box::new(Piece { file: 0, layout, decoding: self.data_type.into() })))
    }

    /// The product of `spans`, from the files, in the cache's order.
    fn fetch(&self, fetcher: &mut Fetcher, mosaic: &Mosaic, spans: &[Positions]) -> Result<Values, Failure> {
        let shape: &[usize] = &spans.iter().map(Positions::len).collect::<Vec<_>>();
        let mut values = Values::zeros(self.data_type, shape.iter().product());
        let target = Target { values: &mut values, shape, corner: &vec![0; shape.len()] };
        fetcher.read_unannounced(self.table, mosaic, spans, target)?;
        Ok(if self.order.is_sorted() { values } else { transposed(&values, shape, &self.order) })
    }
}

impl Slot {
    fn use_once(&mut self) -> Option<Arc<Content>> {
        self.left = self.left.saturating_sub(1);
        if self.left == 0 { self.content.take() } else { self.content.clone() }
    }
}
