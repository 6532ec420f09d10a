//! GROUP BY, and the clauses that work on its result.

use super::{DAYS, GAP, Workspace, array, axis};

/// Two years of the 360-day calendar in two files. Each day's value is its number.
fn two_years() -> Workspace {
    let workspace = Workspace::new();
    for (name, days) in [("a.nc", 0..100), ("b.nc", 100..720)] {
        workspace.put(name, &[axis("time", DAYS, days.clone()).with("calendar", "360_day"), array("v", "time", days)]);
    }
    workspace
}

#[test]
fn resampling_keeps_the_periods_that_have_no_step() {
    let workspace = two_years();
    let sql = "SELECT count(*) AS n, max(v) AS top FROM '?.nc' WHERE month(time) IN (1, 12) \
               GROUP BY date_trunc('season', time)";
    let tops = [29., GAP, GAP, GAP, 389., GAP, GAP, GAP, 719.];
    let starts = [-30., 60., 150., 240., 330., 420., 510., 600., 690.];
    workspace.holds(sql, &[("n", &[30., 0., 0., 0., 60., 0., 0., 0., 30.]), ("top", &tops), ("time", &starts)]);
    assert_eq!(workspace.read("out.nc", "time_bnds")[..4], [-30., 60., 60., 150.]);
    assert_eq!(workspace.attribute("top", "cell_methods").unwrap(), "time: maximum");
}

#[test]
fn windows_reach_across_files_and_gaps_in_the_selection() {
    let workspace = two_years();
    let sql = "SELECT sum(v) AS s FROM '?.nc' WHERE time IN (98, 99, 100, 500) GROUP BY rolling(time, 2)";
    workspace.holds(sql, &[("s", &[98., 197., 199., 600.]), ("time", &[98., 99., 100., 500.])]);
    let sql = "SELECT count(*) AS n, median(v) AS m FROM '?.nc' WHERE dayofyear(time) <= 2 \
               GROUP BY dayofyear(rolling(time, 3))";
    workspace.holds(sql, &[("n", &[5., 5.]), ("m", &[1., 360.]), ("dayofyear", &[1., 2.])]);
}

#[test]
fn two_fields_are_two_dimensions() {
    let sql = "SELECT quantile(v, [1, 0]) AS q, min(v) - 30 * month(time) AS d FROM '?.nc' \
               WHERE time BETWEEN '2000-12' AND '2001-01' GROUP BY year(time), month(time)";
    let q = [GAP, 359., 389., GAP, GAP, 330., 360., GAP];
    two_years().holds(sql, &[("q", &q), ("d", &[GAP, -30., 330., GAP]), ("year", &[2000., 2001.])]);
}

#[test]
fn a_table_is_masked_sorted_and_cut() {
    let workspace = two_years();
    let cases = [
        (
            "SELECT time, max(v) AS t FROM '?.nc' GROUP BY time ORDER BY t DESC LIMIT 2",
            "time,t\n2001-12-30T00:00:00,719\n2001-12-29T00:00:00,718\n",
        ),
        ("SELECT * FROM '?.nc' WHERE v < 9 ORDER BY v % 5 DESC, v LIMIT 1 OFFSET 1", "time,v\n2000-01-04T00:00:00,3\n"),
        (
            "SELECT count(*) AS n FROM '?.nc' GROUP BY season(time) HAVING season <> 'MAM' AND min(v) < 200 \
             ORDER BY season DESC",
            "season,n\nJJA,180\nDJF,180\n",
        ),
        (
            "SELECT bin(v, 300) AS class, count(*) AS n FROM '?.nc' GROUP BY 1 HAVING class > 0 ORDER BY n",
            "class,n\n600,120\n300,300\n",
        ),
    ];
    for (sql, expected) in cases {
        workspace.succeed(&["query", sql, "-o", "out.csv", "--overwrite"]);
        let table = std::fs::read_to_string(workspace.path("out.csv")).unwrap();
        assert_eq!(table.replace("\r\n", "\n"), expected, "{sql}");
    }
    workspace.fail(&["query", "SELECT v FROM '?.nc' LIMIT 1", "-o", "first.nc"], 2, "LIMIT");
}
