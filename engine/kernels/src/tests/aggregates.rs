//! Reductions of random partitions, against the reference.

use arrayjob_array::Cell;
use arrayjob_array::vector::Level;
use arrayjob_array::{Aggregate, CellBox, Expr, Grouping, Lane, QuantileMethod, Transfer, Values, with_values};
use fastrand::Rng;

use super::cases::{self, LANES, METHODS, pick};
use super::reference;
use crate::{KernelError, Reduction, Scratch};

pub(super) const X: Expr = Expr::Input(0);

/// Reduces `cells` as two nodes would: in random boxes, into two sets of states, one of which travels as bytes.
pub(super) fn reduce(
    level: Level,
    aggregates: &[Aggregate],
    groupings: &[Grouping],
    cells: &Values,
    (random, scratch): (&mut Rng, &mut Scratch),
) -> Result<Vec<Values>, KernelError> {
    let reduction = Reduction::at(level, aggregates, &[cells.lane()]);
    let footprint: Vec<_> = groupings.iter().map(Grouping::positions).collect();
    let mut states = [reduction.states(groupings), reduction.states(groupings)];
    for part in boxes(random, &footprint).iter().filter(|_| reduction.has_states()) {
        let (shape, corner) = (&part.shape(), &part.corner());
        // The box is read as part of a larger one, whose other cells must not count.
        let margin: Vec<_> = shape.iter().map(|_| pick(random, &[0, 0, 0, 1])).collect();
        let read: Vec<_> = shape.iter().zip(&margin).map(|(len, margin)| len + 2 * margin).collect();
        let mut source = Values::zeros(cells.lane(), read.iter().product());
        let out = Transfer {
            shape,
            source_shape: &footprint,
            source_corner: corner,
            target_shape: &read,
            target_corner: &margin,
        };
        with_values!(cells, cells => out.copy(cells, Cell::of_mut(&mut source)));
        let back = Transfer {
            shape,
            source_shape: &read,
            source_corner: &margin,
            target_shape: &footprint,
            target_corner: corner,
        };
        reduction.fold(&mut states[random.usize(..2)], &[&source], &back);
    }
    let [mut ours, mut theirs] = states;
    let sent = theirs.bytes().to_vec();
    reduction.reset(&mut theirs, groupings);
    theirs.bytes_mut().copy_from_slice(&sent);
    reduction.merge(&mut ours, &theirs);
    reduction.finish(groupings, Some(&ours), &vec![cells.clone(); reduction.held().len()], scratch)
}

fn boxes(random: &mut Rng, shape: &[usize]) -> Vec<CellBox> {
    let mut boxes = vec![CellBox::whole(shape)];
    for _ in 0..random.usize(..=2 * shape.len()) {
        let (which, axis) = (random.usize(..boxes.len()), random.usize(..shape.len()));
        let mut rest = boxes[which].clone();
        let cut = random.usize(rest.0[axis].start..=rest.0[axis].end);
        (boxes[which].0[axis].end, rest.0[axis].start) = (cut, cut);
        boxes.push(rest);
    }
    boxes
}

fn check(seed: u64, aggregates: &[Aggregate], groupings: &[Grouping], scratch: &mut Scratch) {
    let random = &mut Rng::with_seed(!seed);
    let lane = pick(random, &LANES);
    let cells = cases::cells(random, lane, groupings.iter().map(Grouping::positions).product());
    let groups = reference::groups(groupings, &cells);
    let expected = |aggregate| groups.iter().map(|group| reference::aggregate(aggregate, group)).collect();
    let expected: Vec<Vec<f64>> = aggregates.iter().map(expected).collect();
    for level in Level::supported() {
        let columns = reduce(level, aggregates, groupings, &cells, (random, scratch)).unwrap();
        for ((aggregate, column), expected) in aggregates.iter().zip(columns).zip(&expected) {
            assert_eq!((column.lane(), column.len()), (aggregate.lane(&[lane]), expected.len()), "seed {seed}");
            for (group, (got, &want)) in column.to_f64().into_iter().zip(expected).enumerate() {
                let is_close = want.is_finite() && (got - want).abs() <= 1e-7 + 1e-12 * want.abs();
                assert!(
                    got == want || is_close || got.is_nan() && want.is_nan(),
                    "seed {seed}, {level:?}, {lane:?}: {aggregate:?} of group {group} in {groupings:?} is {want}, not {got}"
                );
            }
        }
    }
}

/// Each `q` is a multiple of a power of two, so that the reference's arithmetic of ranks is exact.
fn quantiles(random: &mut Rng) -> Vec<Aggregate> {
    let range = pick(random, &[0..=64, 0..=64, 0..=64, 0..=7, 57..=64].each_ref()).clone();
    let count = pick(random, &[1, 1, 2, 5, 30]);
    let quantile = |_| Aggregate::Quantile {
        of: X,
        q: f64::from(random.u8(range.clone())) / 64.0,
        method: pick(random, &METHODS),
    };
    (0..count).map(quantile).collect()
}

#[test]
fn algebraic_aggregates_agree_with_the_reference() {
    for seed in 0..600 {
        let random = &mut Rng::with_seed(seed);
        let variance = Aggregate::Variance { of: X, sample: random.bool(), root: random.bool() };
        let mut aggregates = [Aggregate::Count, Aggregate::Sum, Aggregate::Mean, Aggregate::Min, Aggregate::Max]
            .map(|of| of(X))
            .to_vec();
        aggregates.push(variance);
        random.shuffle(&mut aggregates);
        aggregates.truncate(random.usize(1..=4));
        check(seed, &aggregates, &cases::groupings(random, 1500), &mut Scratch::default());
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
    let shifted = Grouping::Listed { len: 3, members: vec![(2..3).into(), (0..0).into(), (0..1).into()] };
    let median = Aggregate::Quantile { of: X, q: 0.5, method: QuantileMethod::Linear };
    let aggregates = [Aggregate::Count(X), Aggregate::Cell(X), median];
    for seed in 0..10 {
        check(seed, &aggregates, &[Grouping::each(2), shifted.clone(), Grouping::each(5)], &mut Scratch::default());
    }
}

#[test]
fn an_axis_with_no_positions_leaves_every_group_empty() {
    let nothing = Grouping::Listed { len: 0, members: vec![(0..0).into(); 2] };
    let median = Aggregate::Quantile { of: X, q: 0.5, method: QuantileMethod::Linear };
    let aggregates = [Aggregate::Count(X), Aggregate::Mean(X), Aggregate::Cell(X), median];
    for other in [Grouping::each(20), Grouping::all(3), Grouping::each(0)] {
        check(0, &aggregates, &[nothing.clone(), other.clone()], &mut Scratch::default());
        check(0, &aggregates, &[other, nothing.clone()], &mut Scratch::default());
    }
}

#[test]
fn aggregates_share_arguments_and_states() {
    let reduction = Reduction::new(&[Aggregate::Count(X), Aggregate::Sum(X), Aggregate::Mean(X)], &[Lane::F32]);
    assert_eq!((reduction.arguments(), reduction.held(), reduction.state_bytes()), (&[X][..], &[][..], 16));
    let columns = reduction.finish(&[Grouping::all(4)], None, &[], &mut Scratch::default()).unwrap();
    assert_eq!(columns[0], Values::I64(vec![0]));
    assert!(columns[2].get(0).is_nan());
}
