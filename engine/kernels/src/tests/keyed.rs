//! Keyed reductions, against the reference run once for each combination of keys on the cells that have it.

use arrayjob_array::{Cell, CellBox, DataType, Expr, Grouping, Odometer, Transfer, Values, with_values};
use fastrand::Rng;

use super::MemoryStore;
use super::aggregates::quantiles;
use super::cases::{self, TYPES, pick};
use super::harness::{ORDER, X, Y, agrees, boxes};
use super::key_store::{self, TECHNIQUES};
use super::reference;
use crate::{
    Aggregate, Batch, DirectTable, KeyStore, KeyTable, KeyedReduction, Program, Registers, Rows, Scratch, WholeKeys,
    key_values,
};

/// The keys' columns follow those of [`X`], [`Y`] and [`ORDER`].
const FIRST_KEY: usize = 3;

/// Reduces as nodes would: random boxes into two threads' tables, whose batches travel as bytes to some buckets,
/// which may have far too little memory.
fn reduce(reduction: &KeyedReduction, shape: &[usize], columns: &[Values], random: &mut Rng) -> Vec<Rows> {
    let program = Program::new(reduction.arguments(), &columns.iter().map(Values::data_type).collect::<Vec<_>>());
    let mut threads = [0, pick(random, &[300, 5000, 1 << 30])]
        .map(|bytes| (KeyTable::new(reduction), DirectTable::new(reduction, bytes)));
    let (bytes, spill) = (pick(random, &[2 << 10, 32 << 10, 1 << 30]), MemoryStore::default());
    let limits = key_store::limits(bytes, shape.iter().product(), random.usize(1..4));
    let store = KeyStore::new(reduction, pick(random, &TECHNIQUES), limits, limits.buckets);
    let combine = |(table, direct): &mut (KeyTable, Option<DirectTable>)| {
        direct.iter_mut().for_each(|direct| drain(direct, reduction, table));
        for (bucket, batch) in table.split(reduction, limits.buckets).iter().enumerate() {
            store.add(bucket, Batch::from_bytes(reduction, &batch.to_bytes()).unwrap(), &spill).unwrap();
        }
    };
    let finishes_whole = !reduction.holds_cells() && random.bool();
    if finishes_whole {
        threads.iter_mut().for_each(|(_, direct)| *direct = DirectTable::new(reduction, 1 << 30));
    }
    for cells in boxes(random, shape) {
        let read: Vec<Values> = columns.iter().map(|column| cut(column, shape, &cells)).collect();
        let (tables, mut registers) = (&mut threads[random.usize(..2)], Registers::default());
        let arguments = program.evaluate(&read.iter().collect::<Vec<_>>(), cells.cells(), &mut registers).unwrap();
        let done = tables.1.as_mut().map_or(0, |direct| direct.fold(reduction, &cells, &arguments, false));
        tables.0.fold_from(done, reduction, &cells, &arguments, |_| Ok::<_, ()>(())).unwrap();
        if !finishes_whole && random.bool() {
            combine(tables);
        }
    }
    if finishes_whole {
        let whole = WholeKeys::new(reduction, threads.into_iter().filter_map(|(_, direct)| direct).collect());
        let steps = (0..3).flat_map(|part| whole.finish(reduction, part, 3));
        return steps.map(|step| step.unwrap().0.into_rows()).collect();
    }
    threads.iter_mut().for_each(combine);
    key_store::finish(&store, limits, &spill)
}

fn drain(direct: &mut DirectTable, reduction: &KeyedReduction, table: &mut KeyTable) {
    let absorb = |batch: &Batch| {
        table.absorb(reduction, batch);
        Ok::<_, ()>(())
    };
    direct.drain(reduction, absorb).unwrap();
}

fn cut(column: &Values, source_shape: &[usize], cells: &CellBox) -> Values {
    let (shape, source_corner, target_corner) = (&cells.shape(), &cells.corner(), &vec![0; source_shape.len()]);
    let transfer = Transfer { shape, source_shape, source_corner, target_shape: shape, target_corner };
    let mut read = Values::zeros(column.data_type(), cells.cells());
    with_values!(column, column => transfer.copy(column, Cell::of_mut(&mut read)));
    read
}

/// A few keys and the missing one, in runs of any length.
fn keys(random: &mut Rng, len: usize) -> Values {
    let pool = [f64::NAN, -0.0, 0.0, -2.5, -7.0, 3.0, f64::NEG_INFINITY];
    let (pool, run) = (&pool[random.usize(..2)..random.usize(2..=7)], pick(random, &[1, 1, 9, 200]));
    let runs = std::iter::repeat_with(|| std::iter::repeat_n(pick(random, pool), random.usize(1..=run)));
    let keys: Vec<f64> = runs.flatten().take(len).collect();
    match pick(random, &TYPES) {
        DataType::F32 => Values::F32(keys.iter().map(|&key| key as f32).collect()),
        DataType::F64 => Values::F64(keys),
        DataType::I64 => {
            Values::I64(keys.iter().map(|&key| if key.is_finite() { key as i64 } else { i64::NULL }).collect())
        }
    }
}

fn check(seed: u64, most_cells: usize) {
    let random = &mut Rng::with_seed(seed);
    let groupings = cases::groupings(random, most_cells);
    let shape: Vec<_> = groupings.iter().map(Grouping::positions).collect();
    let len = shape.iter().product();
    let mut columns =
        [pick(random, &TYPES), pick(random, &TYPES)].map(|data_type| cases::cells(random, data_type, len)).to_vec();
    columns.push(Values::I64((0..len as i64).collect()));
    columns.extend((0..pick(random, &[1, 1, 2, 3])).map(|_| keys(random, len)));
    let mut aggregates = ["count", "sum", "min", "max"].map(|name| Aggregate::of(name, [X])).to_vec();
    aggregates.extend([
        Aggregate::of("var_samp", [X]),
        Aggregate::of("weighted_mean", [X, Y]),
        Aggregate::of("regr_slope", [X, Y]),
        Aggregate::of("arg_max", [X, Y, ORDER]),
        Aggregate::of("mode", [X]),
        Aggregate::of("count_distinct", [X]),
    ]);
    aggregates.extend(quantiles(random).into_iter().take(3));
    random.shuffle(&mut aggregates);
    aggregates.truncate(random.usize(1..=4));
    let types: Vec<_> = columns.iter().map(Values::data_type).collect();
    let exprs: Vec<_> = (FIRST_KEY..columns.len()).map(Expr::Input).collect();
    let reduction = KeyedReduction::new(&exprs, &aggregates, &types, &groupings);

    let mut found = std::collections::HashMap::new();
    for rows in reduce(&reduction, &shape, &columns, random) {
        let mut names = Vec::new();
        for row in 0..rows.groups.len() {
            let words = rows.keys[row * exprs.len()..].iter().zip(&types[FIRST_KEY..]);
            let key: Vec<f64> = words.map(|(&word, &data_type)| key_values(data_type, &[word]).get(0)).collect();
            let values: Vec<f64> = rows.columns.iter().map(|column| column.get(row)).collect();
            assert!(found.insert(format!("{key:?} {}", rows.groups[row]), values).is_none(), "seed {seed}");
            names.push((key, rows.groups[row]));
        }
        assert!(names.is_sorted(), "seed {seed}");
    }

    let empty: Vec<f64> = reduction.of_empty_group().unwrap().iter().map(|column| column.get(0)).collect();
    let reals: Vec<Vec<f64>> = columns.iter().map(Values::to_f64).collect();
    let (keys, groups) = (&reals[FIRST_KEY..], reference::groups(&groupings));
    let distinct = |keys: &Vec<f64>| {
        let mut distinct: Vec<f64> = keys.iter().filter(|key| !key.is_nan()).map(|key| key + 0.0).collect();
        distinct.sort_by(f64::total_cmp);
        distinct.dedup();
        distinct
    };
    let distinct: Vec<_> = keys.iter().map(distinct).collect();
    let mut combinations = Odometer::new(distinct.iter().map(Vec::len));
    while let Some(index) = combinations.advance() {
        let key: Vec<f64> = index.iter().zip(&distinct).map(|(&at, distinct)| distinct[at]).collect();
        let has_key = |at: &usize| keys.iter().zip(&key).all(|(keys, &key)| keys[*at] == key);
        for (group, cells) in groups.iter().enumerate() {
            let cells: Vec<usize> = cells.iter().copied().filter(has_key).collect();
            let values = found.remove(&format!("{key:?} {group}")).unwrap_or_else(|| empty.clone());
            for (at, aggregate) in aggregates.iter().enumerate() {
                let (got, want) = (values[at], reference::aggregate(aggregate, &reals, &cells));
                assert!(
                    agrees(aggregate, got, want),
                    "seed {seed}: {aggregate:?} of {key:?} {group} in {groupings:?} is {want}, not {got}"
                );
            }
        }
    }
    assert!(found.is_empty(), "seed {seed}: {found:?} do not occur");
}

#[test]
fn keys_beside_any_grouping_agree_with_the_reference() {
    (0..400).for_each(|seed| check(seed, 500));
}

#[test]
fn keys_over_several_strips_agree_with_the_reference() {
    (400..440).for_each(|seed| check(seed, 12_000));
}

#[test]
fn keys_that_repeat_from_box_to_box_find_the_states_of_each() {
    for seed in 0..60 {
        let random = &mut Rng::with_seed(seed);
        let (steps, len) = (random.usize(2..9), pick(random, &[7, 300, 9000]));
        let along = |random: &mut Rng, len| Grouping::Tiles { len, size: pick(random, &[1, 3, len]) };
        let (groupings, map) = ([along(random, steps), along(random, len)], keys(random, len));
        let types = [DataType::I64, map.data_type()];
        let reduction = &KeyedReduction::new(&[Y], &[Aggregate::of("sum", [X])], &types, &groupings);
        let (mut direct, mut tables) =
            (DirectTable::new(reduction, 1 << 30).unwrap(), [(); 2].map(|()| KeyTable::new(reduction)));
        for step in 0..steps {
            let (cells, values) = (CellBox(vec![step..step + 1, 0..len]), cases::cells(random, DataType::I64, len));
            assert_eq!(direct.fold(reduction, &cells, &[&map, &values], step > 0), len);
            tables[1].fold(reduction, &cells, &[&map, &values]);
            if step + 1 == steps || random.bool() {
                drain(&mut direct, reduction, &mut tables[0]);
            }
        }
        let [direct, hashed] = tables.map(|table| Vec::from_iter(reduction.finish(table, &mut Scratch::default())));
        assert_eq!(direct, hashed, "seed {seed}");
    }
}

#[test]
fn many_integer_keys_stay_exact() {
    const KEYS: i64 = 70_000;
    let (random, base) = (&mut Rng::with_seed(1), i64::MAX - KEYS);
    let mut keys: Vec<i64> = (0..KEYS).chain((0..KEYS).step_by(3)).map(|key| base + key).collect();
    random.shuffle(&mut keys);
    let (len, aggregates) = (keys.len(), [Aggregate::of("count", [X]), Aggregate::of("mode", [X])]);
    let reduction = KeyedReduction::new(&[X], &aggregates, &[DataType::I64], &[Grouping::all(len)]);
    let mut table = KeyTable::new(&reduction);
    table.fold(&reduction, &CellBox::whole(&[len]), &[&Values::I64(keys); 3]);
    assert!(table.implies_more_than(&reduction, 69_999) && !table.implies_more_than(&reduction, 70_000));
    let parts: Vec<Rows> = reduction.finish(table, &mut Scratch::default()).map(Result::unwrap).collect();
    let column = |at: usize| parts.iter().flat_map(move |rows| i64::of(&rows.columns[at])).copied();
    assert!(parts.iter().flat_map(|rows| &rows.keys).copied().eq(base..base + KEYS));
    assert!(column(0).eq((0..KEYS).map(|key| 1 + i64::from(key % 3 == 0))));
    assert!(column(1).eq(base..base + KEYS));
}

#[test]
fn a_batch_of_the_wrong_length_is_refused() {
    let reduction = KeyedReduction::new(
        &[X],
        &[Aggregate::of("sum", [X]), Aggregate::of("mode", [X])],
        &[DataType::F32],
        &[Grouping::all(3)],
    );
    let mut table = KeyTable::new(&reduction);
    table.fold(&reduction, &CellBox::whole(&[3]), &[&Values::F32(vec![1.0, 2.0, 1.0]); 3]);
    let bytes = table.split(&reduction, 1)[0].to_bytes();
    assert!((0..bytes.len()).all(|len| Batch::from_bytes(&reduction, &bytes[..len]).is_none()));
    assert!(Batch::from_bytes(&reduction, &[&bytes[..], &[0]].concat()).is_none());
}
