//! Folds a partition whose windows would need a state for each cell. It goes a tile of groups at a time, so the states
//! exist only in a core's cache.

use arrayjob_array::vector::prefetch;
use arrayjob_array::{Cell, CellBox, Grouping, Odometer, Transfer, Values, with_values};

use super::{Output, Reduction};
use crate::{KernelError, Scratch, States};

type Map<'a> = &'a mut dyn FnMut(&CellBox, Vec<Values>) -> Result<Vec<Values>, KernelError>;

/// The states of a tile. They are there a few times over while they are combined.
const TILE_BYTES: usize = 128 << 10;
/// A tile may have this much, if it would otherwise have short rows or a large halo.
const MOST_TILE_BYTES: usize = 512 << 10;
/// Shorter rows are slow to gather.
const LEAST_ROW: usize = 128;
/// A tile has so many windows for each position of its halo.
const WINDOWS_PER_HALO: usize = 4;

impl Reduction {
    /// Whether [`finish_with`](Self::finish_with) never has the states or the aggregates of more than a small tile of such
    /// groups.
    pub fn finishes_in_tiles(&self, groupings: &[Grouping]) -> bool {
        let least: Vec<usize> = groupings.iter().map(least_take).collect();
        self.is_stencil() && self.tile_bytes(groupings, &least) <= MOST_TILE_BYTES
    }

    /// As [`finish`](Self::finish), but with the columns that `map` makes of the aggregates of a box of the groups. It
    /// may be given several boxes, and must give a cell for each group.
    ///
    /// # Errors
    /// If a sum of integers overflows, and those of `map`.
    pub fn finish_with(
        &self,
        groupings: &[Grouping],
        states: Option<&States>,
        held: &[Values],
        scratch: &mut Scratch,
        mut map: impl FnMut(&CellBox, Vec<Values>) -> Result<Vec<Values>, KernelError>,
    ) -> Result<Vec<Values>, KernelError> {
        if self.is_stencil() {
            return self.stencil(groupings, held, &mut map);
        }
        let all = CellBox(groupings.iter().map(|grouping| 0..grouping.groups()).collect());
        map(&all, self.finish(groupings, states, held, scratch)?)
    }

    /// Whether every aggregate is folded from held cells.
    fn is_stencil(&self) -> bool {
        self.is_deferred && self.outputs.iter().all(|output| matches!(output, Output::Folded { .. }))
    }

    /// What `map` makes of the aggregates that are folded, from the `held` cells of the whole footprint.
    pub(super) fn stencil(
        &self,
        groupings: &[Grouping],
        held: &[Values],
        map: Map,
    ) -> Result<Vec<Values>, KernelError> {
        if self.folds.is_empty() {
            return Ok(Vec::new());
        }
        let mut arguments: Vec<_> = self.held.iter().map(|&(argument, _)| argument).zip(held).collect();
        arguments.sort_by_key(|&(argument, _)| argument);
        let arguments: Vec<&Values> = arguments.into_iter().map(|(_, cells)| cells).collect();
        let lens = |groupings: &[Grouping], of: fn(&Grouping) -> usize| Vec::from_iter(groupings.iter().map(of));
        let (footprint, groups) = (&lens(groupings, Grouping::positions), &lens(groupings, Grouping::groups));
        let (takes, origin) = (self.tile(groupings), &vec![0; groupings.len()]);

        let (mut columns, mut states, mut spare) = (Vec::new(), States::default(), Default::default());
        let mut tiles = Odometer::new(groups.iter().zip(&takes).map(|(groups, take)| groups.div_ceil(*take).max(1)));
        while let Some(index) = tiles.advance() {
            let first: Vec<usize> = index.iter().zip(&takes).map(|(at, take)| at * take).collect();
            let cut = |((grouping, &first), take): ((&Grouping, &usize), &usize)| match grouping {
                Grouping::Listed { .. } => (grouping.clone(), 0),
                _ => {
                    let groups = first..grouping.groups().min(first + take);
                    (grouping.slice(groups.clone()), grouping.footprint(groups).iter().next().unwrap_or(0))
                }
            };
            let (tile, source_corner): (Vec<_>, Vec<_>) = groupings.iter().zip(&first).zip(&takes).map(cut).unzip();
            let (shape, source_corner) = (&lens(&tile, Grouping::positions), &source_corner);
            let cells =
                Transfer { shape, source_shape: footprint, source_corner, target_shape: shape, target_corner: origin };
            arguments.iter().for_each(|argument| expect(argument, &cells));
            self.reset(&mut states, &tile);
            self.fold(&mut states, &arguments, &cells);

            let shape = &lens(&tile, Grouping::groups);
            let cells = CellBox(first.iter().zip(shape).map(|(&first, len)| first..first + len).collect());
            let parts = map(&cells, self.folded_columns(&tile, &states, &mut spare)?)?;
            let place = Transfer {
                shape,
                source_shape: shape,
                source_corner: origin,
                target_shape: groups,
                target_corner: &first,
            };
            let whole = |part: &Values| Values::zeros(part.data_type(), groups.iter().product());
            columns.extend(parts[columns.len()..].iter().map(whole));
            for (part, column) in parts.iter().zip(&mut columns) {
                with_values!(column, cells => place.copy(Cell::of(part), cells));
            }
        }
        Ok(columns)
    }

    /// How many groups a tile takes along each axis. The axes that have no halo are cut first.
    fn tile(&self, groupings: &[Grouping]) -> Vec<usize> {
        let mut takes: Vec<usize> = groupings.iter().map(|grouping| grouping.groups().max(1)).collect();
        let mut order: Vec<usize> = (0..groupings.len()).collect();
        order.sort_by_key(|&axis| matches!(groupings[axis], Grouping::Windows { .. }));
        for (bytes, least_row) in [(TILE_BYTES, LEAST_ROW), (MOST_TILE_BYTES, 1)] {
            for &axis in &order {
                let row = least_row.div_ceil(takes[axis + 1..].iter().product());
                let parts = self.tile_bytes(groupings, &takes).div_ceil(bytes);
                let parts = parts.min(takes[axis] / least_take(&groupings[axis]).max(row)).max(1);
                takes[axis] = takes[axis].div_ceil(parts);
            }
        }
        takes
    }

    fn tile_bytes(&self, groupings: &[Grouping], takes: &[usize]) -> usize {
        let states = groupings.iter().zip(takes).map(|(grouping, &take)| match grouping {
            Grouping::Tiles { .. } => take,
            Grouping::Windows { len, before, after, .. } => {
                take.saturating_add(*before).saturating_add(*after).min(*len)
            }
            Grouping::Listed { len, .. } => take.max(*len),
        });
        states.fold(self.state_bytes(), usize::saturating_mul)
    }
}

/// Starts to bring a tile's cells into the cache, if its rows are too short for the processor to foresee.
fn expect(argument: &Values, cells: &Transfer) {
    let size = argument.data_type().size();
    cells.for_each_run(|from, _, len| {
        let lines = (from * size..(from + len.min(4 * LEAST_ROW)) * size).step_by(64);
        lines.for_each(|at| prefetch(argument.bytes(), at));
    });
}

/// The fewest groups that a tile takes along an axis. Listed groups have no box of their own, so they are not cut.
fn least_take(grouping: &Grouping) -> usize {
    match grouping {
        Grouping::Tiles { .. } => 1,
        Grouping::Windows { before, after, .. } => before.saturating_add(*after).saturating_mul(WINDOWS_PER_HALO),
        Grouping::Listed { .. } => usize::MAX,
    }
    .clamp(1, grouping.groups().max(1))
}
