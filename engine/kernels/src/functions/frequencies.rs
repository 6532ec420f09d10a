//! The mode and the number of distinct values. The two zeros are one value.

use arrayjob_array::Cell;

use super::{AggregateFunction, Kernel, Returns, Signature, Units};
use crate::holistic::{SortedAccumulator, SortedKernel};

pub(super) static MODE: AggregateFunction = AggregateFunction {
    returns: Returns::Cell,
    units: Units::Quantity,
    cell_method: Some("mode"),
    counts_repeats: false,
    ..AggregateFunction::new(
        Signature::new(&["mode"], "(x)", "the commonest value; on a tie, the least", "mode(round(tasmax))"),
        Kernel::Sorted(SortedKernel::of::<Mode<f32>, Mode<f64>, Mode<i64>>()),
    )
};

pub(super) static COUNT_DISTINCT: AggregateFunction = AggregateFunction {
    returns: Returns::Integer,
    counts_repeats: false,
    ..AggregateFunction::new(
        Signature::new(&["count_distinct"], "(x)", "the exact number of different values", "count(DISTINCT tasmax)"),
        Kernel::Sorted(SortedKernel::of::<Distinct<f32>, Distinct<f64>, Distinct<i64>>()),
    )
};

/// The longest run of equal cells so far, and the current one, each as its value and its length.
struct Mode<T> {
    longest: (T, usize),
    current: (T, usize),
}

impl<T: Cell> SortedAccumulator<T> for Mode<T> {
    type Output = T;

    fn new(_: usize, _: &[f64]) -> Self {
        Self { longest: (T::NULL, 0), current: (T::NULL, 0) }
    }

    fn add(&mut self, cell: T) {
        self.current = (cell, if cell == self.current.0 { self.current.1 + 1 } else { 1 });
        if self.current.1 > self.longest.1 {
            self.longest = self.current;
        }
    }

    fn finish(self) -> T {
        self.longest.0
    }
}

struct Distinct<T> {
    previous: T,
    count: i64,
}

impl<T: Cell> SortedAccumulator<T> for Distinct<T> {
    type Output = i64;

    fn new(_: usize, _: &[f64]) -> Self {
        Self { previous: T::NULL, count: 0 }
    }

    fn add(&mut self, cell: T) {
        self.count += i64::from(cell != self.previous);
        self.previous = cell;
    }

    fn finish(self) -> i64 {
        self.count
    }
}
