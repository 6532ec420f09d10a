//! Tables: their order and limit, their labels and dates, and what the status shows of them.

use serde_json::json;

use crate::workspace::{Cube, Workspace};

/// 400 days of two cells, on two nodes. Values rise with time, but for one peak.
fn rising() -> Workspace {
    let (workspace, mut cells) = (Workspace::new(), (0..800_u16).map(f32::from).collect::<Vec<_>>());
    cells[2 * 40 + 1] = 1000.0;
    let cube = Cube { shape: [400, 1, 2], cells };
    workspace.write("n0/a.nc", &cube, 0..150, None);
    workspace.write("n1/b.nc", &cube, 150..400, None);
    workspace
}

/// The printed rows, with one space between fields.
fn table(workspace: &Workspace, sql: &str) -> Vec<String> {
    let printed = workspace.succeed(&["query", sql, "--report", "report.json", "--node=n0=n0", "--node=n1=n1"]);
    printed.lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ")).collect()
}

#[test]
fn the_first_rows_of_a_large_result_are_printed_and_fit_in_the_status() {
    let workspace = rising();
    let rows = table(&workspace, "SELECT min(v) AS low FROM '*.nc' GROUP BY time ORDER BY max(v) DESC LIMIT 2");
    assert_eq!(rows, ["time low", "2000-02-10T00:00:00 80", "2001-02-03T00:00:00 798"]);
    let expected = json!({"time": ["2000-02-10T00:00:00", "2001-02-03T00:00:00"], "low": [80.0, 798.0]});
    assert_eq!(workspace.report()["result"], expected);

    let rows = table(&workspace, "SELECT v FROM '*.nc' LIMIT 1 OFFSET 3");
    assert_eq!(rows, ["time y x v", "2000-01-02T00:00:00 0 1 3"]);
    assert_eq!(table(&workspace, "SELECT v FROM '*.nc' ORDER BY v LIMIT 0"), ["time y x v"]);
}

#[test]
fn an_array_takes_no_order_and_that_is_known_before_any_work() {
    // The sub-query would fail if it ran.
    let sql = "WITH s AS (SELECT sum(CAST(v AS BIGINT) * 9223372036854775807) AS n FROM 'n0/a.nc' GROUP BY x) \
               SELECT n FROM s ORDER BY n";
    let workspace = rising();
    workspace.fail(&["query", sql], 1, "overflow");
    for output in ["new/a.nc", "a.zarr"] {
        workspace.fail(&["query", sql, "-o", output], 2, "an array has no order of rows");
    }
}

#[test]
fn seasons_and_times_are_shown_as_text() {
    let sql = "SELECT arg_max(time, v) AS peak FROM '*.nc' GROUP BY season(time) ORDER BY season LIMIT 2";
    assert_eq!(table(&rising(), sql), ["season peak", "DJF 2000-02-10T00:00:00", "MAM 2000-05-31T00:00:00"]);
}

#[test]
fn a_variable_beside_a_list_of_quantiles_is_repeated_only_in_a_table() {
    let (workspace, sql) = (rising(), "SELECT quantile(v, [0, 1]) AS q, count(v) AS n FROM '*.nc' GROUP BY x");
    assert_eq!(table(&workspace, sql), ["quantile x q n", "0 0 0 400", "0 1 1 400", "1 0 798 400", "1 1 1000 400"]);
    let status = workspace.query(sql, &workspace.nodes(2));
    assert_eq!(status["result"], json!({"q": [0.0, 1.0, 798.0, 1000.0], "n": [400, 400]}));
    assert_eq!(workspace.read("out.nc", "n"), [400.0; 2]);
}

#[test]
fn quantile_is_the_results_dimension_though_a_sub_query_has_one_too() {
    let workspace = Workspace::new();
    workspace.write("v.nc", &Cube { shape: [1, 3, 1], cells: vec![1.0, 2.0, 5.0] }, 0..1, None);
    let sql = "SELECT quantile(m, [0.25, 0.75]) AS r \
               FROM (SELECT max(v) AS m, quantile(v, [0.1, 0.9]) AS q FROM 'v.nc' GROUP BY y) ORDER BY quantile DESC";
    workspace.succeed(&["query", sql, "-o", "out.csv"]);
    assert_eq!(std::fs::read_to_string(workspace.path("out.csv")).unwrap(), "quantile,r\r\n0.75,3.5\r\n0.25,1.5\r\n");
}
