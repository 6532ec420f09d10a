//! Dates and calendar fields on the time axes that files have.

use super::{DAYS, GAP, Stored, Workspace, array, axis};

#[test]
fn a_date_is_read_in_the_files_calendar() {
    let workspace = Workspace::new();
    workspace.put("a.nc", &[axis("time", DAYS, 0..720).with("calendar", "360_day"), array("v", "time", 0..720)]);
    workspace.holds("SELECT v FROM 'a.nc' WHERE time = '2001-02-30'", &[("v", &[419.])]);
    let sql = "SELECT count(*) AS n, count(*) FILTER (WHERE season(time) = 'JJA') AS summer, \
               sum(days_in_month(time)) AS days FROM 'a.nc' WHERE time <= '2000'";
    workspace.holds(sql, &[("n", &[360.]), ("summer", &[90.]), ("days", &[10_800.])]);
    workspace.holds(
        "SELECT v FROM read('a.nc', calendar => 'noleap') WHERE time = '2001'  AND v < 366 AND monthday(time) < 103",
        &[("v", &[365., GAP])],
    );
    assert_eq!(workspace.attribute("time", "calendar").unwrap(), "noleap");
    let noleap = "SELECT v FROM read('a.nc', calendar => 'noleap') WHERE time = '2001-02-30'";
    workspace.fail(&["query", noleap], 2, "no 2001-02-30");
    workspace.fail(&["query", "SELECT v FROM 'a.nc' WHERE time > '2001'"], 2, "to 2001-12-30");
}

#[test]
fn a_month_stamped_at_its_end_is_its_own() {
    let workspace = Workspace::new();
    let time = axis("time", DAYS, [31, 60, 91]).with("bounds", "edges");
    workspace.put("a.nc", &[time, array("edges", "time ends=2", [0, 31, 31, 60, 60, 91]), array("v", "time", 1..4)]);
    workspace.holds("SELECT v FROM 'a.nc' WHERE time = '2000-02'", &[("v", &[2.]), ("time", &[60.])]);
    let sql = "SELECT month(time), days_in_month(time) * max(v) AS total FROM 'a.nc' GROUP BY time";
    workspace.holds(sql, &[("month", &[1., 2., 3.]), ("total", &[31., 58., 93.])]);
}

#[test]
fn an_axis_with_no_dates_is_usable_by_number() {
    let workspace = Workspace::new();
    for (name, first) in [("a.nc", 2), ("b.nc", 0)] {
        workspace
            .put(name, &[axis("time", "months since 1960-01-01", first..first + 2), array("v", "time", [first, 9])]);
    }
    workspace.holds("SELECT v FROM '?.nc' WHERE time >= 1 AND index(time) < 3", &[("v", &[9., 2.])]);
    for condition in ["month(time) = 1", "time = '1960'"] {
        let sql = format!("SELECT v FROM '?.nc' WHERE {condition}");
        workspace.fail(&["query", &sql], 2, "\"months\" is not a fixed length of time");
    }
}

#[test]
fn the_axis_is_found_by_its_attributes() {
    let workspace = Workspace::new();
    let seconds = array("valid_time", "valid_time", [946_857_600, 946_944_000]);
    let seconds = seconds.with("units", vec!["seconds since 1970-01-01".to_owned()]);
    workspace.put("a.nc", &[seconds, array("v", "valid_time", [3, 4])]);
    workspace.put("b.nc", &[axis("time", DAYS, [0, 1]).stored(Stored::Short), array("v", "time", [1, 2])]);
    workspace.holds("SELECT v FROM 'a.nc' WHERE day(valid_time) = 4 AND time > '1999'", &[("v", &[4.])]);
    workspace.holds("SELECT v FROM '?.nc' WHERE time > '2000-01-01'", &[("v", &[2., 3., 4.]), ("time", &[1., 2., 3.])]);
}

#[test]
fn a_variable_of_times_is_compared_with_dates() {
    let workspace = Workspace::new();
    workspace.put("a.nc", &[array("seen", "obs", [40, 3, 59]).with("units", DAYS), array("v", "obs", 1..4)]);
    workspace.holds("SELECT v FROM 'a.nc' WHERE seen = '2000-02'", &[("v", &[1., GAP, 3.])]);
}

#[test]
fn bounds_in_units_of_their_own_are_converted() {
    let workspace = Workspace::new();
    let ends = array("ends", "time two=2", [0, 744, 744, 1440]).with("units", "hours since 2000-01-01");
    workspace.put("a.nc", &[axis("time", DAYS, [31, 60]).with("bounds", "ends"), ends, array("v", "time", [1, 2])]);
    workspace.holds("SELECT v FROM 'a.nc' WHERE month(time) = 2", &[("v", &[2.]), ("ends", &[31., 60.])]);
}

#[test]
fn seasons_keep_their_names_through_a_sub_query() {
    let workspace = Workspace::new();
    workspace.put("a.nc", &[axis("time", DAYS, [0, 100, 200]), array("v", "time", 1..4)]);
    let seasons = "(SELECT max(v) AS m FROM 'a.nc' GROUP BY season(time))";
    workspace.succeed(&["query", &format!("SELECT m FROM {seasons} WHERE index(season) > 0"), "-o", "out.csv"]);
    let table = std::fs::read_to_string(workspace.path("out.csv")).unwrap();
    assert_eq!(table.lines().collect::<Vec<_>>(), ["season,m", "MAM,2", "JJA,3"]);
}
