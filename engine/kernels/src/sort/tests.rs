//! The sorter in any memory, against a sorted set.

use std::collections::BTreeSet;

use fastrand::Rng;

use super::Sorter;
use crate::tests::MemoryStore;

/// Batches of records that tie often in their first words. Records of one word repeat, and wider ones do not.
fn batches(random: &mut Rng, width: usize) -> Vec<Vec<Vec<i64>>> {
    let (spread, are_sorted, mut serial) = (1 << random.u8(..14), random.bool(), 0);
    let batch = |_| {
        let len = random.usize(..120);
        let record = |_| {
            serial -= 1;
            let mut record: Vec<i64> = (0..width).map(|_| random.i64(-spread..spread) << 49).collect();
            record[1..].last_mut().into_iter().for_each(|last| *last = serial);
            record
        };
        let mut batch: Vec<_> = (0..len).map(record).collect();
        if are_sorted {
            batch.sort();
        }
        batch
    };
    (0..50).map(batch).collect()
}

#[test]
fn any_memory_and_any_limit_give_what_a_set_does() {
    let mut spilled_twice = 0;
    for seed in 0..120 {
        let random = &mut Rng::with_seed(seed);
        let (width, memory) = (random.usize(1..5), [0, 2 << 10, 50 << 10, 1 << 30][seed as usize % 4]);
        let batches = batches(random, width);
        let expected: BTreeSet<&[i64]> = batches.iter().flatten().map(Vec::as_slice).collect();
        let first = |limit| expected.iter().take(limit).copied().collect::<Vec<_>>().concat();
        let filled = |limit, store: &MemoryStore| {
            let mut sorter = Sorter::new(width, memory, store.clone()).with_limit(limit);
            for batch in &batches {
                let cutoff = sorter.cutoff();
                sorter.push(batch.iter().filter(|record| record[0] <= cutoff).flatten().copied().collect()).unwrap();
            }
            sorter
        };

        for limit in [random.usize(..3), random.usize(..2000), usize::MAX] {
            let mut found = Vec::new();
            let keep = |record: &[i64]| {
                found.extend_from_slice(record);
                Ok(())
            };
            filled(limit, &MemoryStore::default()).for_each(keep).unwrap();
            assert!(found == first(limit), "seed {seed}, limit {limit}");
        }

        let store = MemoryStore::default();
        let run = filled(usize::MAX, &store).into_run().unwrap();
        assert!(run.read::<i64>(0..run.len()).unwrap() == first(usize::MAX), "seed {seed}");
        assert!(memory < 1 << 30 || store.written() == 0, "seed {seed}");
        spilled_twice += usize::from(store.written() > 2 * 8 * run.len());

        let (mut cursors, mut found) = (filled(usize::MAX, &store).into_cursors().unwrap(), BTreeSet::new());
        for last in [-1 << 52, 0, i64::MAX] {
            for cursor in &mut cursors {
                while let records @ [_, ..] = cursor.take_through(&[last]).unwrap() {
                    found.extend(records.chunks(width).map(<[i64]>::to_vec));
                }
            }
            assert!(found.iter().eq(expected.iter().take_while(|record| record[0] <= last)), "seed {seed}");
        }
    }
    assert!(spilled_twice > 20, "only {spilled_twice} seeds merged in several passes");
}

#[test]
fn a_small_limit_spills_nothing_and_lowers_the_cutoff() {
    let store = MemoryStore::default();
    let mut sorter = Sorter::new(2, 100 << 10, store.clone()).with_limit(10);
    (0..1000).for_each(|batch| sorter.push((0..100).flat_map(|word| [word * 1000 + batch, 0]).collect()).unwrap());
    assert_eq!((store.written(), sorter.cutoff()), (0, 10));
}
