//! Encodings that differ from file to file, and valid ranges that are wrong.

use super::{DAYS, GAP, Stored, Workspace, array, axis};

#[test]
fn each_file_is_unpacked_with_its_own_scale() {
    let workspace = Workspace::new();
    for (name, day, scale, offset) in [("a.nc", 3, -0.5, 10.0), ("b.nc", 0, 0.25, 270.0)] {
        let packed = array("v", "time", [0, 4, -1]).stored(Stored::Short).with("_FillValue", -1i16);
        let packed = packed.with("scale_factor", scale).with("add_offset", offset);
        workspace.put(name, &[axis("time", DAYS, day..day + 3), packed]);
    }
    workspace.holds("SELECT v FROM '?.nc'", &[("v", &[270., 271., GAP, 10., 8., GAP])]);
    assert_eq!(workspace.attribute("v", "scale_factor"), None);
    workspace.holds("SELECT quantile(v, 0.25) AS q FROM 'a.nc'", &[("q", &[8.5])]);
}

#[test]
fn a_valid_range_that_masks_most_values_must_be_confirmed_or_ignored() {
    let workspace = Workspace::new();
    let ranged = |name, high: f64| array(name, "x", [50, 280, 290, 300]).with("valid_range", vec![-90.0, high]);
    workspace.put("a.nc", &[ranged("wrong", 60.0), ranged("right", 295.0)]);
    workspace.fail(&["query", "SELECT count(wrong) FROM 'a.nc'"], 1, "masks most of its values (3 of 4");
    workspace.holds("SELECT count(wrong) AS n FROM read('a.nc', validRange => true)", &[("n", &[1.])]);
    assert_eq!(workspace.report()["stats"]["outOfRangeCells"], 3);
    assert_eq!(workspace.holds("SELECT count(right) AS n FROM 'a.nc'", &[("n", &[3.])]), "");
    assert_eq!(workspace.holds("SELECT count(wrong) AS n FROM read('a.nc', validRange => false)", &[("n", &[4.])]), "");
}

#[test]
fn units_that_differ_are_both_named() {
    let workspace = Workspace::new();
    for (name, day, units) in [("a.nc", 0, "K"), ("b.nc", 1, "degC")] {
        workspace.put(name, &[axis("time", DAYS, [day]), array("v", "time", [1]).with("units", units)]);
    }
    workspace.fail(&["query", "SELECT v FROM '?.nc'"], 1, r#""K" in "a.nc" but "degC" in "b.nc""#);
}

#[test]
fn a_float32_missing_value_masks_float64_cells_in_either_precision() {
    let workspace = Workspace::new();
    workspace.put("a.nc", &[array("v", "x", [1.0, 1e20, 1e20f32.into()]).with("missing_value", 1e20f32)]);
    workspace.holds("SELECT v FROM 'a.nc'", &[("v", &[1., GAP, GAP])]);
}
