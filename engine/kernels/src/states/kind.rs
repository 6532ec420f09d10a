//! The loops that are compiled for one accumulator, behind pointers that are followed once for each box of cells.

use std::fmt;

use arrayjob_array::Values::{F32, F64, I64};
use arrayjob_array::vector::Level;
use arrayjob_array::{Cell, DataType, Grouping, Values};

use super::planes::{load, planes, planes_mut, view};
use super::{Accumulator, Atoms, Columns, Pair, Route, Spare, Takes, combine, fold, scatter};

type MergeAt = fn(&mut [u64], &[u64], &[(usize, usize)]);
type Combine = for<'a> fn(Level, &[u64], &[Atoms], &[Grouping], &'a mut Spare) -> &'a [u64];

/// A kind of state. Each is a `static`, and aggregates that name the same one over the same arguments share it.
pub(crate) struct Kind {
    /// The number of words in a state.
    pub(crate) planes: usize,
    /// Whether the first word is the number of cells that the only argument has.
    pub(crate) counts: bool,
    /// The types to which arguments of these types are converted, so that only the usual ones need loops.
    pub(crate) types: fn(&[DataType]) -> Vec<DataType>,
    pub(super) add: fn(Target, &[&Values]),
    pub(super) clear: fn(Level, &mut [u64]),
    pub(super) merge: fn(Level, &mut [u64], &[u64]),
    pub(super) merge_at: MergeAt,
    pub(super) combine: Combine,
}

impl Kind {
    /// The states of `A`, to which `add` gives arguments of the `types` that it asks for.
    pub(crate) const fn new<A: Accumulator<K>, const K: usize>(
        types: fn(&[DataType]) -> Vec<DataType>,
        add: fn(Target, &[&Values]),
    ) -> Self {
        Self {
            planes: K,
            counts: false,
            types,
            add,
            clear: fold::clear::<A, K>,
            merge: fold::merge::<A, K>,
            merge_at: scatter::merge_at::<A, K>,
            combine: combine::combine::<A, K>,
        }
    }

    /// The states of an accumulator of one real argument. Integers are converted to float64.
    pub(crate) const fn of_reals<A: Takes<f32, K> + Takes<f64, K>, const K: usize>() -> Self {
        Self::new::<A, K>(
            |given| vec![if given[0] == DataType::F32 { DataType::F32 } else { DataType::F64 }],
            |target, arguments| match arguments[0] {
                F32(cells) => target.add::<A, _, K>(&cells[..]),
                cells => target.add::<A, _, K>(f64::of(cells)),
            },
        )
    }

    /// The states of an accumulator of one argument that is always an integer.
    pub(crate) const fn of_integers<A: Takes<i64, K>, const K: usize>() -> Self {
        Self::new::<A, K>(<[DataType]>::to_vec, |target, arguments| target.add::<A, _, K>(i64::of(arguments[0])))
    }

    /// The states of an accumulator that has a loop for each type of its one argument.
    pub(crate) const fn of_any<A: Takes<f32, K> + Takes<f64, K> + Takes<i64, K>, const K: usize>() -> Self {
        Self::new::<A, K>(<[DataType]>::to_vec, |target, arguments| match arguments[0] {
            F32(cells) => target.add::<A, _, K>(&cells[..]),
            F64(cells) => target.add::<A, _, K>(&cells[..]),
            I64(cells) => target.add::<A, _, K>(&cells[..]),
        })
    }

    /// The states of an accumulator of two reals.
    pub(crate) const fn of_pairs<A: Takes<Pair, K>, const K: usize>() -> Self {
        Self::new::<A, K>(
            |_| vec![DataType::F64; 2],
            |target, arguments| target.add::<A, _, K>((f64::of(arguments[0]), f64::of(arguments[1]))),
        )
    }

    /// Declares that the first word [counts](Self::counts) the cells, so that `count` needs no state of its own.
    pub(crate) const fn counting(self) -> Self {
        Self { counts: true, ..self }
    }
}

impl PartialEq for Kind {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

impl fmt::Debug for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "a state of {} words", self.planes)
    }
}

/// Some states, and which of them each cell of a box goes to.
pub(crate) struct Target<'a> {
    pub(super) level: Level,
    pub(super) words: &'a mut [u64],
    pub(super) routing: Routing<'a>,
}

/// How cells find their states.
#[derive(Clone, Copy)]
pub(crate) enum Routing<'a> {
    /// By their positions.
    Dense(&'a Route),
    /// The cells between each two `edges` go to the state of that run's row. A row past the last takes nothing. If
    /// each cell is a run, the first edge and the last are enough.
    Keyed { rows: &'a [u32], edges: &'a [usize] },
}

impl Target<'_> {
    /// Adds the cells to the states, which are those of `A`.
    pub(crate) fn add<A: Takes<C::Item, K>, C: Columns, const K: usize>(self, cells: C) {
        let Self { level, words, routing } = self;
        match routing {
            Routing::Dense(route) => fold::fold::<A, C, K>(level, words, cells, route),
            Routing::Keyed { rows, edges } => {
                scatter::scatter::<A, C, K>(level, &mut planes_mut(words), cells, rows, edges);
            }
        }
    }
}

/// The finished states of some groups, from which an aggregate reads its results.
#[derive(Clone, Copy)]
pub(crate) struct Totals<'a> {
    pub(crate) level: Level,
    pub(crate) kind: &'static Kind,
    pub(crate) words: &'a [u64],
    /// The type of the aggregate's first argument, before any conversion.
    pub(crate) data_type: DataType,
}

impl Totals<'_> {
    /// A plane for each of the first `K` words of the states.
    #[inline(always)]
    pub(crate) fn planes<W: Cell, const K: usize>(&self) -> [&[W]; K] {
        planes(&self.words[..self.words.len() / self.kind.planes * K])
    }

    /// A column that has `result` of the first `K` words of each group's state.
    pub(crate) fn map<W: Cell, U: Cell, const K: usize>(&self, result: impl Fn([W; K]) -> U) -> Values {
        let planes = self.planes::<W, K>();
        let mut column: Vec<U> = bytemuck::zeroed_vec(planes[0].len());
        self.level.run(
            #[inline(always)]
            || {
                let planes = view(&planes, 0..column.len());
                for (group, cell) in column.iter_mut().enumerate() {
                    *cell = result(load(&planes, group));
                }
            },
        );
        U::wrap(column)
    }
}
