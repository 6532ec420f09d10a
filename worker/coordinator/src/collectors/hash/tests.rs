//! Groups that are spilled and groups that are held, against a map.

use std::collections::{BTreeMap, BTreeSet};

use arrayjob_array::{DataType, Values};
use arrayjob_executor::Disk;
use arrayjob_kernels::Rows;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::groups::Gathered;

/// Each group's keys and number, and its one value.
type Groups = BTreeMap<(Vec<i64>, usize), i32>;

fn columns(values: &[i32]) -> Vec<Values> {
    vec![
        Values::F32(values.iter().map(|&value| value as f32).collect()),
        Values::F64(values.iter().map(|&value| f64::from(value) / 3.0).collect()),
        Values::I64(values.iter().map(|&value| i64::from(value) << 30).collect()),
    ]
}

/// Checks a block for each value of the first key, and returns how many bytes were spilled.
fn check(groups: &Groups, batches: &[Rows], [keys, per_key]: [usize; 2], memory: usize) -> u64 {
    let disk = Disk::default();
    let mut gathered = Gathered::new(keys, 3, memory, &disk);
    batches.iter().for_each(|rows| gathered.add(rows).unwrap());
    let mut sorted = gathered.finish().unwrap();
    let words: Vec<Vec<i64>> = sorted.keys.iter().map(|run| run.read(0..run.len()).unwrap()).collect();
    for (key, words) in words.iter().enumerate() {
        assert!(words.iter().eq(groups.keys().map(|(keys, _)| &keys[key]).collect::<BTreeSet<_>>()));
    }
    for stretch in words[0].chunks(7) {
        let block = [&[stretch.to_vec()], &words[1..]].concat();
        let combinations = block.iter().fold(vec![Vec::new()], |heads, words| {
            heads.iter().flat_map(|head| words.iter().map(move |&word| [&head[..], &[word]].concat())).collect()
        });
        let cells = combinations.iter().flat_map(|keys| (0..per_key).map(|group| (keys.clone(), group)));
        let expected: Vec<i32> = cells.map(|cell| groups.get(&cell).copied().unwrap_or(0)).collect();
        let mut found =
            [DataType::F32, DataType::F64, DataType::I64].map(|data_type| Values::zeros(data_type, expected.len()));
        sorted.place(&block, &(0..per_key), &mut found).unwrap();
        assert_eq!(found[..], columns(&expected));
    }
    disk.written()
}

#[test]
fn any_memory_places_the_groups_as_a_map_does() {
    for seed in 0..36 {
        let mut draws = (0_u64..).map(|at| xxh3_64_with_seed(&at.to_le_bytes(), seed));
        let mut below = |bound: u64| draws.next().unwrap() % bound;
        let shape @ [keys, per_key] = [1 + seed as usize % 3, 1 + below(3) as usize];
        let spreads: Vec<u64> = (0..keys as u64).map(|key| if key == seed / 3 % 3 { 900 } else { 4 }).collect();
        let mut groups = Groups::new();
        for _ in 0..below(1500) {
            let keys = spreads.iter().map(|&spread| (below(spread) as i64 - 2) << 50).collect();
            groups.insert((keys, below(per_key as u64) as usize), below(1 << 20) as i32 - 1000);
        }
        let mut dealt = vec![Vec::new(); 1 + below(60) as usize];
        let count = dealt.len() as u64;
        groups.iter().for_each(|group| dealt[below(count) as usize].push(group));
        let batches = dealt.iter().map(|batch| Rows {
            keys: batch.iter().flat_map(|((keys, _), _)| keys.clone()).collect(),
            groups: batch.iter().map(|((_, group), _)| *group).collect(),
            columns: columns(&batch.iter().map(|(_, value)| **value).collect::<Vec<_>>()),
        });
        let batches: Vec<Rows> = batches.collect();
        assert_eq!(check(&groups, &batches, shape, 1 << 24), 0);
        for memory in [0, 3 << 10, 20 << 10] {
            let (spilled, bytes) = (check(&groups, &batches, shape, memory), groups.len() * (keys + 4) * 8);
            assert!(bytes <= memory || spilled >= bytes as u64, "seed {seed}");
        }
    }
}

#[test]
fn groups_are_written_once_and_a_few_keys_not_at_all() {
    let disk = Disk::default();
    let mut gathered = Gathered::new(1, 0, 1 << 20, &disk);
    for group in 0..1000 {
        gathered.add(&Rows { keys: (0..100).collect(), groups: vec![group; 100], columns: Vec::new() }).unwrap();
    }
    gathered.finish().unwrap();
    assert_eq!(disk.written(), 100_000 * 16);
}
