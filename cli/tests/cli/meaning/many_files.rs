//! Files that repeat, contradict or ignore each other.

use std::fs;
use std::process::Command;

use super::{DAYS, Stored, Workspace, array, axis};
use crate::workspace::Cube;

#[test]
fn repeated_steps_are_settled_by_overlap() {
    let workspace = Workspace::new();
    workspace.put("b.nc", &[axis("time", DAYS, 0..3), array("v", "time", [0, 1, 2])]);
    workspace.put("a.nc", &[axis("time", DAYS, 1..4), array("v", "time", [10, 20, 30])]);
    workspace.fail(&["query", "SELECT v FROM '?.nc'"], 1, r#""b.nc" and "a.nc" overlap"#);
    workspace.holds("SELECT v FROM read(['a.nc', 'b.nc'], overlap => 'first')", &[("v", &[0., 1., 2., 30.])]);
    workspace.holds("SELECT v FROM read('?.nc', OVERLAP => 'last')", &[("v", &[0., 10., 20., 30.])]);

    let manifest = |options: &str| {
        let spec = format!(
            "{{inputs: [{{name: t, files: ['?.nc'], options: {options}}}], query: {{sql: SELECT sum(v) FROM t}}}}"
        );
        let job = format!("apiVersion: arrayjob.io/v1alpha1\nkind: ArrayJob\nmetadata: {{name: a}}\nspec: {spec}");
        fs::write(workspace.path("job.yaml"), job).unwrap();
    };
    manifest("{overlap: last, calendar: noleap, concatDim: time, validRange: false}");
    workspace.succeed(&["run", "job.yaml", "--report", "report.json"]);
    assert_eq!(workspace.report()["result"]["sum_v"], 60.0);
    manifest("{calendar: lunar}");
    workspace.fail(&["run", "job.yaml"], 2, "the calendar \"lunar\"");
}

#[test]
fn a_field_in_every_file_must_be_the_same_in_all() {
    let workspace = Workspace::new();
    for day in 0..20 {
        let stored = if day % 2 == 0 { Stored::Float } else { Stored::Double };
        let (land, ice) = (array("land", "x", [0.1, 1.0]).stored(stored), array("ice", "x", [0, i32::from(day == 13)]));
        workspace.put(&format!("d{day}.nc"), &[axis("time", DAYS, [day]), land, ice, array("v", "time x", [1, 2])]);
    }
    assert_eq!(workspace.holds("SELECT sum(v * land) AS s FROM 'd*.nc'", &[("s", &[42.])]), "");
    workspace.fail(
        &["query", "SELECT sum(v * ice) FROM 'd*.nc'"],
        1,
        r#""d0.nc" and "d13.nc" each hold a copy of "ice""#,
    );
    workspace.holds("SELECT ice FROM read('d1?.nc', overlap => 'first')", &[("ice", &[0., 0.])]);
}

#[test]
fn only_the_dimensions_of_the_query_must_agree() {
    let workspace = Workspace::new();
    let put = |name, variable, days: &[i32], lat, stations| {
        let (time, cells) = (axis("time", DAYS, days.to_vec()), array(variable, "time lat", days.to_vec()));
        workspace.put(name, &[time, axis("lat", "degrees_north", [lat]), cells, array("id", "station", 0..stations)]);
    };
    put("a.nc", "tas", &[0, 1], 10, 2);
    put("b.nc", "tas", &[2], 10, 3);
    put("c.nc", "pr", &[-5, 9], 20, 4);
    assert_eq!(workspace.holds("SELECT tas FROM '?.nc'", &[("tas", &[0., 1., 2.]), ("lat", &[10.])]), "");
    workspace.fail(&["query", "SELECT id FROM '?.nc'"], 1, "differ in the length of \"station\"");
}

#[test]
fn maps_are_stacked_by_their_scalar_time() {
    let workspace = Workspace::new();
    for (name, day) in [("a.nc", 3), ("b.nc", 1), ("c.nc", 2)] {
        let time = array("time", "", [12]).with("units", format!("hours since 2000-01-{day}"));
        workspace.put(name, &[time, array("v", "x", [day, 10 * day]).with("coordinates", "time")]);
    }
    workspace.fail(&["query", "SELECT v FROM '?.nc'"], 1, "concatDim");
    let sql = "SELECT v FROM read('?.nc', concatDim => 'time') WHERE time >= '2000-01-02'";
    workspace.holds(sql, &[("v", &[2., 20., 3., 30.]), ("time", &[36., 60.])]);
}

#[test]
fn members_are_stacked_in_the_order_of_their_numbers() {
    let workspace = Workspace::new();
    let cubes = [0, 1, 2].map(|seed| Cube::random([4, 2, 3], seed));
    for (cube, (name, chunk)) in cubes.iter().zip([("r1.nc", None), ("r2.nc", Some([3, 1, 2])), ("r10.nc", None)]) {
        workspace.write(name, cube, 0..4, chunk);
    }
    let step = |time: usize| cubes.iter().flat_map(move |cube| &cube.cells[6 * time..][..6]);
    let expected: Vec<f64> = (0..4).flat_map(step).map(|&cell| cell.into()).collect();
    workspace.holds("SELECT v FROM read('r*.nc', concatDim => 'member')", &[("v", &expected)]);
}

#[test]
fn many_more_files_than_may_be_open() {
    let (workspace, files) = (Workspace::new(), 400);
    let cube = Cube { shape: [files, 1, 1], cells: (0..files).map(|step| step as f32).collect() };
    (0..files).for_each(|step| workspace.write(&format!("d/{step}.nc"), &cube, step..step + 1, None));
    let output = Command::new("sh")
        .args(["-c", "ulimit -n 64 && exec \"$@\"", "sh", env!("CARGO_BIN_EXE_arrayjob"), "query", "--threads=2"])
        .args(["SELECT median(v) AS m, count(*) FILTER (WHERE v = time) AS n FROM 'd/*.nc'", "--report=report.json"])
        .current_dir(workspace.path(""))
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    assert_eq!(workspace.report()["result"], serde_json::json!({"m": 199.5, "n": files}));
}

#[test]
fn a_float32_copy_of_a_time_axis_is_the_same_axis() {
    let workspace = Workspace::new();
    let time = |hours: std::ops::Range<i32>| axis("time", DAYS, hours.map(|hour| 9000.0 + f64::from(hour) / 24.0));
    workspace.put("a.nc", &[time(0..4), array("a", "time", 0..4)]);
    workspace.put("b.nc", &[time(0..2).stored(Stored::Float), array("b", "time", [10, 20])]);
    workspace.put("c.nc", &[time(2..4).stored(Stored::Float), array("b", "time", [30, 40])]);
    assert_eq!(workspace.holds("SELECT a + b AS s FROM '?.nc'", &[("s", &[10., 21., 32., 43.])]), "");
}
