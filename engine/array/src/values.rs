//! Decoded cells in memory.
//!
//! There is no validity bitmap: a missing float is NaN and a missing integer is `i64::MIN`, so a kernel
//! reads one stream and a comparison makes its mask.

use std::ops::Range;

use serde::{Deserialize, Serialize};

/// The three types in which the engine computes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum DataType {
    /// float32 cells, as read. Arithmetic widens them.
    F32,
    /// Every other real number.
    F64,
    /// Integers, and truth values as 1 and 0.
    I64,
}

impl DataType {
    /// Bytes in one cell.
    pub const fn size(self) -> usize {
        match self {
            Self::F32 => 4,
            Self::F64 | Self::I64 => 8,
        }
    }
}

/// A vector of cells of one [`DataType`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[expect(missing_docs, reason = "one for each type")]
pub enum Values {
    F32(Vec<f32>),
    F64(Vec<f64>),
    I64(Vec<i64>),
}

/// Matches the type once, then runs generic code: `with_values!(&values, cells => cells.len())`.
#[macro_export]
macro_rules! with_values {
    ($values:expr, $cells:pat => $body:expr) => {
        match $values {
            $crate::Values::F32($cells) => $body,
            $crate::Values::F64($cells) => $body,
            $crate::Values::I64($cells) => $body,
        }
    };
}

impl Values {
    /// No cells.
    pub const fn empty(data_type: DataType) -> Self {
        match data_type {
            DataType::F32 => Self::F32(Vec::new()),
            DataType::F64 => Self::F64(Vec::new()),
            DataType::I64 => Self::I64(Vec::new()),
        }
    }

    /// `len` zeros, in memory that is not touched until it is written.
    pub fn zeros(data_type: DataType, len: usize) -> Self {
        match data_type {
            DataType::F32 => Self::F32(vec![0.0; len]),
            DataType::F64 => Self::F64(vec![0.0; len]),
            DataType::I64 => Self::I64(vec![0; len]),
        }
    }

    /// `len` missing cells.
    pub fn nulls(data_type: DataType, len: usize) -> Self {
        let mut values = Self::empty(data_type);
        values.resize(len);
        values
    }

    /// The type of the cells.
    pub const fn data_type(&self) -> DataType {
        match self {
            Self::F32(_) => DataType::F32,
            Self::F64(_) => DataType::F64,
            Self::I64(_) => DataType::I64,
        }
    }

    /// How many cells there are.
    pub fn len(&self) -> usize {
        with_values!(self, cells => cells.len())
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Cuts the vector, or extends it with missing cells.
    pub fn resize(&mut self, len: usize) {
        with_values!(self, cells => cells.resize(len, Cell::NULL));
    }

    /// One cell as a float, NaN if it is missing. For metadata; kernels work on slices.
    pub fn get(&self, index: usize) -> f64 {
        with_values!(self, cells => cells[index].to_f64())
    }

    /// The cells as floats, NaN where missing.
    pub fn to_f64(&self) -> Vec<f64> {
        with_values!(self, cells => cells.iter().map(|cell| cell.to_f64()).collect())
    }

    /// The cells as floats, one by one.
    pub fn reals(&self) -> impl Iterator<Item = f64> + Clone + '_ {
        (0..self.len()).map(|at| self.get(at))
    }

    /// The cells at `positions`, in that order.
    pub fn take(&self, positions: impl IntoIterator<Item = usize>) -> Self {
        with_values!(self, cells => Cell::wrap(positions.into_iter().map(|at| cells[at]).collect()))
    }

    /// The cells of some runs, in that order.
    pub fn take_runs(&self, runs: &[Range<usize>]) -> Self {
        let mut taken = Self::empty(self.data_type());
        with_values!(&mut taken, cells => cells.reserve_exact(runs.iter().map(Range::len).sum()));
        taken.extend_from(self, runs.iter().cloned());
        taken
    }

    /// Overwrites some runs with the cells of `source`, which is of the same type, in that order.
    pub fn put_runs(&mut self, runs: &[Range<usize>], source: &Self) {
        with_values!(self, cells => {
            let mut source = Cell::of(source);
            for run in runs {
                cells[run.clone()].copy_from_slice(source.split_off(..run.len()).expect("each run has its cells"));
            }
        });
    }

    /// Appends some runs of the cells of `source`, which is of the same type.
    pub fn extend_from(&mut self, source: &Self, runs: impl IntoIterator<Item = Range<usize>>) {
        with_values!(self, cells => runs.into_iter().for_each(|run| cells.extend_from_slice(&Cell::of(source)[run])));
    }

    /// The cells in native byte order.
    pub fn bytes(&self) -> &[u8] {
        with_values!(self, cells => bytemuck::cast_slice(cells))
    }

    /// The cells in native byte order, to be overwritten.
    pub fn bytes_mut(&mut self) -> &mut [u8] {
        with_values!(self, cells => bytemuck::cast_slice_mut(cells))
    }
}

/// The Rust type of a [`DataType`].
pub trait Cell: bytemuck::Pod + PartialOrd + Send + Sync + std::fmt::Debug {
    /// Which type this is.
    const DATA_TYPE: DataType;
    /// The missing value.
    const NULL: Self;
    /// Whether this is the missing value.
    fn is_null(self) -> bool;
    /// The nearest float, NaN if missing.
    fn to_f64(self) -> f64;
    /// Makes [`Values`] of a vector.
    fn wrap(cells: Vec<Self>) -> Values;
    /// The cells of `values`.
    ///
    /// # Panics
    /// If they are of another type. Types are settled when a query is planned, so that is a bug.
    fn of(values: &Values) -> &[Self];
    /// As [`Cell::of`], to be changed.
    fn of_mut(values: &mut Values) -> &mut Vec<Self>;
}

macro_rules! cell {
    ($type:ty, $data_type:ident, $null:expr, |$cell:ident| $is_null:expr, $to_f64:expr) => {
        impl Cell for $type {
            const DATA_TYPE: DataType = DataType::$data_type;
            const NULL: Self = $null;

            #[inline(always)]
            fn is_null(self) -> bool {
                let $cell = self;
                $is_null
            }

            #[inline(always)]
            fn to_f64(self) -> f64 {
                let $cell = self;
                $to_f64
            }

            fn wrap(cells: Vec<Self>) -> Values {
                Values::$data_type(cells)
            }

            fn of(values: &Values) -> &[Self] {
                match values {
                    Values::$data_type(cells) => cells,
                    other => panic!("expected {:?} cells, found {:?}", Self::DATA_TYPE, other.data_type()),
                }
            }

            fn of_mut(values: &mut Values) -> &mut Vec<Self> {
                match values {
                    Values::$data_type(cells) => cells,
                    other => panic!("expected {:?} cells, found {:?}", Self::DATA_TYPE, other.data_type()),
                }
            }
        }
    };
}

cell!(f32, F32, f32::NAN, |cell| cell.is_nan(), f64::from(cell));
cell!(f64, F64, f64::NAN, |cell| cell.is_nan(), cell);
cell!(i64, I64, i64::MIN, |cell| cell == i64::MIN, if cell == i64::MIN { f64::NAN } else { cell as f64 });
