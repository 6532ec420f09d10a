//! Cells that a condition has left out, or that it could not test.

use super::{DAYS, GAP, array, axis};
use crate::workspace::Workspace;

#[test]
fn a_mask_outlives_its_sub_query() {
    let workspace = Workspace::new();
    workspace.put(
        "a.nc",
        &[
            axis("time", DAYS, 0..4),
            array("v", "time", [290., 290., 305., 310.]),
            array("w", "time", [1., 2., GAP, 4.]),
        ],
    );
    let hot = "WITH hot AS (SELECT w AS h FROM 'a.nc' WHERE v > 300)";
    workspace.holds(&format!("{hot} SELECT count(*) AS n, count(h) AS k FROM hot"), &[("n", &[2.]), ("k", &[1.])]);
    workspace.holds(&format!("{hot} SELECT count(*) AS n FROM (SELECT * FROM hot)"), &[("n", &[2.])]);
    workspace.holds(&format!("{hot} SELECT mean(v) AS m FROM 'a.nc' NATURAL JOIN hot"), &[("m", &[307.5])]);
    workspace.holds(&format!("{hot} SELECT count(*) AS n FROM hot a NATURAL JOIN hot b"), &[("n", &[2.])]);
    workspace.holds(&format!("{hot} SELECT coalesce(h, 0) AS c FROM hot"), &[("c", &[GAP, GAP, 0., 4.])]);
    assert_eq!(
        workspace.succeed(&["query", &format!("{hot} SELECT * FROM hot")]).split_whitespace().nth(2),
        Some("2000-01-04T00:00:00")
    );

    let pairs = "SELECT count(*) AS n FROM 'a.nc' WHERE v > 300 GROUP BY tile(time, 2)";
    workspace.holds(&format!("SELECT mean(n) AS m FROM ({pairs})"), &[("m", &[1.])]);
    workspace.holds(&format!("SELECT count(*) AS k FROM ({pairs} HAVING n > 0)"), &[("k", &[1.])]);
    workspace.holds(&format!("SELECT sum(v) AS s FROM 'a.nc' NATURAL JOIN ({pairs} HAVING n = 0)"), &[("s", &[580.])]);
}

#[test]
fn a_sub_query_adds_no_dimension_to_a_sum_and_may_keep_one_period() {
    let workspace = Workspace::new();
    workspace
        .put("a.nc", &[axis("time", DAYS, [29, 30, 31]), array("v", "time x=2", 1..7), array("area", "x", [1, 1])]);
    workspace.fail(&["query", "SELECT sum(area) FROM (SELECT * FROM 'a.nc')"], 2, "another column of its sub-query");
    workspace.holds("SELECT sum(v * area) / sum(area) AS m FROM (SELECT * FROM 'a.nc')", &[("m", &[3.5])]);
    let january = "SELECT max(v) AS m FROM 'a.nc' WHERE time < '2000-02' GROUP BY date_trunc('month', time)";
    workspace.holds(&format!("SELECT sum(m - v) AS s FROM 'a.nc' NATURAL JOIN ({january})"), &[("s", &[6.])]);
}

#[test]
fn count_if_is_missing_where_there_is_nothing_to_test() {
    let workspace = Workspace::new();
    workspace.put("a.nc", &[array("v", "t=2 x=3", [1., 5., GAP, 2., GAP, GAP])]);
    let sql = "SELECT count_if(v > 3) AS a, count(*) FILTER (WHERE v > 3) AS b FROM 'a.nc' GROUP BY x";
    workspace.holds(sql, &[("a", &[0., 1., GAP]), ("b", &[0., 1., 0.])]);
    workspace.fail(&["query", "SELECT count_if(v) FROM 'a.nc'"], 2, "count_if needs a condition");
}
