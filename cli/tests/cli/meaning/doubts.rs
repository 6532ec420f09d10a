//! Files that are easy to misread. Each gives the right number, or an error that names the option which settles it.

use std::os::unix::fs::symlink;

use super::{DAYS, Stored, array, axis};
use crate::s3::python;
use crate::workspace::Workspace;

fn written() -> Workspace {
    let workspace = Workspace::new();
    assert!(python(include_str!("doubts.py")).current_dir(workspace.path("")).status().unwrap().success());
    workspace
}

#[test]
fn a_fill_value_is_data_or_missing_or_must_be_settled() {
    let workspace = written();
    for (variable, table, mean) in [
        ("v", "'plain.zarr'", 2.),
        ("v", "'marked.zarr'", 4.),
        ("v", "'third.zarr'", 4.),
        ("v", "read('zero.zarr', fillValue => 'data')", 2.),
        ("v", "read('zero.zarr', fillValue => 'missing')", 8.),
        ("v", "read('null.zarr', fillValue => 'data')", 2.),
        ("v", "read('null.zarr', fillValue => 'missing')", 4.),
        ("saturated", "'a.h5'", 32768.),
        ("declared", "'a.h5'", 4.),
        ("undeclared", "'a.h5'", 2.),
        ("ndvi", "'a.h5'", 1.6),
    ] {
        workspace.holds(&format!("SELECT mean({variable}) AS m FROM {table}"), &[("m", &[mean])]);
    }
    for (store, words) in [("zero", "fillValue"), ("null", "fillValue"), ("corrected", "consolidate")] {
        workspace.fail(&["query", &format!("SELECT mean(v) FROM '{store}.zarr'")], 1, words);
    }
}

#[test]
fn positions_do_not_stand_in_for_unread_labels_in_a_join() {
    let workspace = written();
    workspace.put("other.nc", &[array("w", "station", [1, 2])]);
    assert!(workspace.holds("SELECT sum(v) AS s FROM 'pairs.h5'", &[("s", &[4.])]).contains("are not read"));
    workspace.fail(&["query", "SELECT v * w FROM 'pairs.h5' NATURAL JOIN 'other.nc'"], 1, "cannot be matched by them");
}

#[test]
fn a_step_counts_once() {
    let workspace = Workspace::new();
    workspace.put("twice.nc", &[axis("time", DAYS, [0, 1, 2, 1, 2, 3]), array("v", "time", [1, 2, 4, 20, 40, 8])]);
    workspace.put("days.nc", &[axis("time", DAYS, 0..60), array("v", "time", [1; 60])]);
    workspace.put("months.nc", &[axis("time", DAYS, [15.5, 45.5]), array("v", "time", [31, 29])]);
    for table in ["'twice.nc'", "read(['days.nc', 'months.nc'])"] {
        workspace.fail(&["query", &format!("SELECT sum(v) FROM {table}")], 1, "overlap");
    }
    workspace.holds("SELECT sum(v) AS s FROM read('twice.nc', overlap => 'first')", &[("s", &[15.])]);
    workspace.holds("SELECT sum(v) AS s FROM read('twice.nc', overlap => 'last')", &[("s", &[69.])]);
    workspace.holds("SELECT sum(v) AS s FROM read(['days.nc', 'months.nc'], overlap => 'first')", &[("s", &[60.])]);

    workspace.put("firsts.nc", &[axis("time", DAYS, [0, 31]), array("v", "time", [1, 2])]);
    workspace.fail(&["query", "SELECT sum(v) FROM read(['firsts.nc', 'months.nc'])"], 1, "overlap");
    workspace.holds("SELECT sum(v) AS s FROM read(['firsts.nc', 'months.nc'], overlap => 'last')", &[("s", &[60.])]);

    workspace.put("scenes.nc", &[axis("time", DAYS, [4, 40]), array("v", "time", [5, 7])]);
    workspace.holds("SELECT sum(v) AS s FROM read(['firsts.nc', 'scenes.nc'])", &[("s", &[15.])]);

    netcdf::append(workspace.path("twice.nc")).unwrap().add_attribute("featureType", "point").unwrap();
    workspace.holds("SELECT sum(v) AS s FROM 'twice.nc'", &[("s", &[75.])]);
}

#[test]
fn a_wrong_valid_range_is_found_in_a_variable_that_is_nearly_all_fill() {
    let workspace = Workspace::new();
    let cells = (0..100_000).map(|at| {
        if at < 9 {
            280.
        } else if at == 9 {
            10.
        } else {
            f64::NAN
        }
    });
    workspace.put("a.nc", &[array("v", "y=100 x=1000", cells).with("valid_max", 60.)]);
    workspace.fail(&["query", "SELECT mean(v) FROM 'a.nc'"], 1, "9 of 10");
}

#[test]
fn a_linked_directory_is_searched_once() {
    let workspace = Workspace::new();
    workspace.shell("mkdir -p archive/2000 elsewhere");
    workspace.put("archive/2000/a.nc", &[axis("time", DAYS, [0]), array("v", "time", [1])]);
    workspace.put("elsewhere/a.nc", &[axis("time", DAYS, [366]), array("v", "time", [2])]);
    symlink("../elsewhere", workspace.path("archive/2001")).unwrap();
    symlink("../archive", workspace.path("elsewhere/back")).unwrap();
    workspace.holds("SELECT sum(v) AS s FROM 'archive/**/*.nc'", &[("s", &[3.])]);
}

#[test]
fn select_star_carries_a_grid_mapping_of_characters() {
    let workspace = Workspace::new();
    let pole = array("pole", "", [0; 0]).stored(Stored::Text).with("grid_mapping_name", "rotated_latitude_longitude");
    workspace.put("a.nc", &[pole, array("v", "y=1 x=2", [1, 2]).with("grid_mapping", "pole")]);
    workspace.holds("SELECT * FROM 'a.nc'", &[("v", &[1., 2.])]);
    assert_eq!(workspace.attribute("v", "grid_mapping").unwrap(), "pole");
    assert_eq!(workspace.attribute("pole", "grid_mapping_name").unwrap(), "rotated_latitude_longitude");
}
