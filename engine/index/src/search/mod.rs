//! Decides, for each read of a stage, which of its cells to read.

mod cache;
mod clusters;
mod copies;
mod cover;
mod matching;
mod painting;
mod segments;
mod selector;
mod stand_ins;

use std::time::Duration;

use arrayjob_array::{CellBox, Table};
use arrayjob_query::Stage;

use self::cache::IndexCache;
pub use self::cache::Indexes;
use self::matching::Read;
use self::painting::Paint;
pub use self::painting::Painting;
pub use self::selector::Selector;
use self::stand_ins::StandIns;
use crate::Method;
use crate::bits::Bits;
use crate::cost::CostModel;

/// The copies for one look-up may take this much, or a byte for each cell of a read if that is more.
const MOST_COPIED_BYTES: usize = 2 << 20;
/// Where bitmaps keep saving nothing, they are still tried for one read in so many.
const MOST_READS_PER_TRY: usize = 32;

/// What to do for one read.
pub enum Access {
    /// Read all of it.
    Whole,
    /// Read these boxes, which do not overlap. No other cell of it counts, so there may be none.
    Segments(Vec<CellBox>),
    /// Only these boxes count, and most of them need not be read.
    Painted(Vec<(CellBox, Painting)>),
}

/// One thread's search.
pub struct Searcher<'a> {
    stage: &'a Stage,
    selector: &'a Selector,
    operands: Vec<usize>,
    cache: IndexCache<'a>,
    method: Method,
    /// There is none until an index has been found.
    model: Option<CostModel>,
    /// How many reads in a row have been whole though the blocks' bounds left hope.
    whole_reads: usize,
}

impl<'a> Searcher<'a> {
    /// For a `stage` over these `tables`.
    pub fn new(
        stage: &'a Stage,
        tables: &'a [Table],
        selector: &'a Selector,
        indexes: &'a dyn Indexes,
        method: Method,
    ) -> Self {
        let cache = IndexCache::new(stage, tables, indexes);
        Self { stage, selector, operands: selector.operands(), cache, method, model: None, whole_reads: 0 }
    }

    /// How to read a box of the selected grid.
    pub fn access(&mut self, cells: &CellBox) -> Access {
        let Some(read) = self.look_up(cells) else { return Access::Whole };
        if let Some(access) = self.without_file(&read, cells.cells()) {
            return access;
        }
        let access = if self.tries_bitmaps() { self.by_bitmaps(&read, cells) } else { Access::Whole };
        self.whole_reads = if matches!(access, Access::Whole) { self.whole_reads + 1 } else { 0 };
        access
    }

    /// Bitmaps take time to read and to combine, so the longer they save nothing, the more rarely they are tried.
    fn tries_bitmaps(&self) -> bool {
        let reads = self.whole_reads;
        self.method != Method::Model || reads.is_power_of_two() || reads.is_multiple_of(MOST_READS_PER_TRY)
    }

    fn by_bitmaps(&mut self, read: &Read, cells: &CellBox) -> Access {
        let segments = match &self.selector.condition {
            Some(condition) if !read.bounds(condition).must_be(true) => {
                let wanted = read.matching(condition, true, &mut self.cache);
                self.segments(cells, &wanted)
            }
            _ => vec![cells.clone()],
        };
        let Some(hull) = segments::hull(&segments) else { return Access::Segments(segments) };
        match self.paint(&hull) {
            Some(painting) if count(&painting.edges) < count(&segments) => Access::Painted(vec![(hull, painting)]),
            _ if self.favours(&segments, cells) => Access::Segments(segments),
            _ => Access::Whole,
        }
    }

    /// The same for a box of many reads, which have up to `most` cells each, if the index alone has all that counts in it.
    pub fn shortcut(&mut self, cells: &CellBox, most: usize) -> Option<Access> {
        self.selector.condition.as_ref()?;
        let read = self.look_up(cells)?;
        self.without_file(&read, most)
    }

    /// How many cells of a box may match. None if no index says.
    pub fn matches(&mut self, cells: &CellBox) -> Option<u64> {
        let (read, condition) = self.look_up(cells).zip(self.selector.condition.as_ref())?;
        if !read.bounds(condition).may_be(true) {
            return Some(0);
        }
        Some(read.matching(condition, true, &mut self.cache).runs().map(|run| run.len() as u64).sum())
    }

    /// Refines the cost model with the time that it took to deal with a box in that way.
    pub fn learn(&mut self, cells: &CellBox, access: &Access, time: Duration) {
        match (&mut self.model, access) {
            (Some(model), Access::Whole) => model.learn_whole(cells.cells(), time),
            (Some(model), Access::Segments(boxes)) if !boxes.is_empty() => {
                model.learn_segments(boxes.len(), count(boxes), time)
            }
            _ => {}
        }
    }

    /// None if no part of the box is indexed.
    fn look_up<'b>(&mut self, cells: &'b CellBox) -> Option<Read<'b>>
    where
        'a: 'b,
    {
        let read = Read::new(cells, self.stage, &self.operands, &mut self.cache);
        self.model = self.model.take().or_else(|| self.cache.costs.map(CostModel::new));
        let mut patches = read.covers.iter().flatten().flat_map(|cover| &cover.patches);
        patches.any(|patch| patch.origin.is_some()).then_some(read)
    }

    fn without_file(&mut self, read: &Read, most: usize) -> Option<Access> {
        let condition = self.selector.condition.as_ref()?;
        if !read.bounds(condition).may_be(true) {
            return Some(Access::Segments(Vec::new()));
        }
        let operand = self.selector.copied.filter(|_| self.method == Method::Model)?;
        copies::find(read, (condition, operand), (most, most.max(MOST_COPIED_BYTES)), &mut self.cache)
            .map(Access::Painted)
    }

    fn paint(&mut self, cells: &CellBox) -> Option<Painting> {
        let questions = self.selector.questions.as_ref().filter(|_| self.method != Method::Whole)?;
        let read = self.look_up(cells)?;
        let (stand_ins, unknown) = StandIns::new(&read, questions, &mut self.cache)?;
        let (edges, paint) = (self.segments(cells, &unknown), Paint::StandIns(stand_ins));
        self.favours(&edges, cells).then_some(Painting { operand: questions.operand, edges, paint })
    }

    /// An encoded chunk is read whole or not at all.
    fn segments(&self, cells: &CellBox, wanted: &Bits) -> Vec<CellBox> {
        let stored = (0..self.stage.operands.len()).filter_map(|operand| self.cache.stored(operand));
        let full = stored.filter(|(_, maps)| maps.len() == cells.0.len());
        match full.filter_map(|(mosaic, maps)| segments::chunk_edges(cells, mosaic, maps)).next() {
            Some(edges) => segments::of_chunks(cells, wanted, &edges),
            None => segments::of_runs(cells, wanted, self.model.as_ref().map_or(0, CostModel::gap)),
        }
    }

    fn favours(&mut self, segments: &[CellBox], cells: &CellBox) -> bool {
        let (some, all) = (count(segments), cells.cells());
        match (self.method, &mut self.model) {
            _ if some == 0 || some == all => some == 0,
            // A small gap upsets the system's reading ahead. Later reads pay for that, so the model would not learn it.
            (Method::Model, _) if 4 * some > 3 * all => false,
            (Method::Model, Some(model)) => model.favours_segments(segments.len(), some, all),
            (method, _) => method == Method::Segments,
        }
    }
}

fn count(boxes: &[CellBox]) -> usize {
    boxes.iter().map(CellBox::cells).sum()
}
