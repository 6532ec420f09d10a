//! The kernels that turn stored cells into values: unshuffle, swap, mask and unpack in one pass.
//!
//! They are plain loops without branches, compiled once for each level of vector instructions. The types are matched
//! once for a whole batch of runs.

use arrayjob_array::vector::Level;
use arrayjob_array::{ByteOrder, Cell, DataType, Decoding, ElementType, Piece, Values};

use super::runs::Run;
use crate::codec::Cells;
use crate::raw::{Raw, with_raw};

/// Compiles a loop twice. Most variables have only a fill value, and one comparison takes half the time of all four.
macro_rules! for_mask {
    ($mask:ident, |$hides:ident| $body:expr) => {
        if let Some(only) = $mask.only {
            let $hides = move |raw| raw == only;
            $body
        } else {
            let $hides = move |raw| $mask.hides(raw);
            $body
        }
    };
}

/// How one piece's cells are converted.
#[derive(Clone, Copy)]
pub(super) struct Converter<'a> {
    element: ElementType,
    order: ByteOrder,
    decoding: &'a Decoding,
    level: Level,
}

impl<'a> Converter<'a> {
    pub(super) fn new(piece: &'a Piece, level: Level) -> Self {
        Self { element: piece.layout.element, order: piece.layout.byte_order, decoding: &piece.decoding, level }
    }

    pub(super) fn cell_bytes(&self) -> usize {
        self.element.size()
    }

    /// Whether cells can be read straight into `data_type`, for [`Converter::in_place`] to finish.
    pub(super) fn works_in_place(&self, data_type: DataType) -> bool {
        let same = matches!(
            (self.element, data_type),
            (ElementType::F32, DataType::F32) | (ElementType::F64, DataType::F64) | (ElementType::I64, DataType::I64)
        );
        same && self.decoding.packing.is_none() && self.decoding.missing.len() <= 2
    }

    /// Converts the stored cells that a run has put in `out`.
    pub(super) fn in_place(&self, run: Run, out: &mut Values) {
        arrayjob_array::with_values!(out, out => self.swap_and_mask(&mut out[run.to..][..run.len]));
    }

    fn swap_and_mask<C: Cell + Raw>(&self, cells: &mut [C]) {
        let (mask, order) = (Mask::<C>::new(self.decoding), self.order);
        // If the compiler sees that most cells stay as they are, it masks the stores, which AMD's cores do slowly.
        let nothing = std::hint::black_box(0);
        self.level.run(
            #[inline(always)]
            move || {
                for_mask!(mask, |hides| for cell in cells {
                    let raw = cell.to_native(order);
                    *cell = if hides(raw) { C::NULL } else { raw.flipped(nothing) };
                });
            },
        );
    }

    /// Converts runs of `cells` into `out`. Returns false if a value is too large for it.
    #[must_use]
    pub(super) fn convert(&self, cells: Cells, runs: &[Run], out: &mut Values) -> bool {
        // Adding -0.0 changes no float, not even -0.0.
        let (scale, offset) = self.decoding.packing.unwrap_or((1.0, -0.0));
        match (self.element, out) {
            (ElementType::F32, Values::F32(out)) if self.decoding.packing.is_none() => {
                self.kernel(cells, runs, out, |raw: f32| raw);
            }
            (element, Values::F32(out)) => {
                with_raw!(element, R => self.kernel(cells, runs, out, move |raw: R| (Raw::to_f64(raw) * scale + offset) as f32));
            }
            (element, Values::F64(out)) => {
                with_raw!(element, R => self.kernel(cells, runs, out, move |raw: R| Raw::to_f64(raw) * scale + offset));
            }
            (ElementType::U64, Values::I64(out)) => {
                self.kernel(cells, runs, out, |raw: u64| i64::try_from(raw).unwrap_or(-1));
                return !runs.iter().any(|run| out[run.to..][..run.len].contains(&-1));
            }
            (element, Values::I64(out)) => with_raw!(element, R => self.kernel(cells, runs, out, R::to_i64)),
        }
        true
    }

    /// How many cells of the runs only the valid range makes missing.
    pub(super) fn count_out_of_range(&self, cells: Cells, runs: &[Run]) -> u64 {
        if self.decoding.valid.is_none() { 0 } else { with_raw!(self.element, R => self.count::<R>(cells, runs)) }
    }

    fn count<R: Raw>(&self, cells: Cells, runs: &[Run]) -> u64 {
        let (mask, order) = (Mask::<R>::new(self.decoding), self.order);
        let others = self.decoding.missing.get(2..).unwrap_or_default();
        let (outside, listed) = self.level.run(
            #[inline(always)]
            || {
                let outside = tally(
                    cells,
                    order,
                    runs,
                    #[inline(always)]
                    move |raw| mask.excludes(raw) & !mask.lists(raw),
                );
                let is_listed = |raw| mask.excludes(raw) && others.iter().any(|&bits| raw == R::with_bits(bits));
                (outside, if others.is_empty() { 0 } else { tally(cells, order, runs, is_listed) })
            },
        );
        outside - listed
    }

    fn kernel<R: Raw, C: Cell>(&self, cells: Cells, runs: &[Run], out: &mut [C], value: impl Fn(R) -> C + Copy) {
        let (mask, order) = (Mask::<R>::new(self.decoding), self.order);
        self.level.run(
            #[inline(always)]
            || {
                for_mask!(mask, |hides| for_each(
                    cells,
                    order,
                    runs,
                    out,
                    #[inline(always)]
                    move |raw, cell| {
                        let value = value(raw);
                        *cell = if hides(raw) { C::NULL } else { value };
                    },
                ));
            },
        );
        if let Some(others) = self.decoding.missing.get(2..).filter(|others| !others.is_empty()) {
            mask_others::<R, C>(cells, order, runs, out, others);
        }
    }
}

/// A second pass, for the rare variable with more missing values than a [`Mask`] holds.
fn mask_others<R: Raw, C: Cell>(cells: Cells, order: ByteOrder, runs: &[Run], out: &mut [C], others: &[u64]) {
    for_each(cells, order, runs, out, |raw: R, cell| {
        if others.iter().any(|&bits| raw == R::with_bits(bits)) {
            *cell = C::NULL;
        }
    });
}

/// How many stored cells of the runs pass a test.
#[inline(always)]
fn tally<R: Raw>(cells: Cells, order: ByteOrder, runs: &[Run], test: impl Fn(R) -> bool) -> u64 {
    let mut count = 0;
    // The cells go nowhere, and a list of nothing takes no memory.
    let mut nowhere = vec![(); runs.iter().map(|run| run.to + run.len).max().unwrap_or(0)];
    for_each(
        cells,
        order,
        runs,
        &mut nowhere,
        #[inline(always)]
        |raw, ()| count += u64::from(test(raw)),
    );
    count
}

/// Calls `visit` with each stored cell of the runs, and the place where it goes.
#[inline(always)]
fn for_each<R: Raw, C>(cells: Cells, order: ByteOrder, runs: &[Run], out: &mut [C], mut visit: impl FnMut(R, &mut C)) {
    let size = size_of::<R>();
    match cells {
        Cells::Plain(bytes) => {
            for run in runs {
                let stored = bytes[run.from..][..run.len * size].chunks_exact(size);
                for (raw, cell) in stored.zip(&mut out[run.to..][..run.len]) {
                    visit(R::load(raw).to_native(order), cell);
                }
            }
        }
        Cells::Shuffled(bytes) => {
            for run in runs {
                let mut planes: [&[u8]; 8] = [&[]; 8];
                for (place, plane) in planes[..size].iter_mut().enumerate() {
                    let stored = if order == ByteOrder::Little { place } else { size - 1 - place };
                    *plane = &bytes[stored * (bytes.len() / size) + run.from / size..][..run.len];
                }
                let out = &mut out[run.to..][..run.len];
                #[expect(
                    clippy::needless_range_loop,
                    reason = "one index for all the slices lets their checks be dropped"
                )]
                for index in 0..run.len {
                    visit(R::gather(&planes, index), &mut out[index]);
                }
            }
        }
    }
}

/// Which raw cells are missing. NaN needs no test, since it stays NaN.
#[derive(Clone, Copy)]
struct Mask<R> {
    has_values: bool,
    values: [R; 2],
    valid: (R, R),
    /// If no cell but this one is hidden.
    only: Option<R>,
}

impl<R: Raw> Mask<R> {
    fn new(decoding: &Decoding) -> Self {
        let first = decoding.missing.first().copied();
        let values = [first, decoding.missing.get(1).copied().or(first)].map(|bits| R::with_bits(bits.unwrap_or(0)));
        let valid = decoding.valid.map_or(R::LIMITS, |(low, high)| (R::with_bits(low), R::with_bits(high)));
        // A NaN, which is what all ones are in a float, equals no cell.
        let unequal = Some(R::with_bits(u64::MAX)).filter(|ones| Raw::to_f64(*ones).is_nan());
        let only = match decoding.missing[..] {
            _ if decoding.valid.is_some() => None,
            [] => unequal,
            [bits] => Some(R::with_bits(bits)),
            _ => None,
        };
        Self { has_values: first.is_some(), values, valid, only }
    }

    #[inline(always)]
    fn hides(self, raw: R) -> bool {
        self.lists(raw) | self.excludes(raw)
    }

    #[inline(always)]
    fn lists(self, raw: R) -> bool {
        self.has_values & ((raw == self.values[0]) | (raw == self.values[1]))
    }

    #[inline(always)]
    fn excludes(self, raw: R) -> bool {
        (raw < self.valid.0) | (raw > self.valid.1)
    }
}
