//! A sub-query's result stays on the workers.

use super::{Archive, assert_about, day_of_year, mean, median};

#[test]
fn a_climatology_goes_once_to_each_node() {
    const STEPS: usize = 1461;
    let archive = Archive::new([STEPS, 4, 16], 61, Some([8, 4, 16]));
    let days: Vec<Vec<usize>> = (0..366).map(|day| (0..STEPS).filter(|&t| day_of_year(t) == day).collect()).collect();
    let normal = archive.grid(366, |day, y, x| median(days[day].iter().map(|&time| archive.at(time, y, x))));
    let anomaly = |time, y, x| (archive.at(time, y, x) - normal[(day_of_year(time) * 4 + y) * 16 + x]).abs();
    let expected = archive.grid(1, |_, y, x| mean((0..STEPS).map(|time| anomaly(time, y, x))));

    let base = "SELECT median(v) AS r FROM '$v*.nc' GROUP BY dayofyear(time), y, x";
    let sql =
        format!("WITH base AS ({base}) SELECT mean(abs(v - r)) AS r FROM '$v*.nc' NATURAL JOIN base GROUP BY y, x");
    for memory in ["--memory=1Gi", "--memory=256Ki"] {
        let [_, alone] = archive.check(base, &[memory], &normal);
        let [one, three] = archive.check(&sql, &[memory], &expected);
        for stats in [&one, &three] {
            assert_eq!((stats.input_bytes, stats.read_bytes), (alone.input_bytes, 2 * alone.input_bytes));
            assert_eq!((stats.remote_read_bytes, stats.groups), (0, 367 * 64));
        }
        // Two nodes lack each float64 of it, and two send their states at the end.
        let most = alone.shuffled_bytes + 2 * 2 * archive.bytes(366) + 2 * 8 * archive.bytes(1);
        assert!(one.shuffled_bytes == 0 && three.shuffled_bytes <= most, "{three:?} against {most}");
    }
}

#[test]
fn a_large_result_is_read_where_it_lies() {
    let archive = Archive::new([30, 12, 20], 5, Some([1, 12, 20]));
    let expected = archive.grid(30, |time, y, x| (archive.at(time, y, x) + 1.0) * 2.0 - archive.at(time, y, x));
    let sql = "WITH a AS (SELECT max(v) + 1 AS p FROM '$v*.nc' GROUP BY time, y, x), b AS (SELECT p * 2 AS q FROM a) \
               SELECT q - v AS r FROM b NATURAL JOIN '$v*.nc'";
    for stats in archive.check(sql, &[], &expected) {
        assert_eq!((stats.shuffled_bytes, stats.remote_read_bytes, stats.read_bytes), (0, 0, 2 * stats.input_bytes));
    }
}

#[test]
fn a_small_result_comes_to_the_data() {
    let archive = Archive::new([30, 12, 20], 5, None);
    let first = archive.grid(1, |_, y, x| mean((0..5).map(|time| archive.at(time, y, x))));
    let expected = archive.grid(30, |time, y, x| archive.at(time, y, x) - first[y * 20 + x]);
    let sql = "SELECT v - m AS r FROM '$v*.nc' \
               NATURAL JOIN (SELECT mean(v) AS m FROM '$v*.nc' WHERE index(time) < 5 GROUP BY y, x) AS first";
    let [_, three] = archive.check(sql, &[], &expected);
    assert_about(three.shuffled_bytes, 2 * 2 * archive.bytes(1));
}

#[test]
fn layers_integers_and_value_keys_come_back_as_they_were() {
    let archive = Archive::new([9, 2, 3], 3, None);
    let valid = |y, x| (0..9).map(|time| archive.at(time, y, x)).filter(|v| !v.is_nan()).collect::<Vec<_>>();
    let expected = archive.grid(2, |layer, y, x| {
        let extreme = valid(y, x).into_iter().fold(f64::NAN, [f64::min, f64::max][layer]);
        if valid(y, x).len() < 9 { f64::NAN } else { extreme + 9.0 }
    });
    let sql = "SELECT q + n AS r FROM \
               (SELECT quantile(v, [0, 1]) AS q, count(v) AS n FROM '$v*.nc' GROUP BY y, x HAVING count(v) = 9) AS s";
    archive.check(sql, &[], &expected);

    let count = archive.cube.cells.iter().filter(|v| !v.is_nan()).count();
    let sql = "SELECT sum(n) AS r FROM (SELECT count(*) AS n FROM '$v*.nc' GROUP BY bin(v, 10), time) AS s";
    archive.check(sql, &[], &[count as f64]);
}

#[test]
fn a_scratch_directory_that_cannot_be_written_is_named() {
    let archive = Archive::new([4, 2, 3], 4, None);
    let mut command =
        archive.workspace.command(&["query", "SELECT max(w) FROM (SELECT min(v) AS w FROM 'n0/*.nc' GROUP BY y) AS s"]);
    let output = command.env("TMPDIR", archive.workspace.path("absent")).output().unwrap();
    let stderr = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(1), "{stderr}");
    assert!(stderr.contains("cannot keep the result of a sub-query on") && stderr.contains("absent"), "{stderr}");
}
