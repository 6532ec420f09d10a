//! Sub-queries that compute each cell by itself, and so are not kept.

use serde_json::{Value, json};

use crate::workspace::{Cube, Workspace, assert_close};

fn methods(workspace: &Workspace, sql: &str) -> Vec<Value> {
    let plan: Value = serde_json::from_str(&workspace.succeed(&["explain", sql, "--json"])).unwrap();
    plan["stages"].as_array().unwrap().iter().map(|stage| stage["strategy"].clone()).collect()
}

#[test]
fn a_chain_of_them_is_one_pass_that_needs_no_disk() {
    let (workspace, cube) = (Workspace::new(), Cube::random([12, 6, 7], 3));
    workspace.write("v.nc", &cube, 0..12, Some([5, 4, 4]));
    let sql = "WITH a AS (SELECT v + index(x) AS w FROM 'v.nc' WHERE index(time) >= 2 AND v > -20), \
                    b AS (SELECT 2 * w + time AS u FROM a WHERE index(y) % 2 = 1) \
               SELECT sum(u) + count(*) AS r FROM b WHERE index(time) < 8 GROUP BY y, x";
    assert_eq!(methods(&workspace, sql), [json!(["pipeline"]), json!(["pipeline"]), json!(["combine"])]);
    let arguments = ["query", sql, "-o", "out.nc"];
    assert!(workspace.command(&arguments).env("TMPDIR", workspace.path("absent")).status().unwrap().success());
    let of = |y: usize, x: usize| {
        let cells = (2..10).map(|time| (time, f64::from(cube.at(time, y, x)))).filter(|(_, v)| *v > -20.0);
        cells.map(|(time, v)| 2.0 * (v + x as f64) + time as f64 + 1.0).sum::<f64>()
    };
    let expected: Vec<f64> = [1, 3, 5].into_iter().flat_map(|y| (0..7).map(move |x| of(y, x))).collect();
    assert_close(&workspace.read("out.nc", "r"), &expected, sql);
}

#[test]
fn a_column_that_doubles_at_every_link_is_kept_now_and_then() {
    let (workspace, cube) = (Workspace::new(), Cube::random([2, 3, 4], 4));
    workspace.write("v.nc", &cube, 0..2, None);
    let links: String = (1..=40).map(|link| format!(", t{link} AS (SELECT v + v AS v FROM t{})", link - 1)).collect();
    let sql = format!("WITH t0 AS (SELECT v FROM 'v.nc'){links} SELECT v AS r FROM t40");
    let kept = methods(&workspace, &sql).iter().filter(|methods| **methods == json!(["copy"])).count();
    assert!((2..20).contains(&kept), "{kept}");
    workspace.query(&sql, &[]);
    let expected: Vec<f64> = cube.cells.iter().map(|&cell| f64::from(cell) * 2_f64.powi(40)).collect();
    assert_close(&workspace.read("out.nc", "r"), &expected, "doubled");
}

#[test]
fn coordinates_pass_through_and_a_computed_longitude_is_kept_to_be_checked() {
    let workspace = Workspace::new();
    let mut file = netcdf::create(workspace.path("a.nc")).unwrap();
    file.add_dimension("station", 3).unwrap();
    file.add_variable::<f64>("height", &["station"]).unwrap().put_values(&[10.0, 20.0, 30.0], ..).unwrap();
    let mut variable = file.add_variable::<f64>("v", &["station"]).unwrap();
    variable.put_attribute("coordinates", "height").unwrap();
    variable.put_values(&[1.0, 2.0, 3.0], ..).unwrap();
    drop(file);
    let sql = "WITH a AS (SELECT 2 * v AS w FROM 'a.nc' WHERE index(station) > 0) SELECT w + 1 AS r FROM a";
    assert_eq!(methods(&workspace, sql)[0], json!(["pipeline"]));
    workspace.query(sql, &[]);
    assert_eq!([workspace.read("out.nc", "r"), workspace.read("out.nc", "height")], [[5.0, 7.0], [20.0, 30.0]]);

    let sql = "WITH a AS (SELECT with_units(height * 9, 'degrees_east') AS lon, v FROM 'a.nc') \
               SELECT count(v) AS r FROM a WHERE lon > 100";
    assert_eq!(methods(&workspace, sql)[0], json!(["copy"]));
    workspace.query(sql, &[]);
    assert_eq!(workspace.read("out.nc", "r"), [2.0]);
}
