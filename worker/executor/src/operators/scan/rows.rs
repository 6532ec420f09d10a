//! One column of a read, by its positions along the windows' axis.

use std::ops::Range;

use arrayjob_array::{Cell, CellBox, DataType, Values, with_values};
use arrayjob_kernels::KernelError;
use arrayjob_protocol::Failure;
use arrayjob_query::Dependency;

/// The total of no reals. Adding it changes nothing, and no other total equals it bit for bit. NaN could not serve: a
/// total that has met both infinities is NaN, and must stay so.
const NO_TOTAL: f64 = -0.0;

pub(super) struct Rows {
    values: Values,
    layout: Layout,
}

#[derive(Clone, Copy)]
struct Layout {
    /// The read's first position along the axis, and how many it has.
    first: usize,
    len: usize,
    /// Its cells along the axes before that one, and along those after it.
    outer: usize,
    inner: usize,
}

impl Layout {
    /// Where the cells of some positions are.
    fn runs(self, positions: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let at = move |outer: usize, position: usize| (outer * self.len + position - self.first) * self.inner;
        (0..self.outer).map(move |outer| at(outer, positions.start)..at(outer, positions.end))
    }
}

impl Rows {
    pub(super) fn new(values: Values, cells: &CellBox, axis: usize) -> Self {
        let (shape, first) = (cells.shape(), cells.0[axis].start);
        let (outer, inner) = (shape[..axis].iter().product(), shape[axis + 1..].iter().product());
        Self { values, layout: Layout { first, len: shape[axis], outer, inner } }
    }

    pub(super) const fn data_type(&self) -> DataType {
        self.values.data_type()
    }

    pub(super) fn into_values(self) -> Values {
        self.values
    }

    pub(super) fn take(&self, positions: Range<usize>) -> Values {
        self.values.take_runs(&Vec::from_iter(self.layout.runs(positions)))
    }

    pub(super) fn put(&mut self, positions: Range<usize>, values: &Values) {
        self.values.put_runs(&Vec::from_iter(self.layout.runs(positions)), values);
    }

    /// Rows that have those of their sources, and are missing where they have none.
    pub(super) fn shifted(&self, dependencies: &[Dependency]) -> Self {
        let (mut values, layout) = (Values::nulls(self.data_type(), self.values.len()), self.layout);
        let runs = dependencies.iter().flat_map(|it| layout.runs(it.sources()).zip(layout.runs(it.targets())));
        with_values!(&mut values, cells => runs.for_each(|(from, to)| cells[to].copy_from_slice(&Cell::of(&self.values)[from])));
        Self { values, layout }
    }

    /// Makes each cell the total of itself alone.
    pub(super) fn into_totals(mut self) -> Self {
        if let Values::F64(cells) = &mut self.values {
            cells.iter_mut().for_each(|cell| *cell = if cell.is_nan() { NO_TOTAL } else { *cell + 0.0 });
        }
        self
    }

    /// The totals, missing where there has been no value.
    pub(super) fn into_sums(mut self) -> Values {
        if let Values::F64(cells) = &mut self.values {
            cells
                .iter_mut()
                .for_each(|cell| *cell = if cell.to_bits() == NO_TOTAL.to_bits() { f64::NAN } else { *cell });
        }
        self.values
    }

    /// Adds the totals of earlier rows to those at some positions.
    pub(super) fn add(&mut self, positions: Range<usize>, earlier: &Values) -> Result<(), Failure> {
        let mut done = 0;
        self.layout.runs(positions).try_for_each(|run| {
            let from = done..done + run.len();
            done = from.end;
            match &mut self.values {
                Values::I64(cells) => Total::add_all(&mut cells[run], &i64::of(earlier)[from]),
                reals => Total::add_all(&mut f64::of_mut(reals)[run], &f64::of(earlier)[from]),
            }
        })
    }

    /// Adds each source to its target, starting with those that are no target themselves.
    pub(super) fn accumulate(&mut self, dependency: Dependency) -> Result<(), Failure> {
        let mut runs = self.layout.runs(dependency.sources()).zip(self.layout.runs(dependency.targets()));
        runs.try_for_each(|(from, to)| match &mut self.values {
            Values::I64(cells) => accumulate(cells, from.start, to),
            reals => accumulate(f64::of_mut(reals), from.start, to),
        })
    }
}

/// The cells from `source` on may overlap the `targets`, so they are added in pieces that do not.
fn accumulate<T: Total>(cells: &mut [T], source: usize, targets: Range<usize>) -> Result<(), Failure> {
    let (step, len) = (source.abs_diff(targets.start), targets.len());
    (0..len).step_by(step).try_for_each(|done| {
        let count = step.min(len - done);
        let at = if source < targets.start { done } else { len - done - count };
        let pieces = [source + at, targets.start + at].map(|start| start..start + count);
        let [earlier, totals] = cells.get_disjoint_mut(pieces).expect("the pieces are a step apart");
        T::add_all(totals, earlier)
    })
}

trait Total: Sized {
    fn add_all(totals: &mut [Self], earlier: &[Self]) -> Result<(), Failure>;
}

impl Total for f64 {
    fn add_all(totals: &mut [Self], earlier: &[Self]) -> Result<(), Failure> {
        totals.iter_mut().zip(earlier).for_each(|(total, earlier)| *total += earlier);
        Ok(())
    }
}

impl Total for i64 {
    fn add_all(totals: &mut [Self], earlier: &[Self]) -> Result<(), Failure> {
        for (total, &earlier) in totals.iter_mut().zip(earlier).filter(|(_, earlier)| !earlier.is_null()) {
            let sum = if total.is_null() { Some(earlier) } else { total.checked_add(earlier) };
            let overflow = || Failure::input(KernelError::Overflow { left: earlier, operator: '+', right: *total });
            *total = sum.filter(|sum| !sum.is_null()).ok_or_else(overflow)?;
        }
        Ok(())
    }
}
