//! Searches are held to a sort, with caps and samples so small that brackets overflow and miss.

use arrayjob_array::{CellBox, DataType, Expr, Grouping, Positions, Values};
use fastrand::Rng;

use super::{Narrowing, Pass, RankCounts, Search};
use crate::Aggregate;
use crate::holistic::{Quantile, QuantileMethod};
use crate::tests::METHODS;

pub(crate) fn column(rng: &mut Rng, len: usize) -> Values {
    const ODD: [f64; 8] = [f64::NEG_INFINITY, f64::MIN, -0.0, 0.0, 5e-324, f64::MAX, f64::INFINITY, f64::NAN];
    let (shape, data_type) = (rng.u8(..7), rng.u8(..3));
    let cells = (0..len).map(|at| match shape {
        0 => rng.f64() * 1e6 - 5e5,
        1 => (rng.f64() * 100.0 - 70.0).max(0.0),
        2 => at as f64,
        3 => 7.0,
        4 => ODD[rng.usize(..ODD.len())],
        5 => f64::from_bits(rng.u64(..)),
        _ => f64::NAN,
    });
    match data_type {
        0 => Values::F32(cells.map(|cell| cell as f32).collect()),
        1 => Values::F64(cells.collect()),
        _ => {
            Values::I64(cells.map(|cell| if cell.is_nan() { i64::MIN } else { (cell as i64).max(-i64::MAX) }).collect())
        }
    }
}

pub(crate) fn grouping(rng: &mut Rng, len: usize) -> Grouping {
    let some = |rng: &mut Rng| (0..rng.usize(..2 * len)).map(|_| rng.usize(..len)).collect::<Positions>();
    match rng.u8(..6) {
        0 => Grouping::Tiles { len, size: rng.usize(len.div_ceil(3)..=len) },
        1 => Grouping::Listed { len, members: [some(rng), some(rng)].into() },
        2 => Grouping::Windows { len, centres: 0..len.min(3), before: 1, after: 5 },
        _ => Grouping::all(len),
    }
}

/// The cells of one group of a grid of two axes, ascending and with none missing.
pub(crate) fn sorted_group(grid: &Values, [down, across]: &[Grouping; 2], group: usize) -> Vec<f64> {
    let (rows, columns) = (down.members(group / across.groups()), across.members(group % across.groups()));
    let places = rows.iter().flat_map(|row| columns.iter().map(move |at| row * across.positions() + at));
    let mut sorted: Vec<f64> = places.map(|at| grid.get(at)).filter(|it| !it.is_nan()).collect();
    sorted.sort_by(f64::total_cmp);
    sorted
}

#[track_caller]
pub(crate) fn assert_same(found: f64, expected: f64, seed: u64) {
    assert!(found == expected || found.is_nan() && expected.is_nan(), "seed {seed}: {found}, not {expected}");
}

/// Searches a grid of two axes in random reads, and returns the quantiles and the number of full passes.
fn search(
    rng: &mut Rng,
    narrowing: &Narrowing,
    grid: &[Values],
    shape: [usize; 2],
    stride: usize,
    cap: usize,
) -> (Vec<Values>, usize) {
    let ([rows, columns], cut) = (shape, rng.usize(1..=shape[1]));
    let mut take = |pass: &Pass, step: usize| {
        let mut readers = [(); 3].map(|()| RankCounts::new(narrowing, pass));
        for top in (0..rows).step_by(4 * step) {
            for across in [0..cut, cut..columns].into_iter().filter(|across| !across.is_empty()) {
                let down = top..rows.min(top + 4);
                let places = || down.clone().flat_map(|row| across.clone().map(move |at| row * columns + at));
                let evaluate = |argument: &Expr| match *argument {
                    Expr::Input(input) => grid[input].take(places()),
                    _ => unreachable!("these tests have no other expression"),
                };
                let read: Vec<_> = narrowing.arguments(pass).iter().map(evaluate).collect();
                readers[rng.usize(..3)].add(narrowing, pass, &CellBox(vec![down, across]), &Vec::from_iter(&read));
            }
        }
        let [mut all, others @ ..] = readers;
        others.into_iter().for_each(|other| all.merge(narrowing, other));
        all
    };
    let (mut search, mut passes) = (Search::new(narrowing.clone(), &take(&Pass::sample(stride), 5), cap), 0);
    while let Some(pass) = search.next_pass() {
        passes += 1;
        assert!(search.learn(take(&pass, 1)) && passes <= 7);
    }
    (search.finish().unwrap(), passes)
}

fn aggregate(input: usize, quantile: Quantile) -> Aggregate {
    quantile.of(Expr::Input(input))
}

fn median_of(data_type: DataType, shape: [usize; 2]) -> Narrowing {
    let median = aggregate(0, Quantile { q: 0.5, method: QuantileMethod::Linear });
    Narrowing::new(&[median], &[data_type], &shape.map(Grouping::all)).unwrap()
}

#[test]
fn quantiles_are_those_of_a_sort() {
    for seed in 0..400 {
        let rng = &mut Rng::with_seed(seed);
        let shape = [rng.usize(1..30), rng.usize(1..30)];
        let (grid, groupings) =
            ([(); 2].map(|()| column(rng, shape[0] * shape[1])), shape.map(|len| grouping(rng, len)));
        let wanted = [0, 1, 0].map(|input| {
            let q = [0.0, 0.5, 1.0, rng.f64(), rng.f64()][rng.usize(..5)];
            (input, Quantile { q, method: METHODS[rng.usize(..13)] })
        });
        let mut aggregates = wanted.map(|(input, quantile)| aggregate(input, quantile)).to_vec();
        let counted = rng.bool().then(|| rng.usize(..=3));
        if let Some(place) = counted {
            aggregates.insert(place, Aggregate::of("count", [Expr::Input(1)]));
        }
        let narrowing = Narrowing::new(&aggregates, &grid.each_ref().map(Values::data_type), &groupings).unwrap();
        let (stride, cap) = (rng.usize(1..4), [0, 1, 5, 1000][rng.usize(..4)]);
        let (mut found, _) = search(rng, &narrowing, &grid, shape, stride, cap);
        let counts = counted.map(|place| found.remove(place));
        for (group, count) in counts.iter().flat_map(Values::to_f64).enumerate() {
            assert_same(count, sorted_group(&grid[1], &groupings, group).len() as f64, seed);
        }
        for ((input, quantile), found) in wanted.into_iter().zip(found) {
            assert_eq!(found.len(), groupings[0].groups() * groupings[1].groups());
            for (group, found) in found.to_f64().into_iter().enumerate() {
                let sorted = sorted_group(&grid[input], &groupings, group);
                assert_same(found, quantile.among(sorted.len(), |rank| sorted[rank]), seed);
            }
        }
    }
}

#[test]
fn sorted_cells_take_at_most_two_passes() {
    let (rng, shape) = (&mut Rng::with_seed(1), [200, 100]);
    for step in [1.0, -1.0] {
        let cells = Values::F64((0..20_000).map(|at| 1e5 + f64::from(at) * step).collect());
        assert!(search(rng, &median_of(DataType::F64, shape), &[cells], shape, 1, 256).1 <= 2, "{step}");
    }
}

#[test]
fn noise_and_ties_take_one_pass() {
    let (rng, shape) = (&mut Rng::with_seed(1), [200, 100]);
    for (floor, cap) in [(0.0, 3000), (0.7, 0), (1.0, 0)] {
        let cells = Values::F32((0..20_000).map(|_| rng.f32().max(floor)).collect());
        assert_eq!(search(rng, &median_of(DataType::F32, shape), &[cells], shape, 1, cap).1, 1, "{floor}");
    }
}

#[test]
fn cells_that_change_between_passes_are_noticed() {
    let narrowing = median_of(DataType::I64, [1, 3]);
    for changed in [[0, i64::MIN, 1 << 40], [0, 1, 2]] {
        let mut search = Search::new(narrowing.clone(), &RankCounts::new(&narrowing, &Pass::sample(1)), 0);
        let agreed = [[0, 1 << 60, 1 << 61], changed].map(|cells| {
            let pass = search.next_pass().unwrap();
            let mut rank_counts = RankCounts::new(&narrowing, &pass);
            rank_counts.add(&narrowing, &pass, &CellBox(vec![0..1, 0..3]), &[&Values::I64(cells.to_vec())]);
            search.learn(rank_counts)
        });
        assert_eq!(agreed, [true, false]);
    }
}
