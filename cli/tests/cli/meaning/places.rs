//! Where cells lie: longitudes in either convention, and auxiliary coordinates that must agree.

use super::{DAYS, array, axis};
use crate::workspace::Workspace;

#[test]
fn two_bounds_on_a_longitude_wrap_and_one_alone_must_not_matter() {
    let workspace = Workspace::new();
    let lon: Vec<i32> = (0..360).step_by(30).collect();
    workspace.put("a.nc", &[axis("lon", "degrees_east", lon.clone()), array("v", "lon", 0..12)]);
    let curved = array("lon", "y=2 x=6", lon).with("units", "degrees_east");
    workspace.put("b.nc", &[curved, array("v", "y x", 0..12).with("coordinates", "lon")]);
    for file in ["a.nc", "b.nc"] {
        for (condition, sum) in [
            ("lon >= -60 AND lon <= 60", 24.),
            ("-60 < lon AND v >= 0 AND lon < 60", 12.),
            ("lon >= 0 AND lon < 360 AND v < 3", 3.),
            ("lon > -180 AND lon <= 180", 66.),
            ("NOT (lon >= -60 AND lon < 60)", 44.),
            ("lon >= 300 OR lon <= 60", 24.),
            ("lon <= 360", 66.),
        ] {
            workspace.holds(&format!("SELECT sum(v) AS s FROM '{file}' WHERE {condition}"), &[("s", &[sum])]);
        }
        for condition in ["lon < -60", "lon < 0", "lon IN (-60, 60)", "lon > -60 OR v > 99"] {
            workspace.fail(&["query", &format!("SELECT sum(v) FROM '{file}' WHERE {condition}")], 2, "BETWEEN");
        }
    }
}

#[test]
fn an_end_finds_the_coordinate_that_rounding_has_moved() {
    let workspace = Workspace::new();
    let lon = axis("lon", "degrees_east", [0., 60.000_000_000_1, 299.999_999_99]);
    workspace.put("a.nc", &[axis("lat", "degrees_north", [-10., -1.8e-13, 10.]), lon, array("v", "lat lon", [1; 9])]);
    for (condition, count) in [
        ("lat >= 0", 6.),
        ("lat < 0", 3.),
        ("lat = 0", 3.),
        ("lat > 9.9999", 3.),
        ("lon BETWEEN -60 AND 60", 9.),
        ("lon > -60 AND lon < 60", 3.),
    ] {
        workspace.holds(&format!("SELECT sum(v) AS n FROM 'a.nc' WHERE {condition}"), &[("n", &[count])]);
    }
}

#[test]
fn cells_on_both_sides_of_greenwich_have_their_own_widths() {
    let workspace = Workspace::new();
    for lon in [[0, 10, 340, 350], [340, 350, 0, 10], [350, 340, 10, 0], [-180, -170, 160, 170]] {
        workspace.put(
            "a.nc",
            &[
                axis("lat", "degrees_north", [40, 50]),
                axis("lon", "degrees_east", lon),
                array("v", "lat lon", [0, 4, 0, 0, 0, 4, 0, 0]),
            ],
        );
        workspace.holds("SELECT weighted_mean(v, cell_area()) AS m FROM 'a.nc'", &[("m", &[1.])]);
        let pairs = "SELECT mean(v) AS t FROM 'a.nc' GROUP BY lat, tile(lon, 2)";
        workspace.holds(&format!("SELECT weighted_mean(t, cell_area()) AS m FROM ({pairs})"), &[("m", &[1.])]);
    }
}

#[test]
fn cells_that_are_matched_by_position_must_lie_in_one_place() {
    let workspace = Workspace::new();
    let grid = |name: &str, dimensions: &str, lat: [f64; 6]| {
        let data = array(name, dimensions, [1; 6]).with("coordinates", "lat");
        workspace.put(&format!("{name}.nc"), &[array("lat", dimensions, lat).with("units", "degrees_north"), data]);
    };
    grid("a", "y=2 x=3", [1., 2., 3., 4., 5., 6.]);
    grid("rounded", "y=2 x=3", [1., 2., 3., 4., 5., 6.000_01]);
    grid("transposed", "x=3 y=2", [1., 4., 2., 5., 3., 6.]);
    grid("flipped", "y=2 x=3", [4., 5., 6., 1., 2., 3.]);
    let sum = |other| format!("SELECT sum(a + {other}) AS s FROM 'a.nc' NATURAL JOIN '{other}.nc'");
    for other in ["rounded", "transposed"] {
        workspace.holds(&sum(other), &[("s", &[12.])]);
    }
    workspace.fail(&["query", &sum("flipped")], 2, "\"lat\" differs between 'a.nc' and 'flipped.nc' (1 against 4)");
    workspace.fail(&["query", "SELECT sum(a + flipped) FROM read(['a.nc', 'flipped.nc'])"], 1, "\"lat\" differs");
    let data = array("b", "y x", [1; 6]).with("coordinates", "latitude");
    workspace.put("b.nc", &[array("latitude", "y=2 x=3", [4, 5, 6, 1, 2, 3]).with("units", "degrees_north"), data]);
    workspace.fail(&["query", "SELECT sum(a + b) FROM '?.nc'"], 1, "\"lat\" differs");
}

#[test]
fn levels_must_agree_and_heights_near_the_surface_need_not() {
    let workspace = Workspace::new();
    for (name, units, values) in [("plev", "hPa", [850., 200.]), ("height", "m", [2., 1.5])] {
        for (day, value) in values.into_iter().enumerate() {
            let arrays = |day| {
                [
                    axis("time", DAYS, [day]),
                    array(name, "", [value]).with("units", units),
                    array("v", "time", [1]).with("coordinates", name),
                ]
            };
            workspace.put(&format!("{name}{day}.nc"), &arrays(day as i32));
            workspace.put(&format!("same-day-{name}{day}.nc"), &arrays(0));
        }
    }
    let join = |name, form: &str| {
        format!(
            "SELECT sum(a.v + b.v) AS s FROM 'same-day-{name}0.nc' a {}",
            form.replace('?', &format!("'same-day-{name}1.nc' b"))
        )
    };
    workspace.fail(&["query", "SELECT sum(v) FROM 'plev?.nc'"], 1, "850 against 200");
    workspace.fail(&["query", &join("plev", "NATURAL JOIN ?")], 2, "USING");
    workspace.holds(&join("plev", "JOIN ? USING (time)"), &[("s", &[2.])]);
    for sql in ["SELECT sum(v) AS s FROM 'height?.nc'", &join("height", "NATURAL JOIN ?")] {
        assert!(workspace.holds(sql, &[("s", &[2.])]).contains("\"height\""), "{sql}");
    }
}

#[test]
fn a_ragged_files_stations_are_not_crossed_with_its_observations() {
    let workspace = Workspace::new();
    let sizes = array("row_size", "station", [2, 3]).with("sample_dimension", "obs");
    workspace.put("a.nc", &[sizes, array("lat", "station", [10, 60]), array("v", "obs", [1, 2, 4, 8, 18])]);
    for rest in ["WHERE lat > 50", "WHERE lat > 50 GROUP BY station"] {
        workspace.fail(&["query", &format!("SELECT mean(v) FROM 'a.nc' {rest}")], 2, "[\"obs\"]");
    }
}

#[test]
fn stations_are_matched_by_their_identifiers() {
    let workspace = Workspace::new();
    for (day, ids) in [(0, [101, 202]), (1, [202, 101])] {
        let id = array("id", "station", ids).with("cf_role", "timeseries_id");
        let data = array("v", "time station", ids.map(|id| id / 101)).with("coordinates", "id");
        workspace.put(&format!("{day}.nc"), &[axis("time", DAYS, [day]), id, data]);
    }
    workspace.holds("SELECT mean(v) AS m FROM '?.nc' GROUP BY station", &[("m", &[1., 2.])]);
    workspace.holds("SELECT a.v - b.v AS d FROM '0.nc' a JOIN '1.nc' b USING (station)", &[("d", &[0., 0.])]);
}
