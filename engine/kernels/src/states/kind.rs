//! Names each accumulator at run time, and leads from the name to code that is compiled for it.

use arrayjob_array::Lane;

use super::Accumulator;

/// An [`Accumulator`], and how its arguments are read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Count,
    Sum,
    IntegerSum,
    Moments,
    Min,
    Max,
    IntegerMin,
    IntegerMax,
    /// Of a value and its weight.
    WeightedSum,
    /// Of `y` and `x`.
    Comoments,
    /// Of the value, what is compared, and the order.
    Best {
        greatest: bool,
    },
}

/// Matches the kind once, then runs generic code: `with_accumulator!(kind, A => A::EMPTY.len())`.
macro_rules! with_accumulator {
    ($kind:expr, $name:ident => $body:expr) => {
        $crate::states::with_accumulator!($kind, $name, $body,
            Count: accumulator::Count, Sum: accumulator::Sum, IntegerSum: accumulator::IntegerSum,
            Moments: accumulator::Moments, Min: accumulator::Min, Max: accumulator::Max,
            IntegerMin: accumulator::IntegerMin, IntegerMax: accumulator::IntegerMax,
            WeightedSum: accumulator::Sum, Comoments: comoments::Comoments, Best: best::Best)
    };
    ($kind:expr, $name:ident, $body:expr, $($each:ident: $module:ident::$type:ident),*) => {
        match $kind {
            $($crate::states::Kind::$each { .. } => {
                type $name = $crate::states::$module::$type;
                $body
            })*
        }
    };
}
pub(crate) use with_accumulator;

/// As [`with_accumulator`], and views the fold's `&[&Values]` as [`Columns`](super::Columns) whose items it takes:
/// `with_columns!(kind, arguments, A, cells => A::add(state, cells.get(0)))`.
///
/// The body is compiled only for the lanes that a kind is given, which are those of [`Kind::lanes`].
macro_rules! with_columns {
    ($kind:expr, $arguments:expr, $name:ident, $cells:ident => $body:expr) => {{
        use arrayjob_array::Values::{F32, F64, I64};
        use $crate::states::Kind;
        use $crate::states::best::Contenders;
        $crate::states::with_columns!(($kind, $arguments), $name, $cells, $body,
            accumulator::Count: (Kind::Count, [F32(x)]) => &x[..],
            accumulator::Count: (Kind::Count, [F64(x)]) => &x[..],
            accumulator::Count: (Kind::Count, [I64(x)]) => &x[..],
            accumulator::Sum: (Kind::Sum, [F32(x)]) => &x[..],
            accumulator::Sum: (Kind::Sum, [F64(x)]) => &x[..],
            accumulator::IntegerSum: (Kind::IntegerSum, [I64(x)]) => &x[..],
            accumulator::Moments: (Kind::Moments, [F32(x)]) => &x[..],
            accumulator::Moments: (Kind::Moments, [F64(x)]) => &x[..],
            accumulator::Moments: (Kind::Moments, [I64(x)]) => &x[..],
            accumulator::Min: (Kind::Min, [F32(x)]) => &x[..],
            accumulator::Min: (Kind::Min, [F64(x)]) => &x[..],
            accumulator::Max: (Kind::Max, [F32(x)]) => &x[..],
            accumulator::Max: (Kind::Max, [F64(x)]) => &x[..],
            accumulator::IntegerMin: (Kind::IntegerMin, [I64(x)]) => &x[..],
            accumulator::IntegerMax: (Kind::IntegerMax, [I64(x)]) => &x[..],
            accumulator::Sum: (Kind::WeightedSum, [F32(x), F32(w)]) => (&x[..], &w[..]),
            accumulator::Sum: (Kind::WeightedSum, [F32(x), F64(w)]) => (&x[..], &w[..]),
            accumulator::Sum: (Kind::WeightedSum, [F64(x), F64(w)]) => (&x[..], &w[..]),
            comoments::Comoments: (Kind::Comoments, [F32(y), F64(x)]) => (&y[..], &x[..]),
            comoments::Comoments: (Kind::Comoments, [F64(y), F64(x)]) => (&y[..], &x[..]),
            best::Best: (Kind::Best { greatest }, [of, F32(by), order]) => Contenders::new(of, by, order, greatest),
            best::Best: (Kind::Best { greatest }, [of, F64(by), order]) => Contenders::new(of, by, order, greatest),
            best::Best: (Kind::Best { greatest }, [of, I64(by), order]) => Contenders::new(of, by, order, greatest))
    }};
    ($given:expr, $name:ident, $cells:ident, $body:expr, $($module:ident::$type:ident: $case:pat => $view:expr),*) => {
        match $given {
            $($case => {
                type $name = $crate::states::$module::$type;
                let $cells = $view;
                $body
            })*
            (kind, _) => unreachable!("{kind:?} is not planned for these lanes"),
        }
    };
}
pub(crate) use with_columns;

impl Kind {
    pub(crate) fn planes(self) -> usize {
        with_accumulator!(self, A => A::EMPTY.len())
    }

    /// Whether the first word is the number of cells that the only argument has.
    pub(crate) fn counts(self) -> bool {
        matches!(self, Self::Count | Self::Sum | Self::IntegerSum | Self::Moments)
    }

    /// The lanes to which arguments of these lanes are converted. Only the usual ones have loops of their own.
    pub(crate) fn lanes(self, given: &[Lane]) -> Vec<Lane> {
        use Lane::{F32, F64};
        match (self, given) {
            (Self::WeightedSum, [F32, F32]) => vec![F32, F32],
            (Self::WeightedSum | Self::Comoments, [F32, _]) => vec![F32, F64],
            (Self::WeightedSum | Self::Comoments, _) => vec![F64, F64],
            (Self::Best { .. }, &[F32, by, order]) => vec![F64, by, order],
            _ => given.to_vec(),
        }
    }
}
