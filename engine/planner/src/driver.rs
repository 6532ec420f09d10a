//! The variable whose bytes the tasks follow: the largest that the query reads.
//!
//! Other variables come to it, which is why the smaller side of a join is the one that moves.

use arrayjob_array::{Mosaic, Positions};
use arrayjob_query::Operand;

use crate::{BlockLocations, Problem};

/// A stored operand, and the holders of its files.
#[derive(Clone, Copy)]
pub(crate) struct Driver<'a> {
    pub(crate) operand: &'a Operand,
    pub(crate) mosaic: &'a Mosaic,
    pub(crate) maps: &'a [(usize, Positions)],
    pub(crate) files: &'a [BlockLocations],
}

impl<'a> Driver<'a> {
    pub(crate) fn choose(problem: &Problem<'a>) -> Option<Self> {
        let stored = problem.stage.operands.iter().filter_map(|operand| Self::of(problem, operand));
        let selected = |driver: &Self| driver.maps.iter().map(|(_, map)| map.distinct().len()).product::<usize>();
        stored.max_by_key(|driver| (selected(driver), driver.mosaic.stored_bytes()))
    }

    pub(crate) fn of(problem: &Problem<'a>, operand: &'a Operand) -> Option<Self> {
        let Operand::Stored { table, variable, maps, .. } = operand else { return None };
        let mosaic = problem.tables[*table].variables[*variable].mosaic.as_ref()?;
        Some(Self { operand, mosaic, maps, files: &problem.holders[*table] })
    }

    pub(crate) fn lies_in_blocks(&self) -> bool {
        self.mosaic.pieces.iter().any(|piece| matches!(self.files[piece.file], BlockLocations::Blocks { .. }))
    }
}
