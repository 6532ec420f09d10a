//! More value keys than the coordinator has memory for: every outlet gets what it gets when they fit.

use std::collections::BTreeMap;
use std::fs;

use crate::s3::python;
use crate::workspace::{Cube, Workspace, assert_close};

const TINY: &str = "--memory=2Mi";
const AMPLE: &str = "--memory=4Gi";

/// A file `v.nc` of so many distinct values, some of them twice, and how often it has each.
fn input(keys: usize) -> (Workspace, BTreeMap<i32, usize>) {
    let shape = [2, keys / 150, 100];
    let mut values: Vec<i32> = (0..shape.iter().product()).map(|at: usize| (at % keys) as i32 * 3 - 500).collect();
    fastrand::Rng::with_seed(5).shuffle(&mut values);
    let (workspace, mut counts) = (Workspace::new(), BTreeMap::new());
    values.iter().for_each(|&value| *counts.entry(value).or_default() += 1);
    workspace.write("v.nc", &Cube { shape, cells: values.iter().map(|&value| value as f32).collect() }, 0..2, None);
    (workspace, counts)
}

/// Returns how many bytes were spilled.
fn run(workspace: &Workspace, sql: &str, output: &str, memory: &str) -> u64 {
    workspace.succeed(&["query", sql, "-o", output, "--overwrite", "--report=report.json", memory]);
    workspace.report()["stats"]["spilledBytes"].as_u64().unwrap_or(0)
}

#[test]
fn a_long_coordinate_reaches_both_kinds_of_array() {
    let (workspace, counts) = input(69_000);
    let (keys, counts): (Vec<f64>, Vec<f64>) = counts.iter().map(|(&key, &n)| (f64::from(key), n as f64)).unzip();
    let sql = "SELECT count(*) AS n FROM 'v.nc' GROUP BY v";
    assert!(run(&workspace, sql, "out.nc", TINY) >= 69_000 * 24);
    run(&workspace, sql, "out.zarr", TINY);
    run(&workspace, "SELECT max(n) AS n FROM 'out.zarr' GROUP BY v", "back.nc", AMPLE);
    for name in ["out.nc", "back.nc"] {
        assert_close(&workspace.read(name, "v"), &keys, name);
        assert_close(&workspace.read(name, "n"), &counts, name);
    }
}

#[test]
fn a_long_coordinate_reaches_every_kind_of_table() {
    let (workspace, counts) = input(9000);
    let sql = "SELECT count(*) AS n FROM 'v.nc' GROUP BY v";
    let rows = |separator: &str| counts.iter().map(|(key, n)| format!("{key}{separator}{n}")).collect::<Vec<_>>();
    assert!(run(&workspace, sql, "out.csv", TINY) > 0);
    assert!(fs::read_to_string(workspace.path("out.csv")).unwrap().lines().skip(1).eq(rows(",")));
    let printed = workspace.succeed(&["query", sql, TINY]);
    assert!(printed.lines().skip(1).map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ")).eq(rows(" ")));
    run(&workspace, sql, "out.parquet", TINY);
    let script = "import pyarrow.parquet as p\nfor r in p.read_table('out.parquet').to_pylist(): print(f\"{r['v']:g},{r['n']}\")";
    let read = python(script).current_dir(workspace.path("")).output().unwrap();
    assert!(String::from_utf8_lossy(&read.stdout).lines().eq(rows(",")), "{}", String::from_utf8_lossy(&read.stderr));
}

#[test]
fn a_long_key_goes_beside_keys_axes_and_layers() {
    let (workspace, _) = input(6000);
    let select = "SELECT CAST(v AS INTEGER) AS k, bin(abs(v), 9000) AS b, quantile(v + index(x), [0.25, 0.75]) AS q, \
                  count(*) * max(v) AS n FROM 'v.nc' GROUP BY";
    for terms in ["k, b, time", "b, k"] {
        let sql = format!("{select} {terms} HAVING count(*) > 0");
        let [tiny, ample] = [TINY, AMPLE].map(|memory| {
            assert_eq!(run(&workspace, &sql, "out.nc", memory) > 0, memory == TINY);
            run(&workspace, &sql, "out.csv", memory);
            (
                ["k", "b", "q", "n"].map(|name| workspace.read("out.nc", name)),
                fs::read(workspace.path("out.csv")).unwrap(),
            )
        });
        tiny.0.iter().zip(&ample.0).for_each(|(tiny, ample)| assert_close(tiny, ample, terms));
        assert!(tiny.1 == ample.1, "{terms}");
    }
}

#[test]
fn rows_are_sorted_by_a_long_key() {
    let (workspace, counts) = input(6000);
    let sql = "SELECT v, sum(v) AS s FROM 'v.nc' GROUP BY v ORDER BY count(*) DESC, v DESC LIMIT 20";
    run(&workspace, sql, "out.csv", TINY);
    let twice: Vec<i32> = counts.iter().rev().filter(|(_, n)| **n == 2).map(|(&key, _)| key).take(20).collect();
    let rows = twice.iter().map(|key| format!("{key},{}", 2 * key));
    assert!(fs::read_to_string(workspace.path("out.csv")).unwrap().lines().skip(1).eq(rows));
    assert_eq!(workspace.report()["result"]["v"][19], f64::from(twice[19]));
}

#[test]
fn a_sub_query_with_too_many_keys_names_the_memory_that_will_do() {
    let (workspace, counts) = input(12_000);
    let sql = "SELECT sum(n * v) AS r FROM (SELECT count(*) AS n FROM 'v.nc' GROUP BY v)";
    run(&workspace, sql, "out.nc", &workspace.advised_memory(sql, TINY));
    assert_eq!(workspace.read("out.nc", "r"), [counts.iter().map(|(&key, &n)| f64::from(key) * n as f64).sum::<f64>()]);
}
