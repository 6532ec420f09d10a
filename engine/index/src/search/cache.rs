//! The indexes and the blocks that one thread has used lately.

use std::collections::BTreeSet;
use std::sync::Arc;

use arrayjob_array::{CellBox, Mosaic, Positions, Table};
use arrayjob_query::{Operand, Stage};

use super::cover::{Cover, Origin};
use crate::tail::{Side, Tail};
use crate::{Block, Index, IndexError, ReadCosts};

/// For each operand. A read lies in few blocks, and the next one mostly in the same.
const KEPT_BLOCKS: usize = 4;
/// Tails are larger, and mostly searched for many reads at once.
const KEPT_TAILS: usize = 1;
/// A cover keeps its indexes open, so it takes any further files to have none.
const MOST_PIECES: usize = 8;

/// Where a stage's indexes are.
pub trait Indexes {
    /// The index of one piece of an operand, if there is one that can be trusted.
    fn index(&self, operand: usize, piece: usize) -> Option<Arc<Index>>;

    /// Says that it has turned out not to be.
    fn distrust(&self, operand: usize, piece: usize, error: &IndexError);
}

/// Records by their piece and their block, the latest last.
type Kept<T> = Vec<((usize, usize), Arc<T>)>;

pub(super) struct IndexCache<'a> {
    stage: &'a Stage,
    tables: &'a [Table],
    indexes: &'a dyn Indexes,
    /// For each operand.
    blocks: Vec<Kept<Block>>,
    /// For each side, of the one operand whose tails are used.
    tails: [Kept<Tail>; 2],
    /// Of the first index that was found.
    pub(super) costs: Option<ReadCosts>,
}

impl<'a> IndexCache<'a> {
    pub(super) fn new(stage: &'a Stage, tables: &'a [Table], indexes: &'a dyn Indexes) -> Self {
        Self {
            stage,
            tables,
            indexes,
            blocks: vec![Vec::new(); stage.operands.len()],
            tails: Default::default(),
            costs: None,
        }
    }

    /// Where a variable's cells are, and its axis and position for each position of the grid.
    pub(super) fn stored(&self, operand: usize) -> Option<(&'a Mosaic, &'a [(usize, Positions)])> {
        let Operand::Stored { table, variable, maps, .. } = &self.stage.operands[operand] else { return None };
        Some((self.tables[*table].variables[*variable].mosaic.as_ref()?, maps))
    }

    pub(super) fn cover(&mut self, operand: usize, cells: &CellBox) -> Option<Cover> {
        let (mosaic, maps) = self.stored(operand)?;
        let wanted: Vec<Positions> = maps.iter().map(|(axis, map)| map.slice(cells.0[*axis].clone())).collect();
        let mut pieces = BTreeSet::new();
        let index = |piece| {
            pieces.insert(piece);
            let index = (pieces.len() <= MOST_PIECES).then(|| self.indexes.index(operand, piece))?;
            index.inspect(|index| _ = self.costs.get_or_insert(index.costs()))
        };
        Some(Cover::new(mosaic, &wanted, index))
    }

    pub(super) fn block(&mut self, operand: usize, origin: &Origin) -> Option<Arc<Block>> {
        let distrust = |error: &IndexError| self.indexes.distrust(operand, origin.piece, error);
        recall(&mut self.blocks[operand], KEPT_BLOCKS, origin, || {
            origin.index.block(origin.number).inspect_err(distrust).ok()
        })
    }

    pub(super) fn tail(&mut self, operand: usize, origin: &Origin, side: Side) -> Option<Arc<Tail>> {
        let distrust = |error: &IndexError| self.indexes.distrust(operand, origin.piece, error);
        recall(&mut self.tails[side as usize], KEPT_TAILS, origin, || {
            origin.index.tail(origin.number, side).inspect_err(distrust).ok()?
        })
    }
}

fn recall<T>(kept: &mut Kept<T>, most: usize, origin: &Origin, read: impl FnOnce() -> Option<T>) -> Option<Arc<T>> {
    let key = (origin.piece, origin.number);
    if let Some((_, record)) = kept.iter().find(|(other, _)| *other == key) {
        return Some(record.clone());
    }
    if kept.len() == most {
        kept.remove(0);
    }
    read().map(Arc::new).inspect(|record| kept.push((key, record.clone())))
}
