//! Reads the cells of the auxiliary coordinates on which the meaning of a stage depends, a part at a time.

use std::collections::BTreeMap;
use std::ops::Range;

use arrayjob_array::{Odometer, Positions, Warning, strides};
use arrayjob_protocol::Failure;
use arrayjob_query::{Check, Operand};

use super::Catalogue;
use super::auxiliaries::{fetch, hull};
use crate::workers::WorkerSet;

/// The most cells of one operand that are in memory at once.
const MOST_CELLS: usize = 1 << 18;

/// Some of the positions of each axis, by its number.
type Part = BTreeMap<usize, Range<usize>>;

/// Fails unless the check passes. One whose cells cannot be read as one array has been refused with its table.
pub(crate) async fn run_check(
    mut check: Check,
    catalogue: &Catalogue,
    workers: &WorkerSet<'_>,
) -> Result<Option<Warning>, Failure> {
    let operands: Vec<_> = std::mem::take(&mut check.operands)
        .into_iter()
        .filter_map(|operand| match operand {
            Operand::Stored { table, variable, maps, .. } => {
                Some((table, &catalogue.tables[table].variables[variable], maps))
            }
            _ => None,
        })
        .collect();
    let mut pending: Vec<Part> =
        vec![operands[0].2.iter().map(|(axis, positions)| (*axis, 0..positions.len())).collect()];
    while let Some(part) = pending.pop() {
        let cut = |maps: &[(usize, Positions)]| -> Vec<Positions> {
            maps.iter().map(|(axis, positions)| positions.slice(part[axis].clone())).collect()
        };
        let is_large = operands.iter().any(|(.., maps)| hull(&cut(maps)).cells() > MOST_CELLS);
        if let Some((&axis, Range { start, end })) = part.iter().find(|(_, range)| is_large && range.len() > 1) {
            let half = |range| part.clone().into_iter().chain([(axis, range)]).collect();
            pending.extend([start.midpoint(*end)..*end, *start..start.midpoint(*end)].map(half));
            continue;
        }
        let mut cells = Vec::new();
        for (table, variable, maps) in &operands {
            let Some(values) = fetch(catalogue.prober(workers, *table), variable, &cut(maps)).await? else {
                return Ok(None);
            };
            let axes: Vec<usize> = maps.iter().map(|(axis, _)| *axis).collect();
            cells.push(values.take(offsets(&part, &axes)).to_f64());
        }
        if !check.see(&cells) {
            break;
        }
    }
    check.verdict().map_err(Failure::query)
}

/// For each cell of a part, where it is in a row-major array along those axes.
fn offsets(part: &Part, axes: &[usize]) -> impl Iterator<Item = usize> {
    let own = strides(&axes.iter().map(|axis| part[axis].len()).collect::<Vec<_>>());
    let stride = |axis: &usize| axes.iter().position(|own| own == axis).map_or(0, |at| own[at]);
    let (strides, mut indexes) =
        (Vec::from_iter(part.keys().map(stride)), Odometer::new(part.values().map(Range::len)));
    std::iter::from_fn(move || Some(indexes.advance()?.iter().zip(&strides).map(|(at, stride)| at * stride).sum()))
}
