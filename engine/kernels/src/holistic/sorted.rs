//! Holistic aggregates that read a group's cells once, in ascending order.
//!
//! They never need the whole group in memory, so they work alike on small groups and on runs from a disk.

use arrayjob_array::{Cell, DataType, Values};

/// What an aggregate keeps of one group while its cells pass. They ascend, and none is missing.
pub(crate) trait SortedAccumulator<T>: Send + 'static {
    type Output: Cell;
    /// Starts a group of `count` cells, for a call with these constants.
    fn new(count: usize, constants: &[f64]) -> Self;
    fn add(&mut self, cell: T);
    fn finish(self) -> Self::Output;
}

/// Makes the column of a call with some constants, over cells of some type.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SortedKernel(fn(DataType, &[f64]) -> Box<dyn SortedColumn>);

impl SortedKernel {
    /// The kernel of an accumulator, which is named once for each type.
    pub(crate) const fn of<A: SortedAccumulator<f32>, B: SortedAccumulator<f64>, C: SortedAccumulator<i64>>() -> Self {
        Self(|data_type, constants| match data_type {
            DataType::F32 => Column::<f32, A>::boxed(constants),
            DataType::F64 => Column::<f64, B>::boxed(constants),
            DataType::I64 => Column::<i64, C>::boxed(constants),
        })
    }

    pub(crate) fn column(self, data_type: DataType, constants: &[f64]) -> Box<dyn SortedColumn> {
        self.0(data_type, constants)
    }
}

/// The results of one aggregate, a group at a time. Cells are passed as bytes, so that one trait serves every type.
pub(crate) trait SortedColumn: Send {
    /// Adds a group for each of `counts`. Their cells follow one another.
    fn add_groups(&mut self, cells: &[u8], counts: &[u32]);
    /// Adds the next cells of a group that has `count` in all. The group ends with its last cell.
    fn add_part(&mut self, cells: &[u8], count: usize);
    fn finish(self: Box<Self>) -> Values;
}

struct Column<T, A: SortedAccumulator<T>> {
    constants: Vec<f64>,
    /// The group that has not yet had all its cells, and how many it lacks.
    open: Option<(A, usize)>,
    results: Vec<A::Output>,
}

impl<T: Cell, A: SortedAccumulator<T>> Column<T, A> {
    fn boxed(constants: &[f64]) -> Box<dyn SortedColumn> {
        Box::new(Self { constants: constants.to_vec(), open: None, results: Vec::new() })
    }
}

impl<T: Cell, A: SortedAccumulator<T>> SortedColumn for Column<T, A> {
    fn add_groups(&mut self, cells: &[u8], counts: &[u32]) {
        let mut cells = bytemuck::cast_slice::<u8, T>(cells).iter();
        for &count in counts {
            let mut group = A::new(count as usize, &self.constants);
            cells.by_ref().take(count as usize).for_each(|&cell| group.add(cell));
            self.results.push(group.finish());
        }
    }

    fn add_part(&mut self, cells: &[u8], count: usize) {
        let cells = bytemuck::cast_slice::<u8, T>(cells);
        let (mut group, lacks) = self.open.take().unwrap_or_else(|| (A::new(count, &self.constants), count));
        cells.iter().for_each(|&cell| group.add(cell));
        match lacks - cells.len() {
            0 => self.results.push(group.finish()),
            lacks => self.open = Some((group, lacks)),
        }
    }

    fn finish(self: Box<Self>) -> Values {
        Cell::wrap(self.results)
    }
}
