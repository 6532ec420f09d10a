//! Follows one cell of a result back to the boxes of the files that feed it.

use std::ops::Range;

use arrayjob_array::url::public_name;
use arrayjob_array::{CellBox, Odometer, Positions, ResultSchema};
use arrayjob_protocol::Failure;
use arrayjob_query::{Operand, Stage};

use crate::catalogue::Catalogue;

/// A group that is made of more boxes than this is not listed.
const MOST_BOXES: usize = 1 << 20;

/// A box of one variable in one file.
#[derive(Debug, PartialEq, Eq)]
pub struct Feeder {
    /// None for the result of a sub-query.
    pub file: Option<String>,
    /// The variable's name.
    pub variable: String,
    /// The positions along each of its dimensions, within that file or that result.
    pub positions: Vec<(String, Range<usize>)>,
}

/// The stage has no value keys.
pub(crate) fn trace(
    stage: &Stage,
    schema: &ResultSchema,
    catalogue: &Catalogue,
    cell: &[usize],
) -> Result<Vec<Feeder>, Failure> {
    if cell.len() != schema.dimensions.len() || cell.iter().zip(&schema.dimensions).any(|(&at, it)| at >= it.len) {
        let sizes = schema.dimensions.iter().map(|it| format!("{:?} of {}", it.name, it.len)).collect::<Vec<_>>();
        return Err(Failure::query(format!(
            "a cell has a position, from 0, along each of the result's dimensions, which are: {}",
            if sizes.is_empty() { "none".into() } else { sizes.join(", ") }
        )));
    }
    let mut positions = cell.iter().skip(stage.layers.is_some().into());
    let mut group = |shape: &[usize]| shape.iter().zip(&mut positions).fold(0, |flat, (len, at)| flat * len + at);
    let members: Vec<Positions> =
        stage.axes.iter().map(|axis| axis.grouping.members(group(&axis.result_shape))).collect();

    let mut feeders = Vec::new();
    for operand in &stage.operands {
        let Operand::Stored { table, variable, maps, .. } = operand else { continue };
        let (files, is_file) = (&catalogue.files[*table], *table < catalogue.sources);
        let (dimensions, variable) =
            (&catalogue.tables[*table].dimensions, &catalogue.tables[*table].variables[*variable]);
        let Some(mosaic) = &variable.mosaic else { continue };
        let stored = |(axis, map): &(usize, Positions)| {
            Positions::from_iter(members[*axis].iter().map(|at| map.get(at))).distinct()
        };
        let wanted: Vec<Positions> = maps.iter().map(stored).collect();
        if wanted.iter().map(|it| it.run_count()).fold(1, usize::saturating_mul) > MOST_BOXES {
            return Err(Failure::query(format!("that cell is fed by more than {MOST_BOXES} boxes, too many to list")));
        }
        let mut add = |file: Option<String>, cells: CellBox| {
            let names = variable.dimensions.iter().map(|&at| dimensions[at].name.clone());
            feeders.push(Feeder { file, variable: variable.name.clone(), positions: names.zip(cells.0).collect() });
        };
        let runs: Vec<Vec<_>> = wanted.iter().map(|it| it.runs().collect()).collect();
        let mut boxes = Odometer::new(runs.iter().map(Vec::len));
        while let Some(index) = boxes.advance() {
            let cells = CellBox(index.iter().zip(&runs).map(|(&at, runs)| runs[at].clone()).collect());
            if !is_file {
                add(None, cells);
                continue;
            }
            for (piece, cells) in mosaic.locate(&cells).into_iter().filter_map(|(_, stored)| stored) {
                add(Some(public_name(&files[mosaic.pieces[piece].file].key.name)), cells);
            }
        }
    }
    Ok(feeders)
}
