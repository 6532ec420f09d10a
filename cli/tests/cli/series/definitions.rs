//! `CREATE MACRO` and `CREATE AGGREGATE`, against the queries that they stand for.

use crate::workspace::{Cube, Workspace, assert_close};

const WELFORD: &str = "CREATE AGGREGATE welford(x) STATE (n = 0, m = 0, q = 0) \
    STEP (n = n + 1, m = m + (x - m) / (n + 1), q = q + (x - m)^2 * n / (n + 1)) \
    MERGE (n = n + other.n, m = (n * m + other.n * other.m) / (n + other.n), \
           q = q + other.q + (other.m - m)^2 * n * other.n / (n + other.n)) RESULT q / n;";

fn workspace() -> Workspace {
    let (workspace, cube) = (Workspace::new(), Cube::random([90, 7, 170], 5));
    (0..3).for_each(|node| workspace.write(&format!("n{node}/v{node}.nc"), &cube, 30 * node..30 * node + 30, None));
    workspace
}

fn result(workspace: &Workspace, sql: &str) -> Vec<f64> {
    workspace.query(sql, &workspace.nodes(3));
    workspace.read("out.nc", "r")
}

#[test]
fn an_aggregate_that_merges_is_the_built_in_one_in_any_groups() {
    let workspace = workspace();
    for rest in [
        "AS r FROM 'v*.nc'",
        "AS r FROM 'v*.nc' GROUP BY y, x",
        "AS r FROM 'v*.nc' GROUP BY time",
        "FILTER (WHERE v > 45) AS r FROM 'v*.nc' GROUP BY month(time), y, tile(x, 3)",
        "AS r FROM 'v*.nc' WHERE index(x) < 9 GROUP BY rolling(time, 5), rolling(x, 3)",
        "AS r FROM 'v*.nc' GROUP BY bin(v, 10), day(rolling(time, 3))",
        "OVER (ORDER BY x DESC) AS r FROM 'v*.nc'",
        "OVER (PARTITION BY v > 0, y) AS r FROM 'v*.nc'",
    ] {
        let own = result(&workspace, &format!("{WELFORD} SELECT welford(v) {rest}"));
        assert_close(&own, &result(&workspace, &format!("SELECT var_pop(v) {rest}")), rest);
    }
}

/// Multiplying by 1 changes no value, but hides that a variable is a sum or an extreme.
#[test]
fn sums_and_extremes_are_the_same_with_and_without_the_built_in_kernels() {
    let workspace = workspace();
    for (initial, step, merge) in [
        ("0", "s + a * a", "s + other.s"),
        ("0", "2.5 + s", "other.s + s"),
        ("0", "s + (a > b)", "s + other.s"),
        ("0", "s + coalesce(b, 7)", "s + other.s"),
        ("0", "s + ln(a + 49)", "s + other.s"),
        ("3", "least(s, a / b)", "least(s, other.s)"),
        ("NULL", "greatest(sqrt(a), s)", "greatest(s, other.s)"),
    ] {
        let [with, without] = ["", " * 1"].map(|factor| {
            let definition = format!(
                "CREATE AGGREGATE f(a, b) STATE (s = {initial}, n = 0) STEP (s = ({step}){factor}, n = n + 1) \
                 MERGE (s = {merge}, n = n + other.n) RESULT s / n;"
            );
            let call = "f(v, nullif(index(time) % 5, 0)) FILTER (WHERE index(x) > 4)";
            result(
                &workspace,
                &format!("{definition} SELECT {call} AS r FROM 'v*.nc' GROUP BY month(time), y, tile(x, 3)"),
            )
        });
        assert_close(&with, &without, step);
    }
}

#[test]
fn a_macro_is_its_body_with_the_arguments_in_brackets() {
    let workspace = workspace();
    for (with, without) in [
        (
            "CREATE MACRO sq(a) AS a * a; CREATE MACRO f(a, k := 2) AS k - sq(a); SELECT -f(f(v + 1), k => 1 - v) AS r FROM 'v*.nc'",
            "SELECT -(1 - v - (2 - (v + 1) * (v + 1))^2) AS r FROM 'v*.nc'",
        ),
        (
            "CREATE MACRO r(a) AS max(a) - min(a); SELECT r(v) FILTER (WHERE v < 9) FROM 'v*.nc' GROUP BY y;",
            "SELECT max(v) - min(v) AS r FROM 'v*.nc' WHERE v < 9 GROUP BY y",
        ),
        (
            "CREATE MACRO span(a) AS max(a) - min(a); SELECT span(v) OVER (ORDER BY time ROWS 2 PRECEDING) AS r FROM 'v*.nc'",
            "SELECT max(v) - min(v) AS r FROM 'v*.nc' GROUP BY rolling(time, 2, 0), y, x",
        ),
        (
            "create or replace macro by(t, r, qs) as table select quantile(t.v, qs) as r from t group by r; \
             SELECT * FROM by(SELECT v FROM 'v*.nc' WHERE v > 0, month(time), [0.1, 0.9])",
            "SELECT quantile(v, [0.1, 0.9]) AS r FROM 'v*.nc' WHERE v > 0 GROUP BY month(time)",
        ),
    ] {
        assert_close(&result(&workspace, with), &result(&workspace, without), with);
    }
}
