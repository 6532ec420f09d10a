//! Turns a condition into operations on bitmaps, which give the cells of a read that may meet it.

use arrayjob_array::{BinaryOp, CellBox, DataType, Expr, UnaryOp, strides};
use arrayjob_query::{Operand, Stage};

use super::cache::IndexCache;
use super::cover::Cover;
use super::selector::inputs;
use crate::bits::Bits;
use crate::bounds::Bounds;

/// One read, and what is known of each operand under it.
pub(super) struct Read<'a> {
    pub(super) cells: &'a CellBox,
    pub(super) stage: &'a Stage,
    /// There is one for each variable that is looked up.
    pub(super) covers: Vec<Option<Cover>>,
    bounds: Vec<Bounds>,
}

impl<'a> Read<'a> {
    /// Looks up only those `operands`.
    pub(super) fn new(cells: &'a CellBox, stage: &'a Stage, operands: &[usize], cache: &mut IndexCache) -> Self {
        let count = stage.operands.len();
        let mut read =
            Self { cells, stage, covers: (0..count).map(|_| None).collect(), bounds: vec![Bounds::ANY; count] };
        for &operand in operands {
            read.covers[operand] = cache.cover(operand, cells);
            let of_axis = || read.along(operand).map(|(_, all)| all.into_iter().fold(Bounds::EMPTY, Bounds::union));
            read.bounds[operand] =
                read.covers[operand].as_ref().map(Cover::bounds).or_else(of_axis).unwrap_or(Bounds::ANY);
        }
        read
    }

    pub(super) fn bounds(&self, expr: &Expr) -> Bounds {
        Bounds::of(expr, &|operand| self.bounds[operand])
    }

    /// The same for the cells at which one operand is `within` narrower bounds.
    pub(super) fn bounds_where(&self, expr: &Expr, operand: usize, within: Bounds) -> Bounds {
        Bounds::of(expr, &|other| if other == operand { within } else { self.bounds[other] })
    }

    /// The cells at which `condition` may have that truth value. A missing one is neither.
    pub(super) fn matching(&self, condition: &Expr, truth: bool, cache: &mut IndexCache) -> Bits {
        let (bounds, len) = (self.bounds(condition), self.cells.cells());
        if !bounds.may_be(truth) || bounds.must_be(truth) {
            return Bits::new(len, bounds.may_be(truth));
        }
        let operands = inputs(condition);
        match condition {
            Expr::Unary(UnaryOp::Not, inner) => self.matching(inner, !truth, cache),
            Expr::Binary(op @ (BinaryOp::And | BinaryOp::Or), left, right) if operands.len() > 1 => {
                let is_union = (*op == BinaryOp::Or) == truth;
                self.matching(left, truth, cache).join(&self.matching(right, truth, cache), is_union)
            }
            _ => {
                let by_each = operands.into_iter().filter_map(|operand| {
                    let passes = |within| self.bounds_where(condition, operand, within).may_be(truth);
                    self.by_position(operand, passes).or_else(|| self.by_bin(operand, passes, cache))
                });
                by_each.reduce(|all, bits| all.join(&bits, false)).unwrap_or_else(|| Bits::new(len, true))
            }
        }
    }

    /// The axis of an operand that has a value for each position, and those in the read.
    fn along(&self, operand: usize) -> Option<(usize, Vec<Bounds>)> {
        match &self.stage.operands[operand] {
            Operand::Stored { .. } => None,
            Operand::Along { axis, values } => Some((
                *axis,
                self.cells.0[*axis].clone().map(|at| Bounds::point(values.get(at), values.data_type())).collect(),
            )),
            Operand::Index { axis, positions } => {
                let positions = positions.slice(self.cells.0[*axis].clone());
                Some((*axis, positions.iter().map(|at| Bounds::point(at as f64, DataType::I64)).collect()))
            }
        }
    }

    fn by_position(&self, operand: usize, passes: impl Fn(Bounds) -> bool) -> Option<Bits> {
        let (axis, positions) = self.along(operand)?;
        let stride = strides(&self.cells.shape())[axis];
        let mut bits = Bits::new(positions.len() * stride, false);
        positions
            .into_iter()
            .enumerate()
            .for_each(|(at, bounds)| bits.fill(at * stride..(at + 1) * stride, passes(bounds)));
        Some(bits.repeated(self.cells.cells()))
    }

    /// None for a variable that is transposed, or broadcast along any but the outer axes.
    pub(super) fn by_bin(
        &self,
        operand: usize,
        passes: impl Fn(Bounds) -> bool,
        cache: &mut IndexCache,
    ) -> Option<Bits> {
        let (Operand::Stored { maps, .. }, Some(cover)) = (&self.stage.operands[operand], &self.covers[operand]) else {
            return None;
        };
        let is_long = |axis: &usize| self.cells.0[*axis].len() > 1;
        let [own, all] = [maps.iter().map(|(axis, _)| *axis).collect(), Vec::from_iter(0..self.cells.0.len())]
            .map(|axes| axes.into_iter().filter(is_long).collect::<Vec<_>>());
        all.ends_with(&own).then_some(())?;

        let mut bits = Bits::new(cover.shape.iter().product(), false);
        for patch in cover.patches.iter().filter(|patch| passes(patch.bounds)) {
            let placement = cover.placement(patch);
            let by_bins = patch.origin.as_ref().and_then(|origin| cache.block(operand, origin)).and_then(|block| {
                placement.for_bins(&block, block.bins_where(&passes), |run, is_in| bits.fill(run, is_in))
            });
            by_bins.unwrap_or_else(|| placement.for_all(|run| bits.fill(run, true)));
        }
        Some(bits.repeated(self.cells.cells()))
    }
}
