//! Answers from the bins alone. Where every cell of a bin has the same outcome, a count or an extreme is the same
//! with one of its values standing in for them all. So only the bins on the edge of a condition are read.

use std::sync::Arc;

use arrayjob_array::{Cell, CellBox, Grouping, Values};

use super::cache::IndexCache;
use super::cover::{Origin, Patch, Placement};
use super::matching::Read;
use super::selector::Questions;
use crate::Block;
use crate::bits::Bits;
use crate::block::BinSet;
use crate::bounds::Bounds;

/// What stands in for the cells of one read.
pub(super) struct StandIns(Vec<Layer>);

/// Sets of bins, each with the value that stands in for its cells.
type Classes = Vec<(BinSet, f64)>;

/// One patch's stand-ins. NaN is a missing value.
struct Layer {
    placement: Placement,
    /// For the cells that are in none of the classes.
    ground: f64,
    classes: Option<(Arc<Block>, Classes)>,
}

impl StandIns {
    /// Also returns the cells that must be read.
    pub(super) fn new(read: &Read, questions: &Questions, cache: &mut IndexCache) -> Option<(Self, Bits)> {
        let (operand, mut unknown) = (questions.operand, Bits::new(read.cells.cells(), false));
        let (cover, mut layers) = (read.covers[operand].as_ref()?, Vec::new());
        for patch in &cover.patches {
            let placement = cover.placement(patch);
            let Bounds { range, may_be_null } = patch.bounds;
            let origin = patch
                .origin
                .as_ref()
                .filter(|it| !questions.has_extremes || is_in_one_group(read, operand, patch, it, cache));
            // The block's own least value will do, if nothing tells its cells apart.
            let is_uniform = origin.is_some()
                && !may_be_null
                && questions.maxima.is_empty()
                && outcome(read, questions, patch.bounds).is_some();
            if range.is_none() || is_uniform {
                layers.push(Layer { placement, ground: range.map_or(f64::NAN, |(low, _)| low), classes: None });
                continue;
            }
            let Some(block) = origin.and_then(|origin| cache.block(operand, origin)) else {
                placement.for_all(|run| unknown.fill(run, true));
                continue;
            };
            let (edges, mut classes) = classify(read, questions, &block);
            placement.for_bins(&block, edges, |run, is_in| unknown.fill(run, is_in))?;
            // The class whose bitmaps would have to be inverted goes underneath. If that is an edge, any will do.
            let inverted =
                classes.iter().map(|&(bins, _)| Some(block.cells(bins)?.is_complement)).collect::<Option<Vec<_>>>()?;
            if !classes.is_empty() {
                let (_, ground) = classes.swap_remove(inverted.iter().position(|&is| is).unwrap_or(0));
                layers.push(Layer { placement, ground, classes: Some((block, classes)) });
            }
        }
        (!layers.is_empty()).then_some((Self(layers), unknown))
    }

    pub(super) fn paint(&self, column: &mut Values) {
        match column {
            Values::F32(cells) => self.paint_as(cells, |value| value as f32),
            Values::F64(cells) => self.paint_as(cells, |value| value),
            Values::I64(cells) => self.paint_as(cells, |value| if value.is_nan() { i64::NULL } else { value as i64 }),
        }
    }

    fn paint_as<T: Cell>(&self, cells: &mut [T], convert: impl Fn(f64) -> T) {
        for Layer { placement, ground, classes } in &self.0 {
            placement.for_all(|run| cells[run].fill(convert(*ground)));
            for (block, &(bins, value)) in
                classes.iter().flat_map(|(block, all)| all.iter().map(move |class| (block, class)))
            {
                let value = convert(value);
                placement.for_bins(block, bins, |run, _| cells[run].fill(value)).expect("its bitmaps have been parsed");
            }
        }
    }
}

/// A bit for each aggregate that takes the cells within these bounds. None if one takes only some of them.
fn outcome(read: &Read, questions: &Questions, within: Bounds) -> Option<u64> {
    questions.conditions.iter().enumerate().try_fold(0, |taken, (at, condition)| {
        let Some(bounds) = condition.as_ref().map(|it| read.bounds_where(it, questions.operand, within)) else {
            return Some(taken | 1 << at);
        };
        (bounds.must_be(true) || !bounds.may_be(true)).then(|| taken | u64::from(bounds.may_be(true)) << at)
    })
}

/// The bins that must be read, and the others in classes of one outcome, each with its least value.
fn classify(read: &Read, questions: &Questions, block: &Block) -> (BinSet, Vec<(BinSet, f64)>) {
    let bins = block.bins.iter().enumerate().filter(|(_, bin)| bin.count > 0);
    let (mut edges, mut classes, mut unmet) = (0, Vec::<(Option<u64>, BinSet, f64)>::new(), questions.maxima.clone());
    // From the top, so that the first bin that a maximum takes has it, and the last of a class has its least value.
    for (at, bin) in bins.rev() {
        let Some((low, high)) = bin.range else {
            classes.push((None, 1 << at, f64::NAN));
            continue;
        };
        let taken = outcome(read, questions, bin.bounds());
        let has_maximum =
            unmet.extract_if(.., |maximum| taken.is_some_and(|taken| taken >> *maximum & 1 == 1)).count() > 0;
        let same = classes.iter_mut().find(|(other, ..)| *other == taken);
        match (taken, same) {
            (None, _) => edges |= 1 << at,
            _ if has_maximum && low < high => edges |= 1 << at,
            _ if has_maximum => classes.push((None, 1 << at, low)),
            (_, Some((_, bins, least))) => (*bins, *least) = (*bins | 1 << at, low),
            (_, None) => classes.push((taken, 1 << at, low)),
        }
    }
    (edges, classes.into_iter().map(|(_, bins, value)| (bins, value)).collect())
}

/// A stand-in is the value of some cell of the block. It may join a group's extremes only if all of the block does.
fn is_in_one_group(read: &Read, operand: usize, patch: &Patch, origin: &Origin, cache: &IndexCache) -> bool {
    let Some((mosaic, maps)) = cache.stored(operand) else { return false };
    let along = |(axis, map): &(usize, arrayjob_array::Positions)| {
        let start = (read.cells.0[*axis].start + patch.corner[*axis]).checked_sub(origin.corner[*axis])?;
        let positions = Some(start..start + origin.shape[*axis]).filter(|positions| positions.end <= map.len())?;
        let is_one = match &read.stage.axes[*axis].grouping {
            _ if positions.len() == 1 => true,
            Grouping::Tiles { size, .. } => positions.start / size == (positions.end - 1) / size,
            Grouping::Listed { members, .. } => members.iter().flat_map(|group| group.runs()).all(|run| {
                run.end <= positions.start
                    || positions.end <= run.start
                    || (run.start <= positions.start && positions.end <= run.end)
            }),
            Grouping::Windows { .. } => false,
        };
        map.runs_in(positions.clone()).next().filter(|run| is_one && run.len() == positions.len())
    };
    maps.iter().map(along).collect::<Option<_>>().is_some_and(|cells| mosaic.locate(&CellBox(cells)).len() == 1)
}
