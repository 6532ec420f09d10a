//! Quantiles from tails against the reference, and when tails are chosen.

use arrayjob_array::{DataType, Grouping, Transfer, Values};
use fastrand::Rng;

use super::cases::{self, METHODS, pick};
use super::harness::{X, Y, check_arranged};
use crate::holistic::{Quantile, QuantileMethod};
use crate::{Aggregate, Reduction, Scratch, TailLimits};

fn quantile(q: f64) -> Aggregate {
    Quantile { q, method: QuantileMethod::Linear }.of(X)
}

/// Quantiles near either end, at times with aggregates that are folded or held beside them.
fn aggregates(random: &mut Rng) -> Vec<Aggregate> {
    let mut aggregates = Vec::new();
    for _ in 0..pick(random, &[1, 1, 2, 7]) {
        let share = f64::from(pick(random, &[0, 1, 2, 3, 7, 16, 64])) / 128.0;
        let q = if random.bool() { share } else { 1.0 - share };
        aggregates.push(Quantile { q, method: pick(random, &METHODS) }.of(pick(random, &[&X, &X, &Y]).clone()));
    }
    aggregates
        .extend([Aggregate::of("count", [X]), Aggregate::of("mode", [Y])].into_iter().filter(|_| random.u8(..4) == 0));
    random.shuffle(&mut aggregates);
    aggregates
}

fn check(seed: u64, aggregates: &[Aggregate], groupings: &[Grouping]) {
    let arrange = |reduction: Reduction, _: &[DataType]| reduction.with_tails_if(groupings, |_, _| true);
    check_arranged(seed, aggregates, groupings, &arrange, &mut Scratch::default());
}

#[test]
fn tails_of_any_grouping_agree_with_the_reference() {
    for seed in 0..400 {
        let random = &mut Rng::with_seed(seed);
        check(seed, &aggregates(random), &cases::groupings(random, 1200));
    }
}

#[test]
fn tails_of_long_groups_agree_with_the_reference() {
    for seed in 0..150 {
        let random = &mut Rng::with_seed(seed);
        let len = random.usize(40..130);
        let halves = vec![(len / 2..len).into(), (0..0).into(), (1..len / 2).into()];
        let rows = if seed % 3 == 0 { Grouping::Listed { len, members: halves.into() } } else { Grouping::all(len) };
        let columns = Grouping::Tiles { len: random.usize(1..70), size: pick(random, &[1, 1, 40, 70]) };
        check(seed, &aggregates(random), &[rows, columns]);
    }
}

#[test]
fn tails_that_fill_their_buffers_many_times_agree_with_the_reference() {
    for seed in 0..24 {
        let random = &mut Rng::with_seed(seed);
        let aggregates = [quantile(pick(random, &[0.02, 0.0625, 0.9375, 0.99]))];
        check(seed, &aggregates, &[Grouping::all(random.usize(900..1500)), Grouping::each(random.usize(16..52))]);
    }
}

#[test]
fn a_tail_reaches_every_rank_of_every_method() {
    let qs = [0.0, 0.001, 0.01, 0.05, 0.1, 1.0 / 3.0, 0.7, 0.9, 0.95, 0.99, 0.999, 1.0];
    for (len, q) in (1..=100).flat_map(|len| qs.map(|q| (len, q))) {
        let (groupings, shape) = ([Grouping::all(len)], &[len]);
        let held = Reduction::new(&METHODS.map(|method| Quantile { q, method }.of(X)), &[DataType::I64]);
        let tails = held.clone().with_tails_if(&groupings, |_, _| true);
        let (cells, mut states) = (Values::I64((0..len as i64).collect()), tails.states(&groupings));
        let whole =
            Transfer { shape, source_shape: shape, source_corner: &[0], target_shape: shape, target_corner: &[0] };
        tails.fold(&mut states, &[&cells], &whole);
        let found = tails.finish(&groupings, Some(&states), &[], &mut Scratch::default()).unwrap();
        assert_eq!(found, held.finish(&groupings, None, &[cells], &mut Scratch::default()).unwrap(), "{q} of {len}");
    }
}

#[test]
fn tails_are_chosen_only_where_they_are_right_and_pay() {
    let limits = |copies| TailLimits { copies, bytes: 1 << 20 };
    let holds = |aggregates: &[Aggregate], time: &Grouping, copies| {
        let reduction =
            Reduction::new(aggregates, &[DataType::F32]).with_tails(&[time.clone(), Grouping::each(9)], limits(copies));
        !reduction.held().is_empty()
    };
    let (all, high) = (Grouping::all(7300), [quantile(0.95)]);
    let listed =
        |second: usize| Grouping::Listed { len: 7300, members: [(0..3650).into(), (second..7300).into()].into() };
    assert!(!holds(&high, &all, 4));
    assert!(!holds(&high, &listed(3650), 4));
    assert!(!holds(&[quantile(0.01), quantile(0.99), Aggregate::of("mean", [X])], &all, 4));
    assert!(holds(&high, &all, 64), "the copies would outweigh the cells");
    assert!(holds(&high, &Grouping::all(100), 1));
    assert!(holds(&high, &Grouping::all(7_300_000), 1), "one state would not fit");
    assert!(holds(&high, &listed(3649), 1));
    assert!(holds(&high, &Grouping::Windows { len: 7300, centres: 0..7300, before: 2000, after: 2000 }, 1));
    for other in [quantile(0.5), Aggregate::of("mode", [X]), Aggregate::of("count_distinct", [X]), Aggregate::cell(X)] {
        assert!(holds(&[quantile(0.99), other], &all, 1));
    }
    assert_eq!(
        Reduction::new(&high, &[DataType::F32]).with_tails(&[all], limits(1)).state_bytes(),
        (368 + 184 + 32 + 32 + 1) * 4 + 16
    );
}
