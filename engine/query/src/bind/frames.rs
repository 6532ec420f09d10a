//! An aggregate over `ROWS BETWEEN … AND …`.

use arrayjob_array::{Expr, Grouping, Positions};

use super::aggregates::Bound;
use super::helpers::{Shape, Work};
use super::members::MOST_GROUPS;
use super::ordered::is_a_count;
use super::windows::Partitioned;
use crate::error::{Mistake, SeriesMistake};
use crate::syntax::Frame;
use crate::{QueryError, WindowFunction, WindowOrder};

/// The most positions that frames may have together, where each is listed.
const MOST_MEMBERS: usize = 16_000_000;

/// Visits each position of some partitions, as its index among all of its partition's, which are in a window's order.
pub(super) fn for_each_position(partitions: &Grouping, order: WindowOrder, mut visit: impl FnMut(&[usize], usize)) {
    for partition in 0..partitions.groups() {
        let mut members = Vec::from_iter(partitions.members(partition).iter());
        if order.is_reversed {
            members.reverse();
        }
        (0..members.len()).for_each(|at| visit(&members, at));
    }
}

/// The value of a call, which has that name, at each cell.
pub(super) fn bind(
    window: &mut Partitioned<'_, '_>,
    (name, bound): (&str, &Bound),
    order: WindowOrder,
    frame: Frame,
) -> Result<Expr, QueryError> {
    let (aggregate, partitions) = (&bound.aggregate, window.groupings[order.axis].clone());
    let (len, reversed) = (partitions.positions(), WindowOrder { is_reversed: !order.is_reversed, ..order });
    let from_an_end = match frame {
        Frame { start: None, end: None } => return window.of_group(name, bound),
        Frame { start: None, end: Some(end) } => Some((order, end)),
        Frame { start: Some(start), end: None } => Some((reversed, -start)),
        _ => None,
    };
    let can_scan = |&(way, _): &(WindowOrder, i64)| {
        aggregate.is_algebraic() || (aggregate.is_sequential() && bound.order == Some(way))
    };
    if let Some((way, offset)) = from_an_end.filter(can_scan) {
        let column = window.scan(WindowFunction::Running(aggregate.clone()), way)?;
        return Ok(window.read(&column, is_a_count(aggregate), |axis| {
            let mut ends = (axis == order.axis && offset != 0).then(|| vec![None; len])?;
            let end = |members: &[usize], at: usize| {
                usize::try_from((at as i64).saturating_add(offset)).ok().map(|end| members[end.min(members.len() - 1)])
            };
            for_each_position(&partitions, way, |members, at| ends[members[at]] = end(members, at));
            Some(ends)
        }));
    }
    if aggregate.is_sequential() {
        return Err(SeriesMistake::NotFromAnEnd(name.to_owned()).at(window.place));
    }
    let most = len as i64;
    let (start, end) = (frame.start.unwrap_or(-most).clamp(-most, most), frame.end.unwrap_or(most).clamp(-most, most));
    let mut groupings = window.groupings.clone();
    groupings[order.axis] = if partitions == Grouping::all(len) && start <= 0 && end >= 0 {
        let [before, after] =
            if order.is_reversed { [end, -start] } else { [-start, end] }.map(|rows| (rows as usize).min(len - 1));
        Grouping::Windows { len, centres: 0..len, before, after }
    } else {
        let widest = (0..partitions.groups())
            .map(|it| partitions.members(it).len())
            .fold(0, usize::max)
            .min((end - start + 1) as usize);
        if len > MOST_GROUPS || len * widest > MOST_MEMBERS {
            let of = "positions in all frames that PARTITION BY cuts, or that lack their own cell";
            return Err(Mistake::TooLarge { limit: MOST_MEMBERS, of }.at(window.place));
        }
        let mut frames = vec![Positions::default(); len];
        for_each_position(&partitions, order, |members, at| {
            let [first, last] =
                [start, end + 1].map(|offset| (at as i64 + offset).clamp(0, members.len() as i64) as usize);
            let frame = members[first..last].iter().copied();
            frames[members[at]] = if order.is_reversed { frame.rev().collect() } else { frame.collect() };
        });
        Grouping::Listed { len, members: frames.into() }
    };
    let column = window.add(Shape::of_groups(groupings), Work::Aggregate(aggregate.clone()))?;
    Ok(window.read(&column, false, |_| None))
}
