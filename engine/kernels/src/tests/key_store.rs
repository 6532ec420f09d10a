//! The three hash techniques in small budgets, against a map of each key's cells.

use std::collections::BTreeMap;

use arrayjob_array::{Cell, CellBox, DataType, Grouping, Values};
use fastrand::Rng;

use super::MemoryStore;
use super::cases::pick;
use super::harness::{X, Y};
use crate::holistic::{Quantile, QuantileMethod};
use crate::{Aggregate, KeyLimits, KeyStore, KeyTable, KeyedReduction, Program, Registers, Rows, Technique};

pub(super) const TECHNIQUES: [Technique; 3] = [Technique::Basic, Technique::Incremental, Technique::Dynamic];
const BUCKETS: usize = 4;

/// Limits with so many bytes for resident rows, and as many for finishing.
pub(super) fn limits(bytes: usize, cells: usize, buckets: usize) -> KeyLimits {
    KeyLimits { resident_bytes: bytes, buffer_bytes: bytes, finishing_bytes: bytes, threads: 1, cells, buckets }
}

/// The parts of every bucket. No table of several rows may cost more than all the memory.
pub(super) fn finish(store: &KeyStore<MemoryStore>, limits: KeyLimits, spill: &MemoryStore) -> Vec<Rows> {
    let check = |table: &KeyTable, reduction: &KeyedReduction| {
        let cost = reduction.cost(table.rows(), table.held_cells());
        assert!(table.rows() <= 1 || cost <= limits.resident_bytes + limits.finishing_bytes);
        Ok(())
    };
    let mut parts = Vec::new();
    let mut emit = |rows| {
        parts.push(rows);
        Ok(())
    };
    (0..limits.buckets).try_for_each(|bucket| store.finish(bucket, spill, &check, &mut emit)).unwrap();
    parts
}

/// Checks each key's count and sum, and its median if cells are `held`. Returns how much was spilled.
fn check(keys: &[i64], held: bool, technique: Technique, bytes: usize) -> usize {
    let values: Vec<i64> = (0..keys.len() as i64).map(|at| at * 7919 % 1009).collect();
    let median = Quantile { q: 0.5, method: QuantileMethod::Lower }.of(Y);
    let aggregates = &[Aggregate::of("count", [Y]), Aggregate::of("sum", [Y]), median][..2 + usize::from(held)];
    let reduction = KeyedReduction::new(&[X], aggregates, &[DataType::I64; 2], &[Grouping::all(keys.len())]);
    let (limits, spill) = (limits(bytes, keys.len(), BUCKETS), MemoryStore::default());
    let (store, mut table) = (KeyStore::new(&reduction, technique, limits, BUCKETS), KeyTable::new(&reduction));
    let (program, mut registers) = (Program::new(reduction.arguments(), &[DataType::I64; 2]), Registers::default());
    for (keys, values) in keys.chunks(200).zip(values.chunks(200)) {
        let columns = [&Values::I64(keys.to_vec()), &Values::I64(values.to_vec())];
        let arguments = program.evaluate(&columns, keys.len(), &mut registers).unwrap();
        table.fold(&reduction, &CellBox::whole(&[keys.len()]), &arguments);
        for (bucket, batch) in table.split(&reduction, BUCKETS).into_iter().enumerate() {
            store.add(bucket, batch, &spill).unwrap();
        }
    }

    let mut expected = BTreeMap::<i64, Vec<i64>>::new();
    keys.iter().zip(values).for_each(|(&key, value)| expected.entry(key).or_default().push(value));
    for rows in finish(&store, limits, &spill) {
        assert!(rows.keys.is_sorted());
        for (row, key) in rows.keys.iter().enumerate() {
            let mut cells = expected.remove(key).expect("a key is in one part");
            cells.sort_unstable();
            let found = [0, 1].map(|at| i64::of(&rows.columns[at])[row]);
            assert_eq!(found, [cells.len() as i64, cells.iter().sum()], "{technique:?} in {bytes}");
            assert!(!held || rows.columns[2].get(row) == cells[(cells.len() - 1) / 2] as f64);
        }
    }
    assert!(expected.is_empty(), "{technique:?} in {bytes} lost {} keys", expected.len());
    spill.written()
}

#[test]
fn every_technique_is_exact_in_any_budget_and_with_any_skew() {
    for seed in 0..48 {
        let random = &mut Rng::with_seed(seed);
        let (distinct, skew) = (pick(random, &[1.0, 3.0, 300.0, 1e9]), pick(random, &[1, 4, 40]));
        let keys: Vec<i64> = (0..2000).map(|_| (random.f64().powi(skew) * distinct) as i64).collect();
        let (held, bytes) = (random.bool(), pick(random, &[600, 4 << 10, 16 << 10, 64 << 10]));
        TECHNIQUES.into_iter().for_each(|technique| _ = check(&keys, held, technique, bytes));
    }
}

#[test]
fn keys_that_fit_are_not_spilled() {
    let keys: Vec<i64> = (0..5000).map(|at| at % 700).collect();
    for technique in TECHNIQUES {
        assert_eq!([check(&keys, false, technique, 128 << 10), check(&keys, true, technique, 512 << 10)], [0, 0]);
    }
}

#[test]
fn only_dynamic_hashing_makes_room_for_hot_keys_that_come_late() {
    let random = &mut Rng::with_seed(1);
    let keys: Vec<i64> = (1000..4000).chain((0..60_000).map(|_| random.i64(0..500))).collect();
    let [basic, incremental, dynamic] = TECHNIQUES.map(|technique| check(&keys, false, technique, 96 << 10));
    assert!(10 * dynamic <= basic && 10 * dynamic <= incremental, "{basic} {incremental} {dynamic}");
}
