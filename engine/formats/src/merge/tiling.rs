//! Laying one variable's files out as a mosaic.

use std::collections::{BTreeMap, BTreeSet};

use arrayjob_array::{
    CellBox, Dimension, Mosaic, Odometer, Overlap, Piece, Tile, Variable, WarningKind, Warnings, strides,
};

use super::axis::{Axis, Run};
use super::{Held, MergeError};

/// Files on one grid make about a tile each. Files on unrelated grids make the product of their numbers.
const MAX_TILES: usize = 1 << 24;

/// The copies of one tile, of which the mosaic has the first.
type Copies = Vec<(Piece, CellBox)>;

/// The mosaic of the variable that `holders` share, along its `own` axes. Of those that hold a cell, the first gives it.
pub(super) fn lay(
    holders: &[Held<Variable>],
    own: Vec<&Axis>,
    overlap: Overlap,
    warnings: &mut Warnings,
) -> Result<(Mosaic, Vec<Copies>), MergeError> {
    let tiling = Tiling { holders, name: &holders[0].item.name, own, overlap };

    let edges: Vec<Vec<usize>> = tiling.own.iter().map(|axis| tiling.edges(axis)).collect();
    let shape: Vec<usize> = edges.iter().map(|edges| edges.len() - 1).collect();
    let count = shape.iter().try_fold(1, |count: usize, &len| count.checked_mul(len).filter(|&n| n <= MAX_TILES));
    let count = count.ok_or_else(|| MergeError::TooManyTiles { variable: tiling.name.clone(), limit: MAX_TILES })?;
    let mut mosaic = Mosaic { edges, tiles: vec![None; count], pieces: Vec::new() };

    let (mut owners, mut copies) = (Vec::<Held<Variable>>::new(), BTreeMap::<usize, Copies>::new());
    for &holder in holders {
        let TilePlacement { is_used, repeated } = tiling.place(holder, &owners, &shape, &mut mosaic)?;
        let piece = holder.item.mosaic.as_ref().and_then(|mosaic| mosaic.pieces.first());
        let piece = piece
            .ok_or_else(|| MergeError::Unmapped { variable: tiling.name.clone(), file: holder.input.name.clone() })?;
        let piece = Piece { file: holder.input.index, ..piece.clone() };
        for (flat, used, corner) in repeated {
            let lens = || unflatten(flat, &shape).zip(&mosaic.edges).map(|(at, edges)| edges[at + 1] - edges[at]);
            let cells = |corner: &[usize]| CellBox(corner.iter().zip(lens()).map(|(&at, len)| at..at + len).collect());
            let first = || vec![(mosaic.pieces[used.piece].clone(), cells(&used.corner))];
            copies.entry(flat).or_insert_with(first).push((piece.clone(), cells(&corner)));
        }
        if is_used {
            mosaic.pieces.push(piece);
            owners.push(holder);
        }
    }
    if let Some(hole) = mosaic.tiles.iter().position(Option::is_none) {
        tiling.check_one_grid(&mosaic, &shape)?;
        let corner = unflatten(hole, &shape).zip(&mosaic.edges).map(|(at, edges)| edges[at]);
        warnings.add(
            WarningKind::MissingCells,
            format!("no file holds {:?} at {}, so such cells are missing", tiling.name, tiling.describe(corner)),
        );
    }
    Ok((mosaic, copies.into_values().collect()))
}

/// What became of one file's tiles.
#[derive(Default)]
struct TilePlacement {
    /// Whether any was free.
    is_used: bool,
    /// Those of which it has a copy: the index of each, what is there, and where it starts in this file.
    repeated: Vec<(usize, Tile, Vec<usize>)>,
}

struct Tiling<'a> {
    holders: &'a [Held<'a, Variable>],
    name: &'a String,
    /// The variable's axes, in its order.
    own: Vec<&'a Axis>,
    overlap: Overlap,
}

impl Tiling<'_> {
    fn edges(&self, axis: &Axis) -> Vec<usize> {
        let runs = self.holders.iter().flat_map(|holder| axis.runs(holder.input)).flatten();
        let ends = runs.flat_map(|run| [run.positions.start, run.positions.end]);
        ends.chain([0, axis.dimension.len]).collect::<BTreeSet<_>>().into_iter().collect()
    }

    /// Gives a file, as the next piece, those of its tiles that are free.
    fn place(
        &self,
        holder: Held<Variable>,
        owners: &[Held<Variable>],
        shape: &[usize],
        Mosaic { edges, tiles, .. }: &mut Mosaic,
    ) -> Result<TilePlacement, MergeError> {
        let spans = self.own.iter().zip(&*edges).map(|(axis, edges)| span(axis.runs(holder.input), edges));
        let spans: Vec<Vec<(usize, usize)>> = spans.collect();
        let (strides, mut placed) = (strides(shape), TilePlacement::default());
        let mut indexes = Odometer::new(spans.iter().map(Vec::len));
        while let Some(index) = indexes.advance() {
            let (place, corner): (Vec<usize>, _) = index.iter().zip(&spans).map(|(&at, span)| span[at]).unzip();
            let flat = place.iter().zip(&strides).map(|(at, stride)| at * stride).sum::<usize>();
            match &mut tiles[flat] {
                free @ None => {
                    *free = Some(Tile { piece: owners.len(), corner });
                    placed.is_used = true;
                }
                Some(_) if self.overlap != Overlap::Error => {}
                Some(tile) if self.is_copy(owners[tile.piece], holder) => {
                    placed.repeated.push((flat, tile.clone(), corner))
                }
                Some(tile) => {
                    let (variable, files) = (self.name.clone(), owners[tile.piece].and(holder));
                    if !self.has_time() && self.own.iter().all(|axis| !differ_along(axis, owners[tile.piece], holder)) {
                        return Err(MergeError::Indistinct { variable, files });
                    }
                    let place = self.describe(place.iter().zip(&*edges).map(|(&at, edges)| edges[at]));
                    return Err(MergeError::Overlap { variable, place, files });
                }
            }
        }
        Ok(placed)
    }

    /// Whether two files may hold the same cells only because each carries a copy, as of a land mask: they differ
    /// along a dimension that the variable lacks, or it is constant and they hold different variables.
    fn is_copy(&self, a: Held<Variable>, b: Held<Variable>) -> bool {
        let has_more = |a: Held<Variable>, b: Held<Variable>| {
            a.input.table.variables.iter().any(|own| b.input.table.variables.iter().all(|other| own.name != other.name))
        };
        let differs = |own: &Dimension| {
            a.dimension_names().all(|name| name != own.name)
                && b.input.table.dimensions.iter().any(|other| other.name == own.name && other != own)
        };
        a.input.table.dimensions.iter().any(differs) || (!self.has_time() && (has_more(a, b) || has_more(b, a)))
    }

    fn has_time(&self) -> bool {
        self.own.iter().any(|axis| axis.is_time)
    }

    /// Refuses holes that come from the grid changing with time: every step that is there must cover the same cells.
    /// Stations, though, come and go.
    fn check_one_grid(&self, mosaic: &Mosaic, shape: &[usize]) -> Result<(), MergeError> {
        let Some(time) = self.own.iter().position(|axis| axis.is_time) else { return Ok(()) };
        if self.own.iter().any(|axis| axis.dimension.has_identifiers()) {
            return Ok(());
        }
        let inner: usize = shape[time + 1..].iter().product();
        let split = |flat: usize| (flat / inner % shape[time], flat / inner / shape[time] * inner + flat % inner);
        // A piece that lies at each step, and one at each place.
        let (mut at_step, mut at_place) = (vec![None; shape[time]], vec![None; mosaic.tiles.len() / shape[time]]);
        for (flat, tile) in mosaic.tiles.iter().enumerate() {
            if let (Some(tile), (step, place)) = (tile, split(flat)) {
                at_step[step].get_or_insert(tile.piece);
                at_place[place].get_or_insert(tile.piece);
            }
        }
        let holes = (0..mosaic.tiles.len()).filter(|&flat| mosaic.tiles[flat].is_none());
        let Some(pieces) = holes.map(split).find_map(|(step, place)| Some([at_place[place]?, at_step[step]?])) else {
            return Ok(());
        };
        let holder_of = |piece: usize| self.holders.iter().find(|held| held.input.index == mosaic.pieces[piece].file);
        let [a, b] = pieces.map(|piece| *holder_of(piece).unwrap_or(&self.holders[0]));
        let axis = self.own.iter().find(|axis| !axis.is_time && differ_along(axis, a, b)).unwrap_or(&self.own[time]);
        Err(MergeError::Grids { dimension: axis.dimension.name.clone(), files: a.and(b) })
    }

    fn describe(&self, corner: impl Iterator<Item = usize>) -> String {
        self.own.iter().zip(corner).map(|(axis, position)| axis.describe(position)).collect::<Vec<_>>().join(", ")
    }
}

/// The tiles that a file's runs cover along one axis, each with the position in the file at which it starts.
fn span(runs: Option<&[Run]>, edges: &[usize]) -> Vec<(usize, usize)> {
    let tile_at = |position: usize| edges.partition_point(|&edge| edge < position);
    let mut span = Vec::new();
    for Run { positions, stored } in runs.unwrap_or_default() {
        let tiles = tile_at(positions.start)..tile_at(positions.end);
        span.extend(tiles.map(|tile| (tile, stored + edges[tile] - positions.start)));
    }
    span
}

fn differ_along(axis: &Axis, a: Held<Variable>, b: Held<Variable>) -> bool {
    axis.runs(a.input).zip(axis.runs(b.input)).is_some_and(|(a, b)| a != b)
}

fn unflatten(flat: usize, shape: &[usize]) -> impl Iterator<Item = usize> {
    strides(shape).into_iter().zip(shape).map(move |(stride, len)| flat / stride % len)
}
