//! The results that are read from finished states.

use arrayjob_array::vector::Level;
use arrayjob_array::{Cell, Lane, PairStatistic, Values};

use super::Kind;
use super::accumulator::Moments;
use super::comoments::Comoments;
use super::planes::planes;
use crate::KernelError;

/// An algebraic aggregate, apart from its arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Statistic {
    Count,
    Sum,
    Mean,
    Min(Lane),
    Max(Lane),
    Variance { sample: bool, root: bool },
    WeightedMean,
    Paired(PairStatistic),
    ArgExtreme { lane: Lane, greatest: bool },
}

impl Statistic {
    /// The least state that gives it, for a first argument of that lane.
    pub(crate) fn kind(self, lane: Lane) -> Kind {
        match (self, lane) {
            (Self::Count, _) => Kind::Count,
            (Self::Sum | Self::Mean, Lane::I64) => Kind::IntegerSum,
            (Self::Sum | Self::Mean, _) => Kind::Sum,
            (Self::Min(_), Lane::I64) => Kind::IntegerMin,
            (Self::Min(_), _) => Kind::Min,
            (Self::Max(_), Lane::I64) => Kind::IntegerMax,
            (Self::Max(_), _) => Kind::Max,
            (Self::Variance { .. }, _) => Kind::Moments,
            (Self::WeightedMean, _) => Kind::WeightedSum,
            (Self::Paired(_), _) => Kind::Comoments,
            (Self::ArgExtreme { greatest, .. }, _) => Kind::Best { greatest },
        }
    }

    /// Its value for each group, from planes of that kind.
    pub(crate) fn column(self, level: Level, kind: Kind, words: &[u64]) -> Result<Values, KernelError> {
        let first = &words[..words.len() / kind.planes()];
        Ok(match (self, kind) {
            (Self::Count, Kind::IntegerSum) | (Self::Min(Lane::I64) | Self::Max(Lane::I64), _) => {
                map(level, first, |[value]: [i64; 1]| value)
            }
            (Self::Count, _) => map(level, first, |[count]: [f64; 1]| count as i64),
            (Self::Min(Lane::F32) | Self::Max(Lane::F32), _) => map(level, first, |[value]: [f64; 1]| value as f32),
            (Self::Min(_) | Self::Max(_), _) => map(level, first, |[value]: [f64; 1]| value),
            (Self::Sum, Kind::IntegerSum) => {
                let [_, low, high] = planes::<i64, 3>(words);
                let mut sums = low.iter().zip(high).map(|(&low, &high)| wide(low, high));
                if let Some(sum) = sums.find(|sum| sum.unsigned_abs() > i64::MAX as u128) {
                    return Err(KernelError::SumOverflow(sum));
                }
                map(level, words, |[count, low, _]: [i64; 3]| if count == 0 { i64::NULL } else { low })
            }
            (Self::Sum, _) => map(level, words, |[count, sum]: [f64; 2]| if count == 0.0 { f64::NULL } else { sum }),
            (Self::Mean, Kind::IntegerSum) => {
                map(level, words, |[count, low, high]: [i64; 3]| wide(low, high) as f64 / count as f64)
            }
            (Self::Mean, _) => map(level, words, |[count, sum]: [f64; 2]| sum / count),
            (Self::Variance { sample, root }, _) => map(level, words, |state @ [count, ..]: [f64; 4]| {
                let freedom = count - f64::from(u8::from(sample));
                let variance = if freedom > 0.0 { Moments::spread(state) / freedom } else { f64::NULL };
                if root { variance.sqrt() } else { variance }
            }),
            (Self::WeightedMean, _) => {
                map(level, words, |[weight, sum]: [f64; 2]| if weight == 0.0 { f64::NULL } else { sum / weight })
            }
            (Self::Paired(statistic), _) => map(level, words, |state| Comoments::statistic(state, statistic)),
            (Self::ArgExtreme { lane, .. }, _) => {
                let real = |[score, _, bits]: [i64; 3]| if score.is_null() { f64::NULL } else { bytemuck::cast(bits) };
                match lane {
                    Lane::F32 => map(level, words, |state| real(state) as f32),
                    Lane::F64 => map(level, words, real),
                    Lane::I64 => map(level, words, |[_, _, value]: [i64; 3]| value),
                }
            }
        })
    }
}

fn wide(low: i64, high: i64) -> i128 {
    i128::from(high) << 64 | i128::from(low.cast_unsigned())
}

fn map<W: Cell, U: Cell, const K: usize>(level: Level, words: &[u64], f: impl Fn([W; K]) -> U) -> Values {
    let len = words.len() / K;
    let mut column = Vec::with_capacity(len);
    level.run(
        #[inline(always)]
        || {
            let planes = planes::<W, K>(words);
            column.extend((0..len).map(|group| f(std::array::from_fn(|plane| planes[plane][group]))));
        },
    );
    U::wrap(column)
}
