//! Fills a column for each operand with the cells of one read.
//!
//! The usual column is a plain box of one file, decoded straight into place. One that is broadcast, transposed
//! or selected with gaps is read compactly first and then spread out.

use arrayjob_array::{Cell, CellBox, Mosaic, Positions, Transfer, Values, strides, with_values};
use arrayjob_index::Painting;
use arrayjob_protocol::{AttemptPlan, Failure, Metrics};
use arrayjob_query::Operand;

use super::cache::Cache;
use super::fetcher::Fetcher;
use super::sources::Sources;
use super::spans::{spans, tight_spans};
use super::spread::{spread, spread_along};

/// One thread's columns.
pub(super) struct Operands<'a> {
    plan: &'a AttemptPlan,
    columns: Vec<Column<'a>>,
    fetcher: Fetcher<'a>,
}

struct Column<'a> {
    cache: Option<&'a Cache>,
    values: Values,
    compact: Values,
    /// Spare memory for a painting.
    canvas: Values,
    /// How often `values` has been filled.
    version: u64,
    /// What `values` holds: the read's box, moved to 0 along the axes on which the operand does not depend.
    holds: Option<CellBox>,
    /// What it will hold after the reads that have been announced.
    will_hold: Option<CellBox>,
}

impl<'a> Operands<'a> {
    pub(super) fn new(plan: &'a AttemptPlan, sources: &'a Sources, caches: &'a [Option<Cache>]) -> Self {
        let column = |(operand, cache): (&Operand, &'a Option<Cache>)| Column {
            cache: cache.as_ref(),
            values: Values::empty(operand.data_type()),
            compact: Values::empty(operand.data_type()),
            canvas: Values::empty(operand.data_type()),
            version: 0,
            holds: None,
            will_hold: None,
        };
        Self {
            plan,
            columns: plan.stage().operands.iter().zip(caches).map(column).collect(),
            fetcher: Fetcher::new(sources),
        }
    }

    pub(super) fn columns(&self) -> Vec<&Values> {
        self.columns.iter().map(|column| &column.values).collect()
    }

    /// For each column, a number that changes whenever its cells do.
    pub(super) fn versions(&self) -> Vec<u64> {
        self.columns.iter().map(|column| column.version).collect()
    }

    /// Loads a box of the selected grid, and returns what that read. One column may be a `painting`.
    pub(super) fn load(&mut self, cells: &CellBox, painting: Option<&Painting>) -> Result<Metrics, Failure> {
        for (at, (operand, column)) in self.plan.stage().operands.iter().zip(&mut self.columns).enumerate() {
            if let (Some(painting), Operand::Stored { table, variable, maps, .. }) =
                (painting.filter(|it| it.operand == at), operand)
            {
                column.paint(painting, cells, |column, edge| {
                    column.load(&mut self.fetcher, *table, self.plan.mosaic(*table, *variable), maps, edge)
                })?;
                continue;
            }
            let key = key(operand, cells);
            if column.holds.take().as_ref() != Some(&key) {
                column.version += 1;
                column.values.resize(cells.cells());
                match operand {
                    Operand::Stored { table, variable, maps, .. } => {
                        column.load(&mut self.fetcher, *table, self.plan.mosaic(*table, *variable), maps, cells)?;
                    }
                    Operand::Along { axis, values } => {
                        spread_along(values, *axis, cells.0[*axis].start, cells, &mut column.values)
                    }
                    Operand::Index { axis, positions } => {
                        let indexes = positions.slice(cells.0[*axis].clone()).iter().map(|p| p as i64).collect();
                        spread_along(&Values::I64(indexes), *axis, 0, cells, &mut column.values);
                    }
                }
            } else if let (Some(cache), Operand::Stored { table, variable, maps, .. }) = (column.cache, operand) {
                cache.pass(&tight_spans(self.plan.mosaic(*table, *variable), &positions(maps, cells)))?;
            }
            column.holds = Some(key);
        }
        Ok(self.fetcher.take_metrics())
    }

    /// Announces a later [`load`](Self::load), and returns whether it will read a distant file. The disk is told only
    /// of one that `is_scattered`, since the system reads ahead of the others by itself.
    pub(super) fn expect(&mut self, cells: &CellBox, is_scattered: bool) -> Result<bool, Failure> {
        let mut is_distant = false;
        for (operand, column) in self.plan.stage().operands.iter().zip(&mut self.columns) {
            let Operand::Stored { table, variable, maps, .. } = operand else { continue };
            let before = column.will_hold.replace(key(operand, cells));
            // There is no telling which thread will be the first to need a part of a cached operand.
            if before != column.will_hold && column.cache.is_none() {
                let mosaic = self.plan.mosaic(*table, *variable);
                let spans = spans(mosaic, &positions(maps, cells));
                is_distant |= self.fetcher.expect(*table, mosaic, &spans)?;
                if is_scattered {
                    self.fetcher.advise(*table, mosaic, &spans)?;
                }
            }
        }
        Ok(is_distant)
    }

    /// Whether to announce more.
    pub(super) fn has_room(&self) -> bool {
        self.fetcher.has_room()
    }
}

/// The positions along each of a variable's dimensions that a box of the grid stands for.
pub(crate) fn positions(maps: &[(usize, Positions)], cells: &CellBox) -> Vec<Positions> {
    maps.iter().map(|(axis, map)| map.slice(cells.0[*axis].clone())).collect()
}

/// What an operand's column holds after a read: its box, moved to 0 along the axes on which it does not depend.
pub(crate) fn key(operand: &Operand, cells: &CellBox) -> CellBox {
    let mut key = CellBox::whole(&cells.shape());
    for axis in axes(operand) {
        key.0[axis] = cells.0[axis].clone();
    }
    key
}

/// The axes on which an operand depends.
pub(super) fn axes(operand: &Operand) -> Vec<usize> {
    match operand {
        Operand::Stored { maps, .. } => maps.iter().map(|(axis, _)| *axis).collect(),
        Operand::Along { axis, .. } | Operand::Index { axis, .. } => vec![*axis],
    }
}

impl Column<'_> {
    /// `load` reads one of the painting's edges into this same column.
    fn paint(
        &mut self,
        painting: &Painting,
        cells: &CellBox,
        mut load: impl FnMut(&mut Self, &CellBox) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        let mut canvas = std::mem::replace(&mut self.canvas, Values::empty(self.values.data_type()));
        canvas.resize(cells.cells());
        painting.paint(&mut canvas);
        for edge in &painting.edges {
            self.values.resize(edge.cells());
            load(self, edge)?;
            let (shape, source_corner) = (&edge.shape(), &vec![0; edge.0.len()]);
            let target_corner =
                &edge.0.iter().zip(&cells.0).map(|(edge, all)| edge.start - all.start).collect::<Vec<_>>();
            let transfer =
                Transfer { shape, source_shape: shape, source_corner, target_shape: &cells.shape(), target_corner };
            with_values!(&mut canvas, all => transfer.copy(Cell::of(&self.values), all));
        }
        self.canvas = std::mem::replace(&mut self.values, canvas);
        (self.version, self.holds) = (self.version + 1, None);
        Ok(())
    }

    fn load(
        &mut self,
        fetcher: &mut Fetcher,
        table: usize,
        mosaic: &Mosaic,
        maps: &[(usize, Positions)],
        cells: &CellBox,
    ) -> Result<(), Failure> {
        let wanted = positions(maps, cells);
        let (spans, order) = match self.cache {
            Some(cache) => (tight_spans(mosaic, &wanted), cache.order().to_vec()),
            None => (spans(mosaic, &wanted), Vec::from_iter(0..maps.len())),
        };
        let shape: Vec<usize> = order.iter().map(|&dimension| spans[dimension].len()).collect();
        let compact_cells: usize = shape.iter().product();
        let mut read = |out| match self.cache {
            Some(cache) => cache.read(fetcher, mosaic, &spans, out),
            None => fetcher.read(table, mosaic, &spans, out),
        };
        if spans == wanted && compact_cells == cells.cells() && order.is_sorted_by(|&a, &b| maps[a].0 < maps[b].0) {
            return read(&mut self.values);
        }
        self.compact.resize(compact_cells);
        read(&mut self.compact)?;
        let mut offsets: Vec<Vec<usize>> = cells.0.iter().map(|range| vec![0; range.len()]).collect();
        for (dimension, stride) in order.into_iter().zip(strides(&shape)) {
            for (offset, position) in offsets[maps[dimension].0].iter_mut().zip(wanted[dimension].iter()) {
                *offset += spans[dimension].rank(position) * stride;
            }
        }
        spread(&self.compact, &offsets, &mut self.values);
        Ok(())
    }
}
