//! GROUP BY value keys, on one worker and on three, against plain loops.

use std::collections::BTreeSet;

use crate::workspace::{Cube, Workspace, assert_close};

const SHAPE: [usize; 3] = [30, 7, 11];

/// A time, a column and a value.
type Cell = (usize, usize, f64);

/// A cube in three files, and the flags that make one worker of them, and three.
fn spread(cube: &Cube) -> (Workspace, [Vec<String>; 2]) {
    let (workspace, third) = (Workspace::new(), cube.shape[0] / 3);
    for node in 0..3 {
        workspace.write(&format!("n{node}/v{node}.nc"), cube, node * third..(node + 1) * third, None);
    }
    let flags = [Vec::new(), workspace.nodes(3)];
    (workspace, flags)
}

/// Each cell that has a value.
fn cells(cube: &Cube) -> Vec<Cell> {
    let [_, rows, columns] = cube.shape;
    let cells = cube.cells.iter().enumerate().map(|(at, &v)| (at / (rows * columns), at % columns, f64::from(v)));
    cells.filter(|cell| !cell.2.is_nan()).collect()
}

fn bins(values: impl Iterator<Item = f64>, width: f64) -> Vec<f64> {
    let numbers: BTreeSet<i64> = values.map(|value| (value / width).floor() as i64).collect();
    numbers.into_iter().map(|number| number as f64 * width).collect()
}

fn quantile(values: &[f64], q: f64) -> f64 {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    let Some(last) = sorted.len().checked_sub(1) else { return f64::NAN };
    let rank = q * last as f64;
    sorted[rank.floor() as usize] * (1.0 - rank.fract()) + sorted[rank.ceil() as usize] * rank.fract()
}

#[test]
fn every_kind_of_aggregate_beside_windows() {
    let cube = Cube::random(SHAPE, 1);
    let kept: Vec<_> = cells(&cube).into_iter().filter(|cell| cell.2 > -31.0).collect();
    let keys = bins(kept.iter().map(|cell| cell.2), 2.0);
    let members = |key: f64, centre: usize| -> Vec<_> {
        kept.iter().filter(|(time, _, v)| (key..key + 2.0).contains(v) && time.abs_diff(centre) <= 1).collect()
    };
    let groups: Vec<_> = keys.iter().flat_map(|&key| (0..SHAPE[0]).map(move |time| members(key, time))).collect();
    assert!(groups.iter().any(Vec::is_empty));
    let (workspace, flags) = spread(&cube);
    for flags in flags {
        let sql = "SELECT count(*) AS n, median(v) AS m, count(DISTINCT v) AS d, weighted_mean(v, index(x) + 1) AS w, \
                   arg_max(index(time), v) AS t, count(*) FILTER (WHERE index(x) < 4) AS f \
                   FROM '**/v*.nc' WHERE v > -31 GROUP BY rolling(time, 3), bin(v, 2)";
        let status = workspace.query(sql, &flags);
        assert!(status["stats"]["readBytes"].as_u64().unwrap() < 5 * cube.cells.len() as u64, "one pass");
        assert_eq!(status["stats"]["shuffledBytes"].as_u64().unwrap_or(0) > 0, !flags.is_empty());
        assert_eq!(workspace.read("out.nc", "v_bin"), keys);
        let check = |name: &str, of: &dyn Fn(&[&Cell]) -> f64| {
            assert_close(&workspace.read("out.nc", name), &groups.iter().map(|it| of(it)).collect::<Vec<_>>(), name);
        };
        check("n", &|cells| cells.len() as f64);
        check("m", &|cells| quantile(&cells.iter().map(|cell| cell.2).collect::<Vec<_>>(), 0.5));
        check("d", &|cells| bins(cells.iter().map(|cell| cell.2), 0.125).len() as f64);
        check("w", &|cells| {
            let weights = cells.iter().map(|(_, x, _)| *x as f64 + 1.0);
            weights.clone().zip(cells).map(|(weight, cell)| weight * cell.2).sum::<f64>() / weights.sum::<f64>()
        });
        check("t", &|cells| cells.iter().min_by(|a, b| b.2.total_cmp(&a.2)).map_or(f64::NAN, |cell| cell.0 as f64));
        check("f", &|cells| cells.iter().filter(|cell| cell.1 < 4).count() as f64);
    }
}

#[test]
fn two_keys_with_a_list_of_quantiles_and_having() {
    let cube = Cube::random(SHAPE, 2);
    let (workspace, flags) = spread(&cube);
    let (cells, mut expected) = (cells(&cube), Vec::new());
    let [signed, unsigned] = [|v| v, f64::abs].map(|of| bins(cells.iter().map(|cell| of(cell.2)), 16.0));
    for q in [0.25, 0.75] {
        for (&a, &b, tile) in signed.iter().flat_map(|a| unsigned.iter().flat_map(move |b| [(a, b, 0), (a, b, 1)])) {
            let has_keys = |v: f64| (a..a + 16.0).contains(&v) && (b..b + 16.0).contains(&v.abs());
            let group: Vec<_> = cells.iter().filter(|it| has_keys(it.2) && it.1 / 6 == tile).map(|it| it.2).collect();
            expected.push(if group.len() > 30 { quantile(&group, q) } else { f64::NAN });
        }
    }
    for flags in flags {
        let sql = "SELECT bin(v, 16) AS a, bin(abs(v), 16) AS b, quantile(v, [0.25, 0.75]) AS q FROM '**/v*.nc' \
                   GROUP BY bin(v, 16), bin(abs(v), 16), tile(x, 6) HAVING count(*) > 30";
        workspace.query(sql, &flags);
        assert_eq!((&workspace.read("out.nc", "a"), &workspace.read("out.nc", "b")), (&signed, &unsigned));
        assert_close(&workspace.read("out.nc", "q"), &expected, "q");
    }
}

#[test]
fn more_keys_than_a_table_or_a_block_takes() {
    let mut cube = Cube { shape: [3, 300, 330], cells: (0..297_000).map(|at| (at % 270_000 - 500) as f32).collect() };
    fastrand::Rng::with_seed(3).shuffle(&mut cube.cells);
    let (workspace, flags) = spread(&cube);
    let keys: Vec<f64> = (-500..269_500).map(f64::from).collect();
    let sums: Vec<f64> = keys.iter().map(|&key| if key < 26_500.0 { 2.0 * key } else { key }).collect();
    for flags in flags {
        workspace.query("SELECT sum(v) AS s FROM '**/v*.nc' GROUP BY v", &flags);
        assert_close(&workspace.read("out.nc", "v"), &keys, "v");
        assert_close(&workspace.read("out.nc", "s"), &sums, "s");
    }
    let sql = "SELECT count(*) FROM '**/v*.nc' GROUP BY v, y, x";
    workspace.fail(&["query", sql, "-o", "large.nc"], 2, "more than 1073741824 cells");
}

#[test]
fn no_key_at_all_is_an_empty_table_but_no_array() {
    let (workspace, _) = spread(&Cube::random(SHAPE, 4));
    let sql = "SELECT count(*) AS n, median(v) AS m FROM '**/v*.nc' WHERE v > 1000 GROUP BY bin(v, 4), x";
    workspace.succeed(&["query", sql, "-o", "out.csv"]);
    assert_eq!(std::fs::read_to_string(workspace.path("out.csv")).unwrap(), "v_bin,x,n,m\r\n");
    workspace.succeed(&["query", sql, "-o", "out.parquet"]);
    assert!(workspace.succeed(&["query", sql]).contains("v_bin"));
    workspace.fail(&["query", sql, "-o", "out.nc"], 2, "\"v_bin\" would be empty");
}
