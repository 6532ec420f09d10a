//! `cell_area()`.

use std::f64::consts::PI;

use super::{Array, DAYS, Workspace, array, axis};

const SPHERE: f64 = 4.0 * PI * 6_371_000.0 * 6_371_000.0;

/// The area between two parallels, over so many degrees of longitude.
fn patch(south: f64, north: f64, width: f64) -> f64 {
    SPHERE * (north.to_radians().sin() - south.to_radians().sin()) / 2.0 * width / 360.0
}

#[test]
fn from_the_midpoints_of_the_whole_axes() {
    let workspace = Workspace::new();
    let (lat, lon) = (axis("lat", "degrees_north", [90, 30, 10, -70]), axis("lon", "degrees_east", [180, 270, 0, 90]));
    workspace.put("a.nc", &[axis("time", DAYS, [0, 1]), lat, lon, array("v", "time lat lon", 0..32)]);
    workspace.holds("SELECT sum(cell_area()) AS a FROM 'a.nc'", &[("a", &[SPHERE])]);
    assert_eq!(workspace.attribute("a", "units").unwrap(), "m2");
    let bands = [patch(60., 90., 90.), patch(20., 60., 90.), patch(-30., 20., 90.), patch(-90., -30., 90.)];
    workspace.holds("SELECT cell_area() FROM 'a.nc' WHERE lon = 0", &[("cell_area", &bands)]);
    let mean = (bands[1] * 5.5 + bands[2] * 9.5) / (bands[1] + bands[2]);
    workspace.holds(
        "SELECT weighted_mean(v, cell_area()) AS m FROM 'a.nc' \
         WHERE lat BETWEEN 0 AND 40 AND lon BETWEEN -100 AND 10 GROUP BY time",
        &[("m", &[mean, mean + 16.])],
    );
    let sql = format!("SELECT count(v) AS n FROM 'a.nc' WHERE cell_area() > {} + 0 * lat", bands[0] * 1.01);
    workspace.holds(&sql, &[("n", &[24.])]);
    workspace.fail(&["query", "SELECT max(v) * cell_area() FROM 'a.nc'"], 2, "inside an aggregate");
}

#[test]
fn a_repeated_meridian_is_counted_once() {
    let workspace = Workspace::new();
    let (lat, lon) = (axis("lat", "degrees_north", [-45, 45]), axis("lon", "degrees_east", [0, 120, 240, 360]));
    workspace.put("a.nc", &[lat, lon, array("v", "lat lon", [1; 8])]);
    workspace.holds("SELECT sum(v * cell_area()) AS a FROM 'a.nc'", &[("a", &[SPHERE])]);
}

#[test]
fn from_bounds_across_the_seam() {
    let workspace = Workspace::new();
    let arrays = [
        axis("lat", "degrees_north", [5]).with("bounds", "lat_bnds"),
        axis("lon", "degrees_east", [0, 100]).with("bounds", "lon_bnds"),
        array("lat_bnds", "lat nv=2", [30, 0]),
        array("lon_bnds", "lon nv", [350, 10, 10, 210]),
        array("v", "lat lon", [1, 1]).with("cell_measures", "area: elsewhere"),
    ];
    workspace.put("a.nc", &arrays);
    workspace.holds("SELECT v * cell_area() AS a FROM 'a.nc'", &[("a", &[patch(0., 30., 20.), patch(0., 30., 200.)])]);
}

fn measured(day: i32) -> [Array; 2] {
    let v = array("v", "time cell=3", [day, 2, 3]).with("cell_measures", "volume: other area: size");
    [axis("time", DAYS, [day]), v]
}

fn size(units: &str) -> Array {
    array("size", "cell", [1, 10, 100]).with("units", units)
}

#[test]
fn from_cell_measures_in_any_unit() {
    let workspace = Workspace::new();
    for (units, scale) in [("m2", 1.0), ("km^2", 1e6), ("centimeter^2", 1e-4)] {
        for day in 0..2 {
            workspace.put(&format!("{day}.nc"), &[&measured(day)[..], &[size(units)]].concat());
        }
        let expected = [320. * scale, 321. * scale];
        workspace.holds("SELECT sum(v * cell_area()) AS s FROM '?.nc' GROUP BY time", &[("s", &expected)]);
        workspace.holds("SELECT sum(cell_area()) AS s FROM '?.nc'", &[("s", &[111. * scale])]);
    }
}

#[test]
fn from_cell_measures_in_another_file() {
    let workspace = Workspace::new();
    workspace.put("v.nc", &measured(1));
    workspace.put("size.nc", &[size("m2")]);
    for from in ["'*.nc'", "'v.nc' NATURAL JOIN 'size.nc'", "'size.nc' NATURAL JOIN 'v.nc'"] {
        workspace.holds(&format!("SELECT sum(v * cell_area()) AS s FROM {from}"), &[("s", &[321.])]);
    }
}

#[test]
fn what_is_lacking_is_named() {
    let workspace = Workspace::new();
    let refused = |arrays: &[Array], words| {
        workspace.put("a.nc", arrays);
        workspace.fail(&["query", "SELECT weighted_mean(v, cell_area()) FROM 'a.nc'"], 2, words);
    };
    refused(&measured(0), "names \"size\", which is not there, and the grid has no one-dimensional latitude");
    refused(&[&measured(0)[..], &[size("K")]].concat(), "not a known unit of area");
    let (lat, lon) = (axis("lat", "degrees_north", [0, 1]), axis("lon", "degrees_east", [0]));
    refused(&[lat, lon, array("v", "lat lon", [1, 2])], "\"lon\" has neither bounds");
}
