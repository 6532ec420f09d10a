//! Grids: regular, curvilinear and unstructured, in the root group or below it.

use super::{Array, DAYS, GAP, Stored, Workspace, array, axis};

#[test]
fn a_box_across_the_seam_of_a_descending_grid() {
    let workspace = Workspace::new();
    let lat = axis("lat", "degrees_north", [0.3, 0.2, 0.1]).stored(Stored::Float);
    workspace.put("a.nc", &[lat, axis("lon", "degrees_east", [0, 90, 180, 270]), array("v", "lat lon", 0..12)]);
    let from = "FROM 'a.nc' WHERE lat BETWEEN 0.1 AND 0.2 AND lon BETWEEN -180 AND 90";
    let cells = [6., 7., 4., 5., 10., 11., 8., 9.];
    workspace
        .holds(&format!("SELECT v {from}"), &[("v", &cells), ("lat", &[0.2, 0.1]), ("lon", &[-180., -90., 0., 90.])]);
    workspace.holds(
        &format!("SELECT median(v) AS m {from} GROUP BY tile(lon, 3)"),
        &[("m", &[7.5, 7.]), ("lon", &[-90., 90.]), ("lon_bnds", &[-225., 45., 45., 135.])],
    );
}

/// A day on a rotated grid of two rows and three columns, whose true longitudes cross the seam.
fn rotated(day: i32, north: f64) -> [Array; 6] {
    [
        axis("time", DAYS, [day]),
        array("lat", "y=2 x=3", [50., 51., 52., 53., 54., north]).with("units", "degrees_north"),
        array("lon", "y x", [350, 0, 10, 351, 1, 11]).with("units", "degrees_east"),
        array("height", "", [2]),
        array("pole", "", [0; 0]).stored(Stored::Text).with("grid_mapping_name", "rotated_latitude_longitude"),
        array("v", "time y x", day..day + 6).with("coordinates", "lat lon height").with("grid_mapping", "pole"),
    ]
}

#[test]
fn auxiliary_coordinates_are_columns_and_go_with_their_dimensions() {
    let workspace = Workspace::new();
    workspace.put("a.nc", &rotated(0, 55.0));
    workspace.put("b.nc", &rotated(1, 55.0));
    let sql =
        "SELECT lat, max(v) AS m FROM '?.nc' WHERE x <> 1 AND lon BETWEEN -15 AND 10 AND height = 2 GROUP BY y, x";
    let expected: [(_, &[f64]); 4] = [
        ("m", &[1., 3., 4., GAP]),
        ("lat", &[50., 52., 53., 55.]),
        ("lon", &[350., 10., 351., 11.]),
        ("height", &[2.]),
    ];
    assert_eq!(workspace.holds(sql, &expected), "");
    assert_eq!(workspace.attribute("m", "coordinates").unwrap(), "lat lon height");
    assert_eq!(workspace.attribute("m", "grid_mapping").unwrap(), "pole");
    assert_eq!(workspace.attribute("pole", "grid_mapping_name").unwrap(), "rotated_latitude_longitude");

    workspace.holds("SELECT max(v) AS m FROM '?.nc' GROUP BY time", &[("m", &[5., 6.])]);
    assert_eq!(workspace.attribute("m", "coordinates").unwrap(), "height");
    assert_eq!(workspace.attribute("m", "grid_mapping"), None);
}

#[test]
fn an_auxiliary_coordinate_that_moves_is_never_taken_from_one_file() {
    let workspace = Workspace::new();
    workspace.put("a.nc", &rotated(0, 55.0));
    workspace.put("b.nc", &rotated(1, 56.0));
    workspace.fail(&["query", "SELECT sum(v) FROM '?.nc' WHERE lat > 55"], 1, "a copy of \"lat\", but with different");
    workspace.fail(
        &["query", "SELECT min(v) FROM '?.nc'"],
        1,
        "\"lat\" differs between \"a.nc\" and \"b.nc\" (55 against 56)",
    );
    let settled = "SELECT min(v) AS m FROM read('?.nc', overlap => 'first') GROUP BY y, x";
    workspace.holds(settled, &[("m", &[0., 1., 2., 3., 4., 5.])]);
    assert_eq!(workspace.read("out.nc", "lat"), workspace.read("a.nc", "lat"));
}

#[test]
fn an_unstructured_grid_in_parts() {
    let workspace = Workspace::new();
    for (name, cells) in [("part9.nc", 0..2), ("part10.nc", 2..5)] {
        let v = array("v", "cell", cells.clone()).with("coordinates", "clat");
        workspace.put(name, &[array("clat", "cell", cells.map(|cell| 10 * cell)), v]);
    }
    workspace.fail(&["query", "SELECT v FROM 'part*.nc'"], 1, "concatDim");
    let sql = "SELECT v FROM read('part*.nc', concatDim => 'cell') WHERE cell > 0 AND clat < 40";
    workspace.holds(sql, &[("v", &[1., 2., 3., GAP]), ("clat", &[10., 20., 30., 40.])]);
}

#[test]
fn groups_inherit_dimensions_and_coordinates() {
    let workspace = Workspace::new();
    let tas = |group: &str, cells| array(&format!("{group}/tas"), "time", cells).with("coordinates", "height");
    let (heights, rain) =
        ([array("height", "", [2]), array("mast/height", "", [80])], array("mast/pr", "time", [5, 6]));
    workspace.put(
        "a.nc",
        &[&[axis("time", DAYS, [0, 1]), tas("ground", [1, 2]), tas("mast", [3, 4]), rain], &heights[..]].concat(),
    );
    workspace.holds("SELECT \"/ground/tas\" FROM 'a.nc'", &[("tas", &[1., 2.]), ("height", &[2.])]);
    workspace
        .holds("SELECT \"/mast/tas\" + pr AS s FROM 'a.nc' WHERE day(time) = 2", &[("s", &[10.]), ("height", &[80.])]);
    workspace.fail(&["query", "SELECT tas FROM 'a.nc'"], 2, "could be \"/ground/tas\" or \"/mast/tas\"");
}

#[test]
fn auxiliary_coordinates_keep_their_vertices() {
    let workspace = Workspace::new();
    let put = |name, day, corner| {
        let [time, lat, lon, height, pole, v] = rotated(day, 55.0);
        let corners = array("corners", "y x corner=4", corner..corner + 24);
        workspace.put(name, &[time, lat.with("bounds", "corners"), lon, height, pole, v, corners]);
    };
    put("a.nc", 0, 0);
    put("b.nc", 1, 0);
    let sql = "SELECT max(v) AS m FROM '?.nc' WHERE x = 1 GROUP BY y, x";
    assert_eq!(workspace.holds(sql, &[("m", &[2., 5.]), ("corners", &[4., 5., 6., 7., 16., 17., 18., 19.])]), "");
    assert_eq!(workspace.attribute("lat", "bounds").unwrap(), "corners");

    put("b.nc", 1, 100);
    assert!(workspace.holds(sql, &[("lat", &[51., 54.])]).contains("\"corners\" is left out"));
    assert_eq!(workspace.attribute("lat", "bounds"), None);
}

#[test]
fn a_namesake_in_a_group_does_not_stop_a_query_on_the_root() {
    let workspace = Workspace::new();
    workspace.put("a.nc", &[array("tas", "x", [1, 2]), array("g/tas", "x", [3, 4]).with("scale_factor", "none")]);
    workspace.holds("SELECT tas FROM 'a.nc'", &[("tas", &[1., 2.])]);
    workspace.fail(&["query", "SELECT tas + \"/g/tas\" AS s FROM 'a.nc'"], 1, "scale_factor");
}

#[test]
fn labels_that_are_not_read_are_warned_of() {
    let workspace = Workspace::new();
    let labels = array("station", "station=2 letters=3", [0; 0]).stored(Stored::Text);
    workspace.put("a.nc", &[labels, array("v", "station", [1, 2])]);
    assert!(workspace.holds("SELECT v FROM 'a.nc'", &[("v", &[1., 2.])]).contains("are blank"));
}
