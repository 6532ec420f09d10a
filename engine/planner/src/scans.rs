//! Reads of the driver's cells that the query does not select. They are planned only when the switch `no_scan` is off,
//! to measure what it saves.

use std::sync::Arc;

use arrayjob_array::{Grouping, Positions};
use arrayjob_query::{Axis, Operand, Stage};

use crate::driver::Driver;
use crate::{Problem, Scan, Share, place};

/// What is not selected is one product for each dimension: the cells that it is the first to leave out. Each is placed
/// like a stage of its own.
pub(crate) fn add(problem: &Problem, driver: Driver, shares: &mut [Share]) {
    let &Operand::Stored { table, variable, data_type, .. } = driver.operand else { return };
    let lens = driver.mosaic.edges.iter().map(|edges| edges.last().copied().unwrap_or(0));
    let mut maps: Vec<(usize, Positions)> = lens.map(|len| Positions::from(0..len)).enumerate().collect();
    for (dimension, (_, selected)) in driver.maps.iter().enumerate() {
        let selected = selected.distinct();
        maps[dimension].1 = others(&selected, maps[dimension].1.len());
        if !maps[dimension].1.is_empty() {
            let axis = |len| Axis { name: String::new(), grouping: Grouping::all(len), result_shape: Vec::new() };
            let operand = Arc::new(Operand::Stored { table, variable, data_type, maps: maps.clone() });
            let axes = maps.iter().map(|(_, map)| axis(map.len())).collect();
            let stage = Stage { axes, operands: vec![(*operand).clone()], ..problem.stage.clone() };
            let (grid, _, parts) = place(&Problem { stage: &stage, cell_bytes: 0, group_bytes: 0, ..*problem });
            let grid = Arc::new(grid);
            for (whole, share) in shares.iter_mut().zip(parts).filter(|(_, part)| !part.is_empty()) {
                whole.scans.push(Scan { operand: operand.clone(), grid: grid.clone(), share });
            }
        }
        maps[dimension].1 = selected;
    }
}

/// The positions below `len` that a distinct list lacks.
fn others(positions: &Positions, len: usize) -> Positions {
    let starts = [0].into_iter().chain(positions.runs().map(|run| run.end));
    starts.zip(positions.runs().map(|run| run.start).chain([len])).map(|(start, end)| start..end).collect()
}
