//! The plain kinds of state: how each takes a cell, and how two become one. Nothing here branches, so it vectorises.

use arrayjob_array::Cell;

use super::columns::Pair;

/// A state of `K` words.
pub(crate) trait Accumulator<const K: usize> {
    /// A type of 64 bits.
    type Word: bytemuck::Pod;
    /// The state of no cells.
    const EMPTY: [Self::Word; K];
    fn merge(a: [Self::Word; K], b: [Self::Word; K]) -> [Self::Word; K];
}

/// A state that takes cells of type `C`, which may be missing.
pub(crate) trait Takes<C, const K: usize>: Accumulator<K> {
    fn add(state: [Self::Word; K], cell: C) -> [Self::Word; K];
}

/// The count. Like those of the other real states it is a float, which is exact up to 2⁵³.
pub(crate) struct Count;

impl Accumulator<1> for Count {
    type Word = f64;
    const EMPTY: [f64; 1] = [0.0];

    #[inline(always)]
    fn merge([a]: [f64; 1], [b]: [f64; 1]) -> [f64; 1] {
        [a + b]
    }
}

impl<T: Cell> Takes<T, 1> for Count {
    #[inline(always)]
    fn add([count]: [f64; 1], cell: T) -> [f64; 1] {
        [if cell.is_null() { count } else { count + 1.0 }]
    }
}

/// The count and the sum; or the sum of weights, and that of weighted cells.
pub(crate) struct Sum;

impl Accumulator<2> for Sum {
    type Word = f64;
    const EMPTY: [f64; 2] = [0.0; 2];

    #[inline(always)]
    fn merge(a: [f64; 2], b: [f64; 2]) -> [f64; 2] {
        [a[0] + b[0], a[1] + b[1]]
    }
}

impl<T: Cell> Takes<T, 2> for Sum {
    #[inline(always)]
    fn add(state: [f64; 2], cell: T) -> [f64; 2] {
        Self::merge(state, [or_zero(cell, 1.0), or_zero(cell, cell.to_f64())])
    }
}

impl Takes<Pair, 2> for Sum {
    #[inline(always)]
    fn add(state: [f64; 2], pair @ Pair(cell, weight): Pair) -> [f64; 2] {
        Self::merge(state, [pair.or_zero(weight), pair.or_zero(cell * weight)])
    }
}

/// The count, and the low and high words of a sum in 128 bits, which no order of additions can overflow.
pub(crate) struct IntegerSum;

impl Accumulator<3> for IntegerSum {
    type Word = i64;
    const EMPTY: [i64; 3] = [0; 3];

    #[inline(always)]
    fn merge(a: [i64; 3], b: [i64; 3]) -> [i64; 3] {
        let low = a[1].wrapping_add(b[1]);
        let carry = i64::from(low.cast_unsigned() < a[1].cast_unsigned());
        [a[0].wrapping_add(b[0]), low, a[2].wrapping_add(b[2]).wrapping_add(carry)]
    }
}

impl Takes<i64, 3> for IntegerSum {
    #[inline(always)]
    fn add(state: [i64; 3], cell: i64) -> [i64; 3] {
        let value = if cell.is_null() { 0 } else { cell };
        Self::merge(state, [i64::from(!cell.is_null()), value, value >> 63])
    }
}

/// The count, an origin, and the sums of the distances from it and of their squares.
///
/// The origin is the first cell, and moves to the mean at each merge. So it lies among the cells, and a large
/// offset costs no precision, without the division for each cell that Welford's method needs.
pub(crate) struct Moments;

impl Accumulator<4> for Moments {
    type Word = f64;
    const EMPTY: [f64; 4] = [0.0; 4];

    #[inline(always)]
    fn merge(a: [f64; 4], b: [f64; 4]) -> [f64; 4] {
        let count = a[0] + b[0];
        let base = if a[0] == 0.0 { b[1] } else { a[1] };
        let origin = base + (a[2] + b[2] + b[0] * (b[1] - base)) / count.max(1.0);
        let moved = |[count, from, sum, squares]: [f64; 4]| {
            let shift = from - origin;
            let new_sum = sum + count * shift;
            (new_sum, squares + shift * (sum + new_sum))
        };
        let (a, b) = (moved(a), moved(b));
        [count, origin, a.0 + b.0, a.1 + b.1]
    }
}

impl<T: Cell> Takes<T, 4> for Moments {
    #[inline(always)]
    fn add([count, origin, sum, squares]: [f64; 4], cell: T) -> [f64; 4] {
        let origin = if count == 0.0 { or_zero(cell, cell.to_f64()) } else { origin };
        let distance = or_zero(cell, cell.to_f64() - origin);
        [count + or_zero(cell, 1.0), origin, sum + distance, squares + distance * distance]
    }
}

impl Moments {
    /// The sum of the squared distances from the mean.
    #[inline(always)]
    pub(super) fn spread([count, _, sum, squares]: [f64; 4]) -> f64 {
        // Rounding may leave a little below zero. Unlike `max`, `clamp` keeps NaN.
        (squares - sum * (sum / count)).clamp(0.0, f64::INFINITY)
    }
}

/// Defines a state that is the best cell so far, or missing.
macro_rules! extreme {
    ($name:ident, $word:ty, $convert:path, |$best:ident, $other:ident| $is_better:expr) => {
        pub(crate) struct $name;

        impl Accumulator<1> for $name {
            type Word = $word;
            const EMPTY: [$word; 1] = [<$word>::NULL];

            #[inline(always)]
            fn merge([$best]: [$word; 1], [$other]: [$word; 1]) -> [$word; 1] {
                [if $is_better { $other } else { $best }]
            }
        }

        impl<T: Cell> Takes<T, 1> for $name {
            #[inline(always)]
            fn add(state: [$word; 1], cell: T) -> [$word; 1] {
                Self::merge(state, [$convert(cell)])
            }
        }
    };
}

extreme!(Min, f64, Cell::to_f64, |best, other| (other < best) | best.is_nan());
extreme!(Max, f64, Cell::to_f64, |best, other| (other > best) | best.is_nan());
// Taking one away turns the missing value from the least integer into the greatest.
extreme!(IntegerMin, i64, integer, |best, other| other.wrapping_sub(1) < best.wrapping_sub(1));
extreme!(IntegerMax, i64, integer, |best, other| other > best);

#[inline(always)]
fn or_zero<T: Cell>(cell: T, value: f64) -> f64 {
    if cell.is_null() { 0.0 } else { value }
}

/// The cell of an integer state, which is only ever given the integer lane.
#[inline(always)]
fn integer<T: Cell>(cell: T) -> i64 {
    bytemuck::cast(cell)
}
