//! Random conditions in queries of every kind give the same rows with an index as without.

use fastrand::Rng;
use serde_json::json;

use super::{SHAPE, read_share, table, waves};
use crate::workspace::Workspace;

/// `$` stands for the tables and the WHERE clause, and `?` for a further condition.
const FORMS: [&str; 12] = [
    "SELECT v $ AND index(y) % 16 = 4",
    "SELECT v, v * 2 AS w $ AND v > 11.5",
    "SELECT count(*) AS n, count(v) FILTER (WHERE ?) AS m $ GROUP BY time",
    "SELECT count(v) AS n, min(v) AS a, max(v) AS b $",
    "SELECT max(v) AS b, min(v) FILTER (WHERE ?) AS a $ GROUP BY tile(time, 12)",
    "SELECT min(v) AS a $ AND index(x) BETWEEN 50 AND 170 GROUP BY tile(y, 50)",
    "SELECT sum(v) AS s, arg_max(time, v) AS t $ GROUP BY tile(y, 7), tile(x, 9)",
    "SELECT median(v) AS m, count(v) AS n $ GROUP BY tile(y, 8), tile(x, 20)",
    "SELECT quantile(v, 0.4) AS q $",
    "SELECT count(*) AS n $ GROUP BY bin(v, 2)",
    "SELECT sum(v) AS s $ GROUP BY rolling(time, 3), tile(y, 20)",
    "SELECT time, y, x, v $ ORDER BY v DESC LIMIT 5",
];

fn condition(rng: &mut Rng, names: &[&str], depth: u8) -> String {
    let (name, level) = (names[rng.usize(..names.len())], f64::from(rng.i16(-100..200)) / 8.0);
    let mut below = || condition(&mut rng.fork(), names, depth.saturating_sub(1));
    let (left, right) = if depth == 0 { Default::default() } else { (below(), below()) };
    match rng.u8(..if depth == 0 { 8 } else { 14 }) {
        0 | 1 => format!("{name} {} {level}", [">", ">=", "<", "<=", "=", "<>"][rng.usize(..6)]),
        2 | 3 => format!("{name} BETWEEN {level} AND {}", level + f64::from(rng.u8(..6))),
        4 => format!("abs({name} - 273.15) / 2 > {}", (273.15 - level) / 2.0),
        5 => format!("{name} IS {}NULL", ["", "NOT "][rng.usize(..2)]),
        6 => format!("({name} > {level} OR index({}) < {})", ["time", "y", "x"][rng.usize(..3)], rng.u8(..40)),
        7 => format!("v - {level} > {}", names[names.len() - 1].replace('v', "0")),
        8 | 9 => format!("NOT ({left})"),
        10 | 11 => format!("({left} AND {right})"),
        _ => format!("({left} OR {right})"),
    }
}

/// One that holds only among the least or the greatest values, or just fails to.
fn extreme(rng: &mut Rng, names: &[&str]) -> String {
    let (low, high) = (f64::from(rng.i16(-96..-68)) / 8.0, f64::from(rng.i16(92..150)) / 8.0);
    let own = match rng.u8(..8) {
        0 | 1 => format!("v {} {high}", [">", ">=", "="][rng.usize(..3)]),
        2 => format!("v {} {low}", ["<", "<="][rng.usize(..2)]),
        3 | 4 => format!("v NOT BETWEEN {low} AND {high}"),
        5 => format!("v BETWEEN {high} AND {}", high + 3.0),
        6 => format!("(v > {high} OR v IS NULL)"),
        _ => format!("v * 9 / 5 + 32 > {}", high * 1.8 + 32.0),
    };
    match rng.u8(..6) {
        0 => format!("{own} AND {}", condition(rng, names, 1)),
        1 => format!("{own} AND index(x) BETWEEN {} AND {}", rng.u8(..70), rng.u8(60..200)),
        2 => format!("{own} AND index(y) % 7 <> 3 AND index(time) > {}", rng.u8(..14)),
        _ => own,
    }
}

/// Returns the shares of the data that each query read, with the index and without.
fn compare(draw: impl Fn(&mut Rng, &[&str]) -> (String, &'static str)) -> Vec<[f64; 2]> {
    let seeds = std::env::var("ARRAYJOB_INDEX_QUERIES").map_or(3 * FORMS.len(), |count| count.parse().unwrap());
    let (workspace, cube) = (Workspace::new(), waves(0.0));
    // Each node has one file of its own, and a replica of another's. `u` is a second variable on the same grid.
    for (file, chunk) in [None, Some([2, 40, 200]), Some([1, 64, 64])].into_iter().enumerate() {
        for node in [file, (file + 1) % 3] {
            workspace.write(&format!("n{node}/v{file}.nc"), &cube, 8 * file..8 * file + 8, chunk);
        }
    }
    workspace.write("plain.nc", &cube, 0..SHAPE[0], None);
    workspace.write("series.nc", &cube, 0..SHAPE[0], Some([24, 110, 90]));
    workspace.write("other.nc", &waves(1.5), 0..SHAPE[0], None);
    workspace.succeed(&["query", "SELECT CAST(v AS BIGINT) AS v FROM 'plain.nc'", "-o=whole.nc"]);
    workspace.succeed(&["query", "SELECT v AS u FROM 'other.nc'", "-o=u.nc"]);
    workspace.succeed(&["query", "SELECT max(v) AS top FROM 'other.nc' GROUP BY y, x", "-o=top.nc"]);
    workspace.succeed(&[
        "index",
        "plain.nc",
        "series.nc",
        "whole.nc",
        "u.nc",
        "top.nc",
        "n0/*.nc",
        "n1/*.nc",
        "n2/*.nc",
    ]);

    let run = |seed: usize| {
        let rng = &mut Rng::with_seed(seed as u64);
        let (from, names, flags): (_, &[&str], _) = match rng.u8(..8) {
            0 | 1 => ("'plain.nc'", &["v"], Vec::new()),
            2 | 3 => ("'v*.nc'", &["v"], workspace.nodes(3)),
            4 => ("'series.nc'", &["v"], Vec::new()),
            5 => ("'whole.nc'", &["v"], Vec::new()),
            6 => ("'plain.nc' NATURAL JOIN 'u.nc'", &["v", "u"], Vec::new()),
            _ => ("'plain.nc' NATURAL JOIN 'top.nc'", &["v", "top"], Vec::new()),
        };
        let (wanted, method) = draw(rng, names);
        let clauses = format!("FROM {from} WHERE {wanted}");
        let sql = FORMS[seed % FORMS.len()].replace('$', &clauses).replace('?', &condition(rng, names, 1));
        let (indexed, status) = table(&workspace, &sql, &json!({ "indexReads": method }), &flags);
        let (scanned, scan) = table(&workspace, &sql, &json!({ "useIndex": false }), &flags);
        assert!(indexed == scanned && status["warnings"].is_null(), "seed {seed}, {method}: {sql}\n{status}");
        [&status, &scan].map(read_share)
    };
    (0..seeds).map(run).collect()
}

#[test]
fn an_index_changes_no_row() {
    let methods = ["Model", "Segments", "Segments", "Whole"];
    let shares = compare(|rng, names| (condition(rng, names, 2), methods[rng.usize(..4)]));
    assert!(shares.iter().filter(|[indexed, scanned]| indexed < scanned).count() > shares.len() / 4, "{shares:?}");
}

#[test]
fn its_copies_of_the_extremes_change_none_either() {
    let shares = compare(|rng, names| (extreme(rng, names), "Model"));
    assert!(shares.iter().filter(|[indexed, _]| *indexed == 0.0).count() > shares.len() / 3, "{shares:?}");
}
