//! Answers from the tails alone, where the condition cannot hold of any other cell. Those are then given as missing.

use std::sync::Arc;

use arrayjob_array::{CellBox, Expr, Values, strides, with_values};

use super::cache::IndexCache;
use super::clusters::{self, Run};
use super::cover::{Origin, Patch};
use super::matching::Read;
use super::painting::{Paint, Painting};
use crate::bounds::Bounds;
use crate::tail::{Side, Tail};

/// The range of a tail is halved so often, to find the part of it that may match.
const HALVINGS: usize = 10;

/// A run of a patch, which tail has its values, and where they start there.
type Found = (Run, (Side, usize));

/// Boxes of up to `most` cells, outside which none meets the condition. None if the file would have to be read, or the
/// copies would take more than so many `bytes`. The operand has the read's own axes.
pub(super) fn find(
    read: &Read,
    (condition, operand): (&Expr, usize),
    (most, mut bytes): (usize, usize),
    cache: &mut IndexCache,
) -> Option<Vec<(CellBox, Painting)>> {
    let passes = |within| read.bounds_where(condition, operand, within).may_be(true);
    let patches = read.covers[operand].as_ref().filter(|_| !passes(Bounds::NULL))?.patches.iter();
    let limited = |patch| Some((patch, limits(patch, |low, high| passes(Bounds::between(low, high)))?));
    let patches: Vec<_> = patches.filter(|patch| passes(patch.bounds)).map(limited).collect::<Option<_>>()?;

    let mut boxes = Vec::new();
    for (patch, limits) in patches {
        let (origin, mut tails, mut found) = (patch.origin.as_ref()?, [None, None], Vec::new());
        for (side, limit) in Side::BOTH.into_iter().zip(limits).filter_map(|(side, limit)| Some((side, limit?))) {
            let tail = tails[side as usize].insert(cache.tail(operand, origin, side)?);
            for_each_run(tail, (side, limit), (patch, origin), most, |run, start| {
                bytes = bytes.saturating_sub(size_of::<Found>() + run.columns.len() * tail.values.data_type().size());
                found.extend((bytes > 0).then_some((run, (side, start))));
            });
        }
        if bytes == 0 {
            return None;
        }
        clusters::for_each(&patch.shape, most, &mut found, |mut cells, runs| {
            let paint = copies(&cells, &patch.shape, runs, &tails);
            for (at, (read, start)) in cells.0.iter_mut().zip(read.cells.0.iter().zip(&patch.corner)) {
                *at = read.start + start + at.start..read.start + start + at.end;
            }
            boxes.push((cells, Painting { operand, edges: Vec::new(), paint }));
        });
    }
    Some(boxes)
}

/// For each side on which cells may pass, a value that they all lie beyond. None unless they are all in the tails.
fn limits(patch: &Patch, passes: impl Fn(f64, f64) -> bool) -> Option<[Option<f64>; 2]> {
    let (Origin { index, number, .. }, (least, greatest)) = patch.origin.as_ref().zip(patch.bounds.range)?;
    let [low, high] = index.edges().0;
    if least.max(low) <= greatest.min(high) && passes(least.max(low), greatest.min(high)) {
        return None;
    }
    let mut limits = [None, None];
    for (side, edge, extreme) in [(Side::Low, low, least), (Side::High, high, greatest)] {
        let passes_up_to = |value: f64| passes(edge.min(value), edge.max(value));
        if side.is_beyond(extreme, edge) && passes_up_to(extreme) {
            let (mut limit, mut too_far) = (edge, index.has_tail(*number, side).then_some(extreme)?);
            for _ in 0..HALVINGS {
                let Some(middle) = Some(limit.midpoint(too_far)).filter(|middle| middle.is_finite()) else { break };
                *(if passes_up_to(middle) { &mut too_far } else { &mut limit }) = middle;
            }
            limits[side as usize] = Some(limit);
        }
    }
    Some(limits)
}

/// Visits the runs of a patch that lie beyond a limit, with where their values start. They are cut at the ends of rows,
/// and at each multiple of `most` columns.
fn for_each_run(
    tail: &Tail,
    (side, limit): (Side, f64),
    (patch, origin): (&Patch, &Origin),
    most: usize,
    mut visit: impl FnMut(Run, usize),
) {
    let last = patch.shape.len() - 1;
    let (width, columns) = (origin.shape[last], origin.corner[last]..origin.corner[last] + patch.shape[last]);
    let mut row_of = renumbering(&origin.shape[..last], &origin.corner[..last], &patch.shape[..last]);
    let number =
        |cell: &dyn Fn(usize) -> usize| (0..=last).fold(0, |number, d| number * origin.shape[d] + cell(d)) as u32;
    let among = number(&|d| origin.corner[d])..number(&|d| origin.corner[d] + patch.shape[d] - 1) + 1;
    tail.beyond(among, side, limit, |mut cell, mut values| {
        while !values.is_empty() {
            let (row, start) = (row_of(cell / width), cell % width);
            let run = start.checked_sub(columns.start).filter(|_| start < columns.end);
            let end = match run {
                Some(at) => columns.end.min(start - at % most + most),
                None if start < columns.start => columns.start,
                None => width,
            };
            let len = values.len().min(end - start);
            if let Some((row, at)) = row.zip(run) {
                visit(Run { row, columns: at..at + len }, values.start);
            }
            (cell, values.start) = (cell + len, values.start + len);
        }
    });
}

/// The paint for a box of a patch of that `shape`.
fn copies(cells: &CellBox, shape: &[usize], found: &[Found], tails: &[Option<Arc<Tail>>; 2]) -> Paint {
    let (last, sides, corner) = (shape.len() - 1, cells.shape(), cells.corner());
    let mut row_of = renumbering(&shape[..last], &corner[..last], &sides[..last]);
    let place = |(run, _): &Found| {
        let start = row_of(run.row).expect("it lies in the box") * sides[last] + run.columns.start - corner[last];
        start..start + run.columns.len()
    };
    let source = |side: Side| &tails[side as usize].as_ref().expect("the run was found in it").values;
    let mut values = Values::empty(source(found[0].1.0).data_type());
    with_values!(&mut values, values => values.reserve_exact(found.iter().map(|(run, _)| run.columns.len()).sum()));
    for (run, (side, start)) in found {
        values.extend_from(source(*side), Some(*start..start + run.columns.len()));
    }
    Paint::Copies(found.iter().map(place).collect(), values)
}

/// From a cell's number in an array of that `shape` to its number in the box with that `corner` and those `sides`.
fn renumbering<'a>(
    shape: &'a [usize],
    corner: &'a [usize],
    sides: &'a [usize],
) -> impl FnMut(usize) -> Option<usize> + 'a {
    let (strides, mut latest) = (strides(shape), (usize::MAX, None));
    move |cell| {
        if cell != latest.0 {
            let step = |(number, rest): (usize, usize), d: usize| {
                let at = (rest / strides[d]).checked_sub(corner[d]).filter(|&at| at < sides[d])?;
                Some((number * sides[d] + at, rest % strides[d]))
            };
            latest = (cell, (0..shape.len()).try_fold((0, cell), step).map(|(number, _)| number));
        }
        latest.1
    }
}
