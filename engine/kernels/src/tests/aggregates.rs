//! Reductions of random partitions, against the reference.

use arrayjob_array::{DataType, Grouping, Values};
use fastrand::Rng;

use super::cases::{self, METHODS, pick};
use super::harness::{ORDER, X, Y, check, check_arranged};
use crate::holistic::Quantile;
use crate::{Aggregate, Reduction, Scratch};

/// Each `q` is a multiple of a power of two, so that the reference's arithmetic of ranks is exact.
pub(super) fn quantiles(random: &mut Rng) -> Vec<Aggregate> {
    let range = pick(random, &[0..=64, 0..=64, 0..=64, 0..=7, 57..=64].each_ref()).clone();
    let count = pick(random, &[1, 1, 2, 5, 30]);
    let quantile = |_| Quantile { q: f64::from(random.u8(range.clone())) / 64.0, method: pick(random, &METHODS) }.of(X);
    (0..count).map(quantile).collect()
}

#[test]
fn algebraic_aggregates_agree_with_the_reference() {
    for seed in 0..600 {
        let random = &mut Rng::with_seed(seed);
        let variance = Aggregate::of(pick(random, &["var_pop", "var_samp", "stddev_pop", "stddev_samp"]), [X]);
        let mut aggregates = ["count", "sum", "mean", "min", "max"].map(|name| Aggregate::of(name, [X])).to_vec();
        aggregates.push(variance);
        random.shuffle(&mut aggregates);
        aggregates.truncate(random.usize(1..=4));
        check(seed, &aggregates, &cases::groupings(random, 1500), &mut Scratch::default());
    }
}

#[test]
fn aggregates_of_several_arguments_agree_with_the_reference() {
    for seed in 0..500 {
        let random = &mut Rng::with_seed(seed);
        let statistic = pick(random, &["corr", "covar_pop", "covar_samp", "regr_slope", "regr_intercept"]);
        let mut aggregates = vec![
            Aggregate::of("weighted_mean", [X, Y]),
            Aggregate::of(statistic, [X, Y]),
            Aggregate::of(pick(random, &["arg_min", "arg_max"]), [X, Y, ORDER]),
            Aggregate::of(pick(random, &["arg_min", "arg_max"]), [ORDER, X, ORDER]),
            Aggregate::of("count", [X]),
        ];
        random.shuffle(&mut aggregates);
        aggregates.truncate(3);
        check(seed, &aggregates, &cases::groupings(random, 1000), &mut Scratch::default());
    }
}

#[test]
fn modes_and_distinct_counts_agree_with_the_reference() {
    let mut scratch = Scratch::default();
    for seed in 0..150 {
        let random = &mut Rng::with_seed(seed);
        let mut aggregates = quantiles(random);
        aggregates.truncate(random.usize(..3));
        aggregates.extend([Aggregate::of("mode", [X]), Aggregate::of("count_distinct", [X])]);
        let groupings = match seed % 10 {
            0 => vec![Grouping::all(random.usize(300..600)), Grouping::each(random.usize(1..8))],
            _ => cases::groupings(random, 1200),
        };
        check(seed, &aggregates, &groupings, &mut scratch);
    }
}

#[test]
fn wide_windows_agree_with_the_reference() {
    let mut scratch = Scratch::default();
    for seed in 0..120 {
        let random = &mut Rng::with_seed(seed);
        let (slabs, row) = pick(random, &[(1, 1), (1, 1), (3, 1), (1, 5), (1, 16), (3, 7)]);
        let len = random.usize(20..40 + 300 / (slabs * row));
        let centres = pick(random, &[0, 0, 3, 9])..len - pick(random, &[0, 0, 1, 9]);
        let (before, after) = pick(random, &[(8, 7), (15, 15), (20, 0), (0, 17), (usize::MAX, 2), (1, usize::MAX)]);
        let windows = Grouping::Windows { len, centres, before, after };
        let mut aggregates = quantiles(random);
        aggregates.truncate(2);
        aggregates.push(match seed % 3 {
            0 => Aggregate::of("regr_slope", [X, Y]),
            1 => Aggregate::of("arg_max", [Y, X, ORDER]),
            _ => Aggregate::of("weighted_mean", [X, Y]),
        });
        check(seed, &aggregates, &[Grouping::each(slabs), windows, Grouping::each(row)], &mut scratch);
    }
}

#[test]
fn quantiles_of_groups_that_share_rows_agree_with_the_reference() {
    let mut scratch = Scratch::default();
    for seed in 0..60 {
        let random = &mut Rng::with_seed(seed);
        let (years, days, reach) = (random.usize(6..20), random.usize(2..9), random.usize(1..4));
        let len = years * days;
        let around = |centre: usize| centre.saturating_sub(reach)..len.min(centre + reach + 1);
        let members = (0..days).map(|day| (day..len).step_by(days).map(around).collect()).chain([(0..0).into()]);
        let groupings = [Grouping::Listed { len, members: members.collect() }, Grouping::each(random.usize(16..40))];
        let low = if random.bool() { 0 } else { 59 };
        let quantile = |_| Quantile { q: f64::from(low + random.u8(..6)) / 64.0, method: pick(random, &METHODS) }.of(X);
        check(seed, &[0, 1].map(quantile), &groupings, &mut scratch);
    }
}

#[test]
fn windows_that_are_folded_a_tile_at_a_time_agree_with_the_reference() {
    for seed in 0..24 {
        let random = &mut Rng::with_seed(seed);
        let windows =
            |len: usize, before, after| Grouping::Windows { len, centres: seed as usize % 3..len, before, after };
        let groupings = match seed % 6 {
            0 => vec![windows(40, 6, 0), Grouping::each(3), Grouping::each(150)],
            1 => vec![Grouping::each(2), windows(90, 1, 1), windows(60, 1, 2)],
            2 => vec![windows(9000, random.usize(..9), random.usize(..4))],
            3 => vec![windows(2500, 4, 0), Grouping::Tiles { len: 7, size: 2 }],
            _ => cases::groupings(random, 1500),
        };
        let aggregates = ["mean", pick(random, &["max", "var_pop", "count"])].map(|name| Aggregate::of(name, [X]));
        check_arranged(seed, &aggregates, &groupings, &Reduction::deferred, &mut Scratch::default());
    }
}

#[test]
fn medians_of_windows_over_many_series_or_along_the_rows_agree_with_the_reference() {
    let mut scratch = Scratch::default();
    for seed in 0..40 {
        let random = &mut Rng::with_seed(seed);
        let windows = |random: &mut Rng, lens, reach| {
            let (len, before, after) = (random.usize(lens), random.usize(..reach), random.usize(..reach));
            Grouping::Windows { len, centres: random.usize(..3)..len - random.usize(..3), before, after }
        };
        let (years, days, reach) = (random.usize(1..4), random.usize(12..30), random.usize(5..9));
        let around = |centre: usize| centre.saturating_sub(reach)..(years * days).min(centre + reach + 1);
        let members = (0..days).map(|day| (day..years * days).step_by(days).map(around).collect()).collect();
        let groupings = match seed % 4 {
            0 => vec![windows(random, 20..40, 14), Grouping::each(random.usize(64..70))],
            1 => vec![Grouping::Listed { len: years * days, members }, Grouping::each(random.usize(16..35))],
            _ => vec![windows(random, 6..9, 3), windows(random, 6..50, 4)],
        };
        let mut aggregates = quantiles(random);
        aggregates.truncate(2);
        aggregates.push(Aggregate::of("median", [X]));
        check(seed, &aggregates, &groupings, &mut scratch);
    }
}

#[test]
fn quantiles_of_many_small_tiles_agree_with_the_reference() {
    let mut scratch = Scratch::default();
    for seed in 0..60 {
        let random = &mut Rng::with_seed(seed);
        let tiles = |random: &mut Rng, len| Grouping::Tiles { len: random.usize(len), size: random.usize(2..5) };
        let groupings = [tiles(random, 1..9), tiles(random, 30..150), Grouping::all(random.usize(1..3))];
        check(seed, &quantiles(random), &groupings, &mut scratch);
    }
}

#[test]
fn quantiles_of_any_grouping_agree_with_the_reference() {
    let mut scratch = Scratch::default();
    for seed in 0..250 {
        let random = &mut Rng::with_seed(seed);
        check(seed, &quantiles(random), &cases::groupings(random, 1200), &mut scratch);
    }
}

#[test]
fn quantiles_along_an_outer_axis_agree_with_the_reference() {
    let mut scratch = Scratch::default();
    for seed in 0..80 {
        let random = &mut Rng::with_seed(seed);
        let most = pick(random, &[20, 140, 140, 1200]);
        let groupings = [Grouping::all(random.usize(1..most)), Grouping::each(random.usize(1..36))];
        check(seed, &quantiles(random), &groupings, &mut scratch);
    }
}

#[test]
fn quantiles_of_large_groups_agree_with_the_reference() {
    let mut scratch = Scratch::default();
    for seed in 0..80 {
        let random = &mut Rng::with_seed(seed);
        let rows = if seed % 20 == 0 { 2000 } else { random.usize(30..300) };
        let groupings = [Grouping::all(rows), Grouping::Tiles { len: 23, size: pick(random, &[10, 17, 23]) }];
        check(seed, &quantiles(random), &groupings, &mut scratch);
    }
}

#[test]
fn cells_pass_through_beside_other_aggregates() {
    let shifted = Grouping::Listed { len: 3, members: [(2..3).into(), (0..0).into(), (0..1).into()].into() };
    let median = Aggregate::of("median", [X]);
    let aggregates = [Aggregate::of("count", [X]), Aggregate::cell(X), median];
    for seed in 0..10 {
        check(seed, &aggregates, &[Grouping::each(2), shifted.clone(), Grouping::each(5)], &mut Scratch::default());
    }
}

#[test]
fn an_axis_with_no_positions_leaves_every_group_empty() {
    let nothing = Grouping::Listed { len: 0, members: [0..0, 0..0].map(Into::into).into() };
    let median = Aggregate::of("median", [X]);
    let aggregates = [Aggregate::of("count", [X]), Aggregate::of("mean", [X]), Aggregate::cell(X), median];
    for other in [Grouping::each(20), Grouping::all(3), Grouping::each(0)] {
        check(0, &aggregates, &[nothing.clone(), other.clone()], &mut Scratch::default());
        check(0, &aggregates, &[other, nothing.clone()], &mut Scratch::default());
    }
}

#[test]
fn aggregates_share_arguments_and_states() {
    let reduction = Reduction::new(
        &[Aggregate::of("count", [X]), Aggregate::of("sum", [X]), Aggregate::of("mean", [X])],
        &[DataType::F32],
    );
    assert_eq!((reduction.arguments(), reduction.held(), reduction.state_bytes()), (&[X][..], &[][..], 16));
    let paired = |statistic| Aggregate::of(statistic, [X, Y]);
    let median = Aggregate::of("median", [X]);
    let several = [paired("regr_slope"), paired("regr_intercept"), Aggregate::of("mode", [X]), median];
    let several = Reduction::new(&several, &[DataType::F32, DataType::F64]);
    assert_eq!((several.arguments(), several.held().len(), several.state_bytes()), (&[X, Y][..], 1, 64));
    let columns = reduction.finish(&[Grouping::all(4)], None, &[], &mut Scratch::default()).unwrap();
    assert_eq!(columns[0], Values::I64(vec![0]));
    assert!(columns[2].get(0).is_nan());
}
