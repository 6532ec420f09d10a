//! Cases with known answers, where rounding or range decides.

use arrayjob_array::vector::Level;
use arrayjob_array::{Cell, Grouping, Values};
use fastrand::Rng;

use super::cases::METHODS;
use super::harness::{ORDER, X, Y, reduce};
use crate::holistic::Quantile;
use crate::{Aggregate, KernelError, Scratch};

fn whole(aggregate: Aggregate, cells: &Values) -> Result<Values, KernelError> {
    whole_of(aggregate, &[cells])
}

fn whole_of(aggregate: Aggregate, inputs: &[&Values]) -> Result<Values, KernelError> {
    let memory = (&mut Rng::with_seed(3), &mut Scratch::default());
    Ok(reduce(Level::current(), &[aggregate], &[Grouping::all(inputs[0].len())], inputs, memory)?.remove(0))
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
            let got = whole(Quantile { q, method }.of(X), &cells).unwrap().get(0);
            assert!((got - want).abs() < 1e-11, "{method:?} at {q} is {want}, not {got}");
        }
    }
}

#[test]
fn a_median_between_the_greatest_floats_does_not_overflow() {
    let median = Aggregate::of("median", [X]);
    assert_eq!(whole(median, &Values::F64(vec![f64::MAX, f64::MIN])), Ok(Values::F64(vec![0.0])));
}

#[test]
fn a_large_offset_costs_a_variance_nothing() {
    let cells = Values::F64((0..3000).map(|at| 1e15 + f64::from(at % 3)).collect());
    let variance = whole(Aggregate::of("var_pop", [X]), &cells).unwrap().get(0);
    assert!((variance - 2.0 / 3.0).abs() < 1e-12, "{variance}");
}

#[test]
fn float32_cells_are_summed_in_float64() {
    let cells = Values::F32([16_777_216.0].into_iter().chain([1.0; 1001]).collect());
    assert_eq!(whole(Aggregate::of("sum", [X]), &cells), Ok(Values::F64(vec![16_778_217.0])));
}

#[test]
fn an_integer_sum_overflows_only_if_its_total_does() {
    let sum = |cells: &[i64]| whole(Aggregate::of("sum", [X]), &Values::I64(cells.to_vec()));
    let mut cells = [[i64::MAX; 50], [-i64::MAX; 50]].concat();
    cells.extend([i64::NULL, i64::MAX - 1]);
    assert_eq!(sum(&cells), Ok(Values::I64(vec![i64::MAX - 1])));
    assert_eq!(sum(&[i64::MAX, 1]), Err(KernelError::SumOverflow(1 << 63)));
    assert_eq!(sum(&[-i64::MAX, -1]), Err(KernelError::SumOverflow(-1 << 63)));
}

#[test]
fn the_extremes_of_integers_are_exact() {
    let cells = Values::I64(vec![i64::MAX - 1, i64::NULL, 1 - i64::MAX, i64::MAX, -i64::MAX]);
    assert_eq!(whole(Aggregate::of("min", [X]), &cells), Ok(Values::I64(vec![-i64::MAX])));
    assert_eq!(whole(Aggregate::of("max", [X]), &cells), Ok(Values::I64(vec![i64::MAX])));
}

fn paired(statistic: &str, y: &Values, x: &Values) -> f64 {
    whole_of(Aggregate::of(statistic, [X, Y]), &[y, x]).unwrap().get(0)
}

#[test]
fn large_offsets_cost_a_regression_nothing() {
    let line = |start: f64, step: f64| Values::F64((0..3001).map(|at| start + step * f64::from(at)).collect());
    let (y, x) = (line(1e12, -0.5), line(1e15, 2.0));
    let expected = [
        ("regr_slope", -0.25),
        ("regr_intercept", 1e12 + 0.25e15),
        ("corr", -1.0),
        ("covar_pop", -(3001.0 * 3001.0 - 1.0) / 12.0),
    ];
    for (statistic, want) in expected {
        let got = paired(statistic, &y, &x);
        assert!((got / want - 1.0).abs() < 1e-13, "{statistic:?} is {want}, not {got}");
    }
}

#[test]
fn a_correlation_stays_within_one_at_any_scale() {
    for (seed, scale) in (0..60).zip([1e-120, 1.0, 1e120].into_iter().cycle()) {
        let random = &mut Rng::with_seed(seed);
        let x: Vec<_> = (0..100).map(|_| random.f64() * scale).collect();
        let y = Values::F64(x.iter().map(|x| x * 0.3).collect());
        let correlation = paired("corr", &y, &Values::F64(x));
        assert!((1.0 - 1e-14..=1.0).contains(&correlation), "seed {seed}: {correlation}");
    }
}

#[test]
fn rounding_gives_a_constant_no_slope_and_no_correlation() {
    let (constant, ramp) = (Values::F64(vec![0.1; 777]), Values::I64((0..777).collect()));
    assert!(paired("regr_slope", &ramp, &constant).is_nan());
    assert!(paired("corr", &constant, &ramp).is_nan());
    assert_eq!(paired("regr_slope", &constant, &ramp), 0.0);
}

#[test]
fn integers_that_float64_confuses_are_told_apart() {
    let cells = Values::I64(vec![i64::MAX - 2, i64::MAX - 1, i64::NULL, i64::MAX, i64::MAX - 1]);
    assert_eq!(whole(Aggregate::of("mode", [X]), &cells), Ok(Values::I64(vec![i64::MAX - 1])));
    assert_eq!(whole(Aggregate::of("count_distinct", [X]), &cells), Ok(Values::I64(vec![3])));
    let inputs = [&cells, &cells, &Values::I64((0..5).collect())];
    for (name, want) in [("arg_max", i64::MAX), ("arg_min", i64::MAX - 2)] {
        let best = Aggregate::of(name, [X, Y, ORDER]);
        assert_eq!(whole_of(best, &inputs), Ok(Values::I64(vec![want])));
    }
}
