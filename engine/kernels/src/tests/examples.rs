//! Cases with known answers, where rounding or range decides.

use arrayjob_array::vector::Level;
use arrayjob_array::{Aggregate, Cell, Grouping, QuantileMethod, Values};
use fastrand::Rng;

use super::aggregates::{X, reduce};
use super::cases::METHODS;
use crate::{KernelError, Scratch};

fn whole(aggregate: Aggregate, cells: &Values) -> Result<Values, KernelError> {
    let memory = (&mut Rng::with_seed(3), &mut Scratch::default());
    Ok(reduce(Level::current(), &[aggregate], &[Grouping::all(cells.len())], cells, memory)?.remove(0))
}

#[test]
fn every_quantile_method_gives_what_numpy_gives() {
    let cells = Values::I64(vec![13, 2, 29, 7, 3, 23, 5, 19, 11, 17]);
    // From `numpy.quantile` 2.4, a row for each method.
    let expected = [
        [2.0, 5.0, 5.0, 7.0, 11.0, 17.0, 23.0],
        [2.0, 5.0, 6.0, 7.0, 12.0, 18.0, 26.0],
        [2.0, 3.0, 5.0, 7.0, 11.0, 17.0, 23.0],
        [2.0, 4.0, 5.0, 6.0, 11.0, 17.0, 23.0],
        [2.2, 5.0, 6.0, 7.0, 12.0, 18.0, 26.0],
        [2.0, 4.5, 5.6, 6.7, 12.0, 18.4, 28.4],
        [2.63, 5.5, 6.4, 7.6, 12.0, 17.6, 23.6],
        [2.056666666667, 4.833333333333, 5.866666666667, 6.9, 12.0, 18.133333333333, 26.8],
        [2.0925, 4.875, 5.9, 6.925, 12.0, 18.1, 26.6],
        [2.0, 5.0, 5.0, 7.0, 11.0, 17.0, 23.0],
        [3.0, 7.0, 7.0, 11.0, 13.0, 19.0, 29.0],
        [2.5, 6.0, 6.0, 9.0, 12.0, 18.0, 26.0],
        [3.0, 5.0, 7.0, 7.0, 11.0, 17.0, 23.0],
    ];
    for (method, row) in METHODS.into_iter().zip(expected) {
        for (q, want) in [0.07, 0.25, 0.3, 0.35, 0.5, 0.7, 0.9].into_iter().zip(row) {
            let got = whole(Aggregate::Quantile { of: X, q, method }, &cells).unwrap().get(0);
            assert!((got - want).abs() < 1e-11, "{method:?} at {q} is {want}, not {got}");
        }
    }
}

#[test]
fn a_median_between_the_greatest_floats_does_not_overflow() {
    let median = Aggregate::Quantile { of: X, q: 0.5, method: QuantileMethod::Linear };
    assert_eq!(whole(median, &Values::F64(vec![f64::MAX, f64::MIN])), Ok(Values::F64(vec![0.0])));
}

#[test]
fn a_large_offset_costs_a_variance_nothing() {
    let cells = Values::F64((0..3000).map(|at| 1e15 + f64::from(at % 3)).collect());
    let variance = whole(Aggregate::Variance { of: X, sample: false, root: false }, &cells).unwrap().get(0);
    assert!((variance - 2.0 / 3.0).abs() < 1e-12, "{variance}");
}

#[test]
fn float32_cells_are_summed_in_float64() {
    let cells = Values::F32([16_777_216.0].into_iter().chain([1.0; 1001]).collect());
    assert_eq!(whole(Aggregate::Sum(X), &cells), Ok(Values::F64(vec![16_778_217.0])));
}

#[test]
fn an_integer_sum_overflows_only_if_its_total_does() {
    let sum = |cells: &[i64]| whole(Aggregate::Sum(X), &Values::I64(cells.to_vec()));
    let mut cells = [[i64::MAX; 50], [-i64::MAX; 50]].concat();
    cells.extend([i64::NULL, i64::MAX - 1]);
    assert_eq!(sum(&cells), Ok(Values::I64(vec![i64::MAX - 1])));
    assert_eq!(sum(&[i64::MAX, 1]), Err(KernelError::SumOverflow(1 << 63)));
    assert_eq!(sum(&[-i64::MAX, -1]), Err(KernelError::SumOverflow(-1 << 63)));
}

#[test]
fn the_extremes_of_integers_are_exact() {
    let cells = Values::I64(vec![i64::MAX - 1, i64::NULL, 1 - i64::MAX, i64::MAX, -i64::MAX]);
    assert_eq!(whole(Aggregate::Min(X), &cells), Ok(Values::I64(vec![-i64::MAX])));
    assert_eq!(whole(Aggregate::Max(X), &cells), Ok(Values::I64(vec![i64::MAX])));
}
